"""A smoothed index, with draws that count both sampling error and good and bad years."""

import functools
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from scipy.optimize import brentq
from scipy.special import stdtrit

from voltine.assessment.index_series import IndexSeries
from voltine.inference.arrays import Array, quantiles
from voltine.inference.streams import stream

FREEDOM_PER_YEAR = 0.3
COLUMNS = ["year", "smoothed", "lower", "upper"]
_DRAWS = 1000


@functools.lru_cache(maxsize=256)
def smoother(years: tuple[int, ...]) -> Array:
    """From these years' values to a second-difference smooth in every year that they span.

    It has 0.3 degrees of freedom for each value, and never fewer than a line.
    """
    known = np.eye(years[-1] - years[0] + 1)[np.array(years) - years[0]]
    bend = np.diff(np.eye(known.shape[1]), 2, axis=0)

    def matrix(log_weight: float) -> Array:
        return np.linalg.solve(known.T @ known + np.exp(log_weight) * bend.T @ bend, known.T)

    if len(years) < 3:
        return matrix(0)
    wanted = max(2.001, FREEDOM_PER_YEAR * len(years))
    return matrix(brentq(lambda log_weight: np.trace(known @ matrix(log_weight)) - wanted, -10, 22))


@dataclass(frozen=True)
class YearToYear:
    """The scatter about a smooth that sampling error does not explain."""

    deviation: float
    freedom: float

    @classmethod
    def of(cls, values: Array, hat: Array) -> Self:
        """Row 0 of `values` is the estimate, and the rest are replicates. `hat` takes a row to its smooth."""
        rough = np.eye(len(hat)) - hat
        freedom = float((rough**2).sum())
        if freedom < 0.5:
            return cls(0.0, 1.0)
        sampling = (((values[1:201] - values[0]) @ rough.T) ** 2).sum(axis=1)
        excess = ((rough @ values[0]) ** 2).sum() - (np.median(sampling) if len(sampling) else 0)
        return cls(float(np.sqrt(max(excess, 0) / freedom)), freedom)

    def draws(self, values: Array, weights: Array) -> Array:
        """Of `values @ weights.T`, on (draw, row of weights). Each column is right by itself, but not jointly."""
        sampled = values[1:] if len(values) > 2 else np.tile(values[0], (_DRAWS, 1))
        levels = (stream(0, "years").permutation(len(sampled)) + 0.5) / len(sampled)
        noise = stdtrit(self.freedom, levels) if self.deviation else np.zeros(len(sampled))
        return sampled @ weights.T + self.deviation * np.outer(noise, np.linalg.norm(weights, axis=1))


@dataclass(frozen=True)
class Smoothed:
    """An index is smoothed on the log scale, or on that of its square root if it comes near zero."""

    years: Array
    matrix: Array
    values: Array
    rooted: bool
    scatter: YearToYear

    @classmethod
    def of(cls, series: IndexSeries) -> Self:
        """The series needs three years."""
        series = series.in_order()
        index, matrix = series.with_replicates(), smoother(tuple(series.years.tolist()))
        rooted = series.needs_log_link or not series.logarithmic
        values = np.sqrt(index) if rooted else np.log(np.maximum(index, 1e-3 * index[0]))
        years = np.arange(series.years[0], series.years[-1] + 1)
        return cls(years, matrix, values, rooted, YearToYear.of(values, matrix[series.years - years[0]]))

    def _index(self, values: Array) -> Array:
        return np.maximum(values, 0) ** 2 if self.rooted else np.exp(values)

    def columns(self) -> dict[str, Array]:
        """An index that was given as `log10_index` comes back as 10 to that power, so around 100."""
        limits = quantiles(self.scatter.draws(self.values, self.matrix))
        curves = self._index(np.vstack([self.matrix @ self.values[0], limits]))
        return dict(zip(COLUMNS, [self.years, *curves], strict=True))

    def ratio(self, first_year: int, last_year: int) -> tuple[float, Array]:
        """Of the last year's smoothed index to the first's, and its draws."""
        first, last = self.matrix[[first_year - self.years[0], last_year - self.years[0]]]
        differences = np.append(self.values[0] @ (last - first), self.scatter.draws(self.values, (last - first)[None]))
        if not self.rooted:
            return float(np.exp(differences[0])), np.exp(differences[1:])
        starts = self.values @ first if len(self.values) == len(differences) else self.values[0] @ first
        with np.errstate(all="ignore"):
            ratios = self._index(starts + differences) / self._index(starts)
        return float(ratios[0]), ratios[1:]


def smooth_index(index: pd.DataFrame, replicates: Array | None = None) -> pd.DataFrame:
    """One series, given as for `fit_trends`, smoothed with 95% limits. A `log10_index` of 2 comes back as 100.

    >>> smooth_index(pd.DataFrame({"year": [1, 2, 4], "log10_index": [2, 3, 5]}))["smoothed"].round().tolist()
    [100.0, 1000.0, 10000.0, 100000.0]
    """
    series = IndexSeries.checked(index, replicates)
    return pd.DataFrame(Smoothed.of(series).columns() if series.known.sum() >= 3 else {}, columns=COLUMNS)
