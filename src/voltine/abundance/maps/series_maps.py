"""The maps of a species' expected counts, and of their change, that follow from a fitted space-time model."""

from dataclasses import dataclass

import numpy as np

from voltine.abundance.maps.result import CountMap
from voltine.inference.arrays import Array
from voltine.inference.estimate import Z95
from voltine.inference.map_values import ChangeMaps, rounded

_COUNT_BITS = 12
"""Every year is mapped, so the maps keep only these binary digits, which hold a count to 0.012%."""

_LARGEST_LOG = 60


@dataclass(frozen=True, kw_only=True)
class NationalChange:
    """The log of the ratio of the national trend in a period's last year to that in its first, with 95% limits."""

    first_year: int
    last_year: int
    log_ratio: float
    lower: float
    upper: float


@dataclass(frozen=True, kw_only=True)
class SeriesMaps:
    """Each cell's departure from the national index, from which any year or period can be mapped."""

    national: dict[int, float]
    """The national index in each year that has one."""
    time: dict[int, float]
    """Each year's place in the series, from −½ in the first year with an index to ½ in the last."""
    level: Array
    """Each cell's log ratio to the national index in the middle of the series, or NaN if it is not mapped."""
    trend: Array
    """The change in that log ratio over the whole series."""
    trend_se: Array

    def of_year(self, year: int) -> CountMap:
        """Map a year's expected count, which is national index × exp(level + time × trend)."""
        log_ratio = self.level + self.time[year] * self.trend
        expected = self.national[year] * np.exp(np.minimum(log_ratio, _LARGEST_LOG))
        return CountMap(rounded(expected, _COUNT_BITS))

    def of_change(self, national: NationalChange) -> ChangeMaps:
        """Map the percentage change over a period.

        On the log scale it is the national change plus the period's share of the cell's own trend. The errors of
        those two parts are taken as independent.
        """
        series_length = max(max(self.national) - min(self.national), 1)
        share = np.float64(national.last_year - national.first_year) / series_length
        log_ratio = national.log_ratio + share * self.trend
        local_reach = Z95 * share * self.trend_se
        reach_below = np.hypot(national.log_ratio - national.lower, local_reach)
        reach_above = np.hypot(national.upper - national.log_ratio, local_reach)
        return ChangeMaps(
            change=_percentage(log_ratio),
            change_lower=_percentage(log_ratio - reach_below),
            change_upper=_percentage(log_ratio + reach_above),
        )


def _percentage(log_ratio: Array) -> Array:
    return 100 * np.expm1(np.minimum(log_ratio, _LARGEST_LOG))
