"""An indicator's smooth, and its change between two years with and without each species."""

from dataclasses import dataclass

import numpy as np

from voltine.assessment.indicators.chain import LinkedYears
from voltine.assessment.indicators.recipes import Recipe
from voltine.assessment.smoothing import YearToYear, smoother
from voltine.assessment.trend_lines import Change
from voltine.inference.arrays import Array, quantiles
from voltine.inference.lines import fit_lines
from voltine.inference.loess import loess_matrix


@dataclass(frozen=True)
class Band:
    """A value in each year, with its 95% limits."""

    estimate: Array
    lower: Array
    upper: Array

    @classmethod
    def of(cls, rows: Array) -> "Band":
        """Summarise an estimate and its replicates, which are on (row, year) with the estimate first."""
        lower, upper = quantiles(rows[1:])
        return cls(rows[0], lower, upper)


class IndicatorCurve:
    """An indicator under its recipe's smoother."""

    def __init__(self, linked: LinkedYears, recipe: Recipe, year_correlation: float = 0.0) -> None:
        self.linked = linked
        self._year_correlation = year_correlation
        self._recipe = recipe
        if recipe.smoother == "spline":
            self._matrix = smoother(tuple(range(len(linked.years))))
        else:
            self._matrix = loess_matrix(linked.years.astype(float))

    def bands(self) -> tuple[Band, Band]:
        """Return the indicator and its smooth, on the scale that makes the base year 100.

        Each replicate is 100 in the base year too, so the limits carry that year's error.
        """
        raw = np.exp(self.linked.logs)
        smooth = self._smooth(self.linked.logs)
        base_place = 0 if self._recipe.base_year is None else self._place(self._recipe.base_year)
        based = smooth if self._recipe.base == "smoothed" else raw
        unit = based[:, base_place, None] / 100
        return Band.of(raw / unit), Band.of(smooth / unit)

    def percent_change(self, first_year: int, last_year: int) -> Change:
        """Return the smooth's change, with limits that count good and bad years as well as sampling error."""
        logs = self.linked.logs
        log_changes = self._log_changes(logs, first_year, last_year)
        weights = self._matrix[[self._place(last_year)]] - self._matrix[[self._place(first_year)]]
        draws = self._scatter().draws(logs, weights)[:, 0]
        curvature = log_changes - logs @ weights[0]  # nothing, unless the smooth is not of the logs
        has_replicates = len(logs) > 2
        limits = quantiles(draws + (curvature[1:] if has_replicates else curvature[0]))
        return Change(*100 * np.expm1([log_changes[0], *limits]))

    def _scatter(self) -> YearToYear:
        """Measure the good and bad years. LOESS follows a short series too closely, so the spline then stands in."""
        n_years = len(self._matrix)
        leaves_scatter = ((np.eye(n_years) - self._matrix) ** 2).sum() >= 1
        hat = self._matrix if leaves_scatter else smoother(tuple(range(n_years)))
        return YearToYear.of(self.linked.logs, hat, correlation=self._year_correlation)

    def changes_without(self, first_year: int, last_year: int) -> Array:
        """Return the smooth's percentage change with each species left out in turn."""
        return 100 * np.expm1(self._log_changes(self.linked.logs_without, first_year, last_year))

    def rate(self, first_year: int, last_year: int) -> Change:
        """Return the yearly factor along a line through the indicator's log, with limits of sampling error alone."""
        rates = np.exp(self._slopes(self.linked.logs, first_year, last_year))
        return Change(rates[0], *quantiles(rates[1:]))

    def species_slopes(self, first_year: int, last_year: int) -> Array:
        """Return the slope of a line through each species' own log index, or NaN if it lacks two of these years."""
        return self._slopes(self.linked.species_logs, first_year, last_year)

    def _slopes(self, logs: Array, first_year: int, last_year: int) -> Array:
        in_period = logs[:, self._place(first_year) : self._place(last_year) + 1]
        _, slopes = fit_lines(np.arange(in_period.shape[1]), in_period)
        return slopes

    def _place(self, year: int) -> int:
        return year - self.linked.years[0]

    def _smooth(self, logs: Array) -> Array:
        """Smooth each row of logs. A smooth of the indicator itself is held above a tenth of its lowest value."""
        if self._recipe.smoother == "loess":
            floor = 0.1 * np.exp(logs.min(axis=1, keepdims=True))
            return np.maximum(np.exp(logs) @ self._matrix.T, floor)
        return np.exp(logs @ self._matrix.T)

    def _log_changes(self, logs: Array, first_year: int, last_year: int) -> Array:
        smooth = self._smooth(logs)
        return np.log(smooth[:, self._place(last_year)] / smooth[:, self._place(first_year)])
