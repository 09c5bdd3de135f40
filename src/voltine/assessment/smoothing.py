"""A smoothed index, with draws that count both sampling error and good and bad years."""

import functools
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from scipy.optimize import brentq
from scipy.special import stdtrit

from voltine.assessment.index_series import FEWEST_YEARS, IndexSeries
from voltine.assessment.tables import table_of_columns
from voltine.inference.arrays import Array, quantiles
from voltine.inference.streams import stream

FREEDOM_PER_YEAR = 0.3

_DRAWS = 1000
"""The number of draws for a series that has no replicates."""

_SCATTER_REPLICATES = 200
"""This many replicates show how much of the scatter about a smooth is sampling error."""


@dataclass(frozen=True)
class SmoothedIndex:
    """A smoothed index and its 95% limits in every year that the series spans, as in `smoothed.csv`."""

    year: Array
    smoothed: Array
    lower: Array
    upper: Array


@dataclass(frozen=True)
class SmoothedRatio:
    """One year's smoothed index over an earlier year's, with its draws."""

    estimate: float
    draws: Array


def smooth_index(index: pd.DataFrame, replicates: Array | None = None) -> pd.DataFrame:
    """Smooth one series, with limits that count both sampling error and good and bad years.

    Args:
        index: One row for each year, with `year` and either `log10_index` or `index`.
        replicates: Replicates of that column, on (replicate, row of `index`).

    Returns:
        The `smoothed` index and its 95% limits, `lower` and `upper`, in each `year` from the first with an index to the
        last. A `log10_index` of 2 comes back as 100. There are no rows if fewer than three years have an index.

    >>> smooth_index(pd.DataFrame({"year": [1, 2, 4], "log10_index": [2, 3, 5]}))["smoothed"].round().tolist()
    [100.0, 1000.0, 10000.0, 100000.0]
    """
    series = IndexSeries.checked(index, replicates)
    return table_of_columns(SmoothedIndex, [] if series.is_too_short else [Smooth.of(series).index()])


@functools.lru_cache(maxsize=256)
def smoother(years: tuple[int, ...]) -> Array:
    """Return the matrix that takes these years' values to a smooth in every year that they span.

    The smooth s minimises Σ (value − s)² + λ Σ (second difference of s)². λ gives it 0.3 degrees of freedom for each
    value, and never fewer than a line has.
    """
    every_year = np.eye(years[-1] - years[0] + 1)
    known = every_year[np.array(years) - years[0]]
    bend = np.diff(every_year, 2, axis=0)

    def matrix(log_penalty: float) -> Array:
        return np.linalg.solve(known.T @ known + np.exp(log_penalty) * bend.T @ bend, known.T)

    if len(years) < FEWEST_YEARS:
        return matrix(0)
    wanted_freedom = max(2.001, FREEDOM_PER_YEAR * len(years))

    def excess_freedom(log_penalty: float) -> float:
        return np.trace(known @ matrix(log_penalty)) - wanted_freedom

    return matrix(brentq(excess_freedom, -10, 22))


@dataclass(frozen=True)
class YearToYear:
    """The scatter about a smooth that sampling error does not explain."""

    deviation: float
    freedom: float
    likeness: Array
    """The correlation between each pair of years."""

    @classmethod
    def of(cls, values: Array, hat: Array, *, years: Array | None = None, correlation: float = 0.0) -> Self:
        """Estimate the scatter, as the residual sum of squares less the part that the replicates show.

        Row 0 of `values` is the estimate, and the rest are replicates. `hat` takes a row to its smooth. The smooth
        follows much of a run of good or bad years, so under a lag-one `correlation` the same residuals mean more.
        `years` are those of the columns, which by default follow each other.
        """
        years = np.arange(len(hat)) if years is None else years
        likeness = correlation ** np.abs(years[:, None] - years)
        to_residuals = np.eye(len(hat)) - hat
        freedom = float((to_residuals**2).sum())
        if freedom < 0.5:
            return cls(deviation=0.0, freedom=1.0, likeness=likeness)
        estimate = values[0]
        sampling_errors = values[1 : 1 + _SCATTER_REPLICATES] - estimate
        sampling_squares = ((sampling_errors @ to_residuals.T) ** 2).sum(axis=1)
        from_sampling = np.median(sampling_squares) if len(sampling_squares) else 0
        from_years = ((to_residuals @ estimate) ** 2).sum() - from_sampling
        per_unit_variance = np.sum(to_residuals @ likeness * to_residuals)
        deviation = float(np.sqrt(max(from_years, 0) / per_unit_variance))
        return cls(deviation=deviation, freedom=freedom, likeness=likeness)

    def draws(self, values: Array, weights: Array) -> Array:
        """Draw `values @ weights.T` under both kinds of error, on (draw, row of weights).

        Each replicate gets Student's t noise for the years. Each column is right by itself, but they are not jointly.
        """
        has_replicates = len(values) > 2
        sampled = values[1:] if has_replicates else np.tile(values[0], (_DRAWS, 1))
        levels = (stream(0, "years").permutation(len(sampled)) + 0.5) / len(sampled)
        noise = stdtrit(self.freedom, levels) if self.deviation else np.zeros(len(sampled))
        reach = np.sqrt(np.sum(weights @ self.likeness * weights, axis=1))
        return sampled @ weights.T + self.deviation * np.outer(noise, reach)


@dataclass(frozen=True, kw_only=True)
class Smooth:
    """A series under the smoother. It is smoothed on the log scale, or as its square root if it may come near zero."""

    years: Array
    """Every year from the first with an index to the last."""
    matrix: Array
    """Takes the known years' values to the smooth in `years`."""
    values: Array
    """The estimate and then the replicates, on the scale that is smoothed."""
    rooted: bool
    """Whether that scale is the square root."""
    scatter: YearToYear

    @classmethod
    def of(cls, series: IndexSeries) -> Self:
        """Smooth a series in which at least three years have an index."""
        series = series.in_order()
        rooted = series.needs_log_link or not series.logarithmic
        index = (series if rooted else series.without_zero_replicates()).with_replicates()
        values = np.sqrt(index) if rooted else np.log(np.maximum(index, 1e-3 * index[0]))
        years = np.arange(series.years[0], series.years[-1] + 1)
        matrix = smoother(tuple(series.years.tolist()))
        scatter = YearToYear.of(
            values, hat=matrix[series.years - years[0]], years=series.years, correlation=series.year_correlation.typical
        )
        return cls(years=years, matrix=matrix, values=values, rooted=rooted, scatter=scatter)

    def _as_index(self, values: Array) -> Array:
        return np.maximum(values, 0) ** 2 if self.rooted else np.exp(values)

    def index(self) -> SmoothedIndex:
        """Return the smoothed index. One that was given as `log10_index` is 10 to that power, so around 100."""
        estimate = self.matrix @ self.values[0]
        limits = quantiles(self.scatter.draws(self.values, self.matrix))
        smoothed, lower, upper = self._as_index(np.vstack([estimate, limits]))
        return SmoothedIndex(self.years, smoothed, lower, upper)

    def ratio(self, first_year: int, last_year: int) -> SmoothedRatio:
        """Return the ratio of the last year's smoothed index to the first's."""
        to_first = self.matrix[first_year - self.years[0]]
        to_difference = self.matrix[last_year - self.years[0]] - to_first
        drawn = self.scatter.draws(self.values, to_difference[None])
        differences = np.append(self.values[0] @ to_difference, drawn)  # the estimate, and then the draws
        if self.rooted:
            draws_are_replicates = len(self.values) == len(differences)
            starts = self.values @ to_first if draws_are_replicates else self.values[0] @ to_first
            with np.errstate(all="ignore"):
                ratios = self._as_index(starts + differences) / self._as_index(starts)
        else:
            ratios = np.exp(differences)
        return SmoothedRatio(estimate=float(ratios[0]), draws=ratios[1:])
