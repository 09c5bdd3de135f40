"""The posterior covariance of some cells' logit ψ between years, from that of the coefficients."""

import numpy as np

from voltine.inference.arrays import Array
from voltine.occupancy.space_time.psi_predictor import CellColumns, PsiPredictor


class LogitCovariance:
    """The covariances between the four parts of the log odds, for some cells of one region.

        logit ψ less u = region(year) + level(cell) + trend(cell) × time(year) + yearly(cell, year)

    Each attribute is named after the two parts that it relates. It runs over the cells if a part is a cell's level or
    trend, over the years if a part is the region's, and over the yearly columns if a part is theirs.
    """

    def __init__(self, psi: PsiPredictor, covariance: Array, region: int, columns: CellColumns, yearly: Array) -> None:
        def between(first: Array, second: Array) -> Array:
            return covariance[np.ix_(first, second)]

        self._time = psi.time.astype(np.float32)
        self._yearly = yearly

        year_levels = psi.year_levels(region)
        region_columns = year_levels.columns.astype(np.float32)
        with_region = covariance[:, year_levels.numbers] @ region_columns.T
        self._region_region = region_columns @ with_region[year_levels.numbers]
        self._region_yearly = with_region[psi.by_cell_year].T
        self._level_region = columns.level @ with_region[psi.by_cell]
        self._trend_region = columns.trend @ with_region[psi.by_trend]

        self._level_level = np.vecdot(columns.level @ between(psi.by_cell, psi.by_cell), columns.level)[:, None]
        self._level_trend = np.vecdot(columns.level @ between(psi.by_cell, psi.by_trend), columns.trend)[:, None]
        self._trend_trend = np.vecdot(columns.trend @ between(psi.by_trend, psi.by_trend), columns.trend)[:, None]

        self._level_yearly = columns.level @ between(psi.by_cell, psi.by_cell_year)
        self._trend_yearly = columns.trend @ between(psi.by_trend, psi.by_cell_year)
        self._yearly_yearly = between(psi.by_cell_year, psi.by_cell_year)

    def variance(self) -> Array:
        """Return the variance of the log odds, on (cell, year)."""
        return np.maximum(2 * self._half(slice(None), slice(None)), 0)

    def between(self, first: Array, second: Array) -> Array:
        """Return the covariance of the log odds in pairs of years, on (cell, pair)."""
        return self._half(first, second) + self._half(second, first)

    def _half(self, first: Array | slice, second: Array | slice) -> Array:
        """Return the sum of one triangle of the covariances between the parts, with half of its diagonal."""
        years = np.arange(len(self._time))
        time = self._time[first]
        of_region = self._region_region[years[first], years[second]]
        half = (of_region + self._level_level + time * self._time[second] * self._trend_trend) / 2
        half += self._level_region[:, second] + time * (self._trend_region[:, second] + self._level_trend)
        if self._yearly.size:
            with_yearly = self._region_yearly[second] + self._yearly[:, second] @ (self._yearly_yearly / 2)
            with_yearly += self._level_yearly[:, None] + self._time[second, None] * self._trend_yearly[:, None]
            half += np.einsum("ctk,ctk->ct", self._yearly[:, first], with_yearly)
        return half
