"""An index as its trends take it: over the years that the scheme really surveyed."""

from dataclasses import replace

import numpy as np
import pandas as pd

from voltine.assessment.index_series import IndexSeries
from voltine.inference.arrays import Array
from voltine.scheme.surveyed_years import in_trends


def surveyed_series(
    table: pd.DataFrame, replicates: Array, last_year: int | None, *, column: str, logarithmic: bool
) -> IndexSeries:
    """Make a series from the rows of an index table that are `in_trends`. The arguments are those of `IndexSeries.of`.

    A species that has rows only in other years gets a series with no values, for which each assessment has a reason.
    """
    is_surveyed = in_trends(table)
    if is_surveyed.any():
        return IndexSeries.of(
            table[is_surveyed], replicates[:, is_surveyed], last_year, column=column, logarithmic=logarithmic
        )
    series = IndexSeries.of(table, replicates, column=column, logarithmic=logarithmic)
    return replace(series, values=np.full(len(series), np.nan))


def series_years(table: pd.DataFrame) -> Array:
    """Return the years of the series that `surveyed_series` makes from an index table."""
    is_surveyed = in_trends(table)
    years = table["year"].to_numpy()
    return years[is_surveyed] if is_surveyed.any() else years
