"""The change in a species' national abundance over each period, to which its maps add each cell's own."""

import numpy as np
import pandas as pd

from voltine.abundance.maps.series_maps import NationalChange
from voltine.assessment.surveyed_series import surveyed_series
from voltine.assessment.trends import trend_rows
from voltine.inference.arrays import Array

_LEAST_RATE = 1e-9
"""This stands in for a yearly rate of zero, which has no logarithm."""


def national_changes(national: pd.DataFrame, replicates: Array, last_year: int) -> dict[str, NationalChange]:
    """Work out the change over each period whose trend was assessed, as years × log(yearly rate).

    Args:
        national: The national rows of a species' index, which are its first.
        replicates: Replicates of the whole index, on (replicate, row).
        last_year: The year in which the periods end.

    Returns:
        The change over each period, by the period's name.
    """
    of_national = replicates[:, : len(national)]
    series = surveyed_series(national, of_national, last_year, column="log10_index", logarithmic=True)
    changes = {}
    for trend in trend_rows(series):
        if trend.status != "ok":
            continue
        start = int(trend.first_year)
        end = int(trend.last_year)
        rates = np.maximum([trend.rate, trend.rate_lower, trend.rate_upper], _LEAST_RATE)
        log_ratio, lower, upper = (np.log(rates) * (end - start)).tolist()
        changes[trend.period] = NationalChange(
            first_year=start, last_year=end, log_ratio=log_ratio, lower=lower, upper=upper
        )
    return changes
