"""Indicators from a table of species' indices."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from voltine.assessment.index_series import IndexSeries
from voltine.assessment.indicators.chain import IndicatorChain
from voltine.assessment.indicators.recipes import recipe_of
from voltine.assessment.indicators.tables import Indicator, indicator_of
from voltine.errors import InputError
from voltine.inference.arrays import Array
from voltine.inference.frames import require_columns


def assess_indicator(
    indices: pd.DataFrame,
    replicates: Mapping[str, Array] | None = None,
    *,
    recipe: str = "chained",
    base_year: int | None = None,
    cap: float | None = None,
    floor: float | None = None,
    short_term: int = 5,
    periods: Mapping[str, tuple[int, int]] | None = None,
) -> Indicator:
    """The indicator of all the species in a table with `species`, `year`, and `log10_index` or `index`.

    `replicates` gives every species' replicates of that column, on (replicate, its rows). They must come from the
    same resampling of sites, as those of `abundance_index` with one seed do. The keywords mean what they do in the
    config's `indicators` and `trends` sections.
    """
    require_columns(indices, ["species", "year"], also=["log10_index" if "log10_index" in indices else "index"])
    if indices.duplicated(["species", "year"]).any():
        raise InputError("An indicator takes one row per species and year. Select one region.")
    count = len(next(iter(replicates.values()))) if replicates else 0
    chain = IndicatorChain(
        indices["year"].to_numpy(), count, recipe_of(recipe, base_year=base_year, cap=cap, floor=floor)
    )
    for species, rows in indices.groupby("species"):
        draws = np.asarray(replicates.get(species, ())) if replicates else np.zeros((0, len(rows)))
        if draws.shape != (count, len(rows)):
            raise InputError(f"The replicates of '{species}' must be on ({count} replicates, {len(rows)} rows).")
        chain.add(species, IndexSeries.of(rows, draws))
    found = indicator_of(chain, short_term=short_term, periods=periods or {})
    if (found.trends["status"] == "no_base_year").any():
        raise InputError(f"base_year is {base_year}, in which the indicator has no value.")
    return found


def build_indicator(
    indices: pd.DataFrame,
    replicates: Mapping[str, Array] | None = None,
    *,
    recipe: str = "chained",
    base_year: int | None = None,
    cap: float | None = None,
    floor: float | None = None,
) -> pd.DataFrame:
    """The `values` of `assess_indicator`.

    >>> table = pd.DataFrame({"species": list("aaabb"), "year": [1, 2, 3, 2, 3], "index": [1, 2, 2, 500, 2000]})
    >>> build_indicator(table)["indicator"].round().tolist()
    [100.0, 200.0, 400.0]
    """
    return assess_indicator(indices, replicates, recipe=recipe, base_year=base_year, cap=cap, floor=floor).values
