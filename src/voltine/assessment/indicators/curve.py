"""An indicator's smooth, and its change between two years with and without each species."""

from dataclasses import dataclass

import numpy as np

from voltine.assessment.indicators.chain import LinkedYears, accumulated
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
    """An indicator under its recipe's smoother. LOESS smooths the indicator itself, and the spline its log."""

    def __init__(self, linked: LinkedYears, recipe: Recipe) -> None:
        self.linked = linked
        self._recipe = recipe
        if recipe.smoother == "loess":
            self._matrix = loess_matrix(linked.years.astype(float))
        else:
            self._matrix = smoother(tuple(range(len(linked.years))))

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
        draws = YearToYear.of(logs, self._matrix).draws(logs, weights)[:, 0]
        curvature = log_changes - logs @ weights[0]  # nothing, unless the smooth is not of the logs
        has_replicates = len(logs) > 2
        limits = quantiles(draws + (curvature[1:] if has_replicates else curvature[0]))
        return Change(*100 * np.expm1([log_changes[0], *limits]))

    def changes_without(self, first_year: int, last_year: int) -> Array:
        """Return the smooth's percentage change with each species left out in turn."""
        is_linking = np.isfinite(self.linked.species_steps)
        steps = np.nan_to_num(self.linked.species_steps)
        with np.errstate(all="ignore"):
            others_steps = (steps.sum(axis=0) - steps) / (is_linking.sum(axis=0) - is_linking)
        return 100 * np.expm1(self._log_changes(accumulated(others_steps), first_year, last_year))

    def species_slopes(self, first_year: int, last_year: int) -> Array:
        """Return the slope of a line through each species' own log index, or NaN if it lacks two of these years."""
        is_linking = np.isfinite(self.linked.species_steps)
        ends_a_step = np.pad(is_linking, ((0, 0), (1, 0)))
        starts_a_step = np.pad(is_linking, ((0, 0), (0, 1)))
        logs = accumulated(np.nan_to_num(self.linked.species_steps))
        logs = np.where(ends_a_step | starts_a_step, logs, np.nan)
        in_period = logs[:, self._place(first_year) : self._place(last_year) + 1]
        _, slopes = fit_lines(np.arange(in_period.shape[1]), in_period)
        return slopes

    def _place(self, year: int) -> int:
        return year - self.linked.years[0]

    def _smooth(self, logs: Array) -> Array:
        """Return the smoothed indicator for each row of logs. LOESS is held above a tenth of the lowest value."""
        if self._recipe.smoother == "loess":
            floor = 0.1 * np.exp(logs.min(axis=1, keepdims=True))
            return np.maximum(np.exp(logs) @ self._matrix.T, floor)
        return np.exp(logs @ self._matrix.T)

    def _log_changes(self, logs: Array, first_year: int, last_year: int) -> Array:
        smooth = self._smooth(logs)
        return np.log(smooth[:, self._place(last_year)] / smooth[:, self._place(first_year)])
