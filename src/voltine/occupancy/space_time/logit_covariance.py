"""The posterior covariance of some cells' logit ψ between years, from that of the coefficients."""

import numpy as np

from voltine.inference.arrays import Array
from voltine.occupancy.space_time.psi_predictor import CellColumns, PsiPredictor


class LogitCovariance:
    """The covariances between the three parts of the log odds, for some cells of one region.

        logit ψ less u = region(year) + Σ pattern(cell) × course(year) + yearly(cell, year)

    Each attribute is named after the two parts that it relates. It runs over the courses and the cells if a part is the
    patterns, over the years if a part is the region's, and over the yearly columns if a part is theirs.
    """

    def __init__(self, psi: PsiPredictor, covariance: Array, region: int, columns: CellColumns, yearly: Array) -> None:
        def between(first: Array, second: Array) -> Array:
            return covariance[np.ix_(first, second)]

        self._courses = psi.courses.astype(np.float32)
        self._yearly = yearly

        year_levels = psi.year_levels(region)
        region_columns = year_levels.columns.astype(np.float32)
        with_region = covariance[:, year_levels.numbers] @ region_columns.T
        self._region_region = region_columns @ with_region[year_levels.numbers]
        self._region_yearly = with_region[psi.by_cell_year].T
        self._yearly_yearly = between(psi.by_cell_year, psi.by_cell_year)

        self._columns = columns.values
        self._in_each_year = columns.factors(self._courses)
        self._column_region = with_region[psi.by_pattern]
        with_yearly = between(psi.by_pattern, psi.by_cell_year)
        self._pattern_yearly = np.stack([columns.values[:, run] @ with_yearly[run] for run in columns.runs], axis=1)
        self._pattern_pattern = _upper_half(columns, between(psi.by_pattern, psi.by_pattern))

    def variance(self) -> Array:
        """Return the variance of the log odds, on (cell, year)."""
        return np.maximum(2 * self._half(slice(None), slice(None)), 0)

    def between(self, first: Array, second: Array) -> Array:
        """Return the covariance of the log odds in pairs of years, on (cell, pair)."""
        return self._half(first, second) + self._half(second, first)

    def _half(self, first: Array | slice, second: Array | slice) -> Array:
        """Return a part of the covariance between pairs of years, which the part for the reversed pairs completes."""
        years = np.arange(len(self._courses))
        half = self._columns @ (self._in_each_year[first].T * self._column_region[:, second])
        half += self._region_region[years[first], years[second]] / 2
        products = np.einsum("tj,tk->jkt", self._courses[first], self._courses[second])
        symmetric = (products + products.transpose(1, 0, 2)) / 2
        half += np.tensordot(self._pattern_pattern, symmetric, axes=2)
        if self._yearly.size:
            with_yearly = self._region_yearly[second] + self._yearly[:, second] @ (self._yearly_yearly / 2)
            with_yearly += self._courses[second] @ self._pattern_yearly
            half += np.einsum("ctk,ctk->ct", self._yearly[:, first], with_yearly)
        return half


def _upper_half(columns: CellColumns, covariance: Array) -> Array:
    """Return the upper triangle of the patterns' covariances with half of its diagonal, on (cell, course, course)."""
    values = columns.values
    runs = columns.runs
    upper = np.zeros((len(values), len(runs), len(runs)), np.float32)
    through = np.empty_like(values)
    for course, run in enumerate(runs):
        onward = slice(run.start, None)
        through[:, onward] = values[:, run] @ covariance[run, onward]
        for other in range(course, len(runs)):
            upper[:, course, other] = np.vecdot(through[:, runs[other]], values[:, runs[other]])
        upper[:, course, course] /= 2
    return upper
