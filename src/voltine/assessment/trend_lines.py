"""What a fitted line says: its change, the limits of that, and its classes."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import stdtr

from voltine.assessment import verdicts
from voltine.assessment.extremes import NEXT_TO_NOTHING, Arrival, share_left, starts_from_nothing
from voltine.assessment.index_series import IndexSeries
from voltine.assessment.year_runs import Margin, Scatter
from voltine.inference.arrays import Array, quantiles

_SIDES = np.array([-1, 1])
"""The direction of the lower limit, and of the upper."""


@dataclass(frozen=True)
class Change:
    """A change with its 95% limits."""

    estimate: float
    lower: float
    upper: float


@dataclass(frozen=True, kw_only=True)
class TrendLine:
    """A fitted line. Its ratio is its last value over its first. Slopes and errors are in the series' own units."""

    name: str
    series: IndexSeries
    """The years that have an index, from the first."""
    slope: float
    se: float
    """The slope's standard error, from the scatter about the line."""
    scatter: Scatter
    year_margin: Margin
    """How far the slope may be out through good and bad years, and through any sampling error that shows as scatter."""
    ratio_at: Callable[[Any], Any]
    """Gives the ratio that the line would have if its slope were greater by some amount."""
    replicate_slopes: Array
    replicate_ratios: Array
    outbreak_years: tuple[int, ...] = ()
    """The years that were held down, so that they do not set the line."""

    @property
    def span(self) -> int:
        """The number of years from the line's start to its end."""
        return self.series.span

    @property
    def p_value(self) -> float:
        """The regression's two-sided p-value for a slope of zero."""
        return 2 * stdtr(self.scatter.freedom, -abs(self.slope) / max(self.se, 1e-300))

    @property
    def verdict(self) -> str:
        """The verdict on the slope, under both sampling error and good and bad years."""
        lower, upper = self.slope + self._verdict_shifts
        return verdicts.verdict(lower, upper)

    @property
    def category(self) -> str:
        """TRIM's class, which counts sampling error alone."""
        _, lower, upper = self._rates
        return verdicts.category(lower, upper)

    @property
    def ratio(self) -> float:
        """The line's last value over its first."""
        return float(self.ratio_at(0.0))

    def yearly_rate(self) -> Change:
        """Return the yearly factor, ratio^(1 / span), with its limits under sampling error."""
        return Change(*_finite(self._rates))

    def percent_change(self) -> Change:
        """Return the change from the line's start to its end, with its limits under sampling error."""
        return self._percent(self._ratios)

    def verdict_change(self) -> Change:
        """Return the same change, with limits that count good and bad years as well."""
        return self._percent(np.array([self.ratio, *self.ratio_at(self._verdict_shifts)]))

    @cached_property
    def vanished_change(self) -> float | None:
        """The percentage change that the last years show, if a clear decline has left the species all but gone.

        An exponential line never reaches zero, so it would understate such a loss. This is None if the species has not
        vanished, or if the line itself falls as far.
        """
        left = share_left(self._index)
        if left is None or not (self.slope < 0 and self._is_clear) or left >= self.ratio:
            return None
        return 100 * (left - 1)

    @cached_property
    def arrival(self) -> Arrival | None:
        """The species' arrival, if it clearly rose from next to nothing or if the line itself starts there."""
        rose_from_nothing = self.slope > 0 and self._is_clear and starts_from_nothing(self._index)
        if rose_from_nothing or self.ratio > 1 / NEXT_TO_NOTHING:
            return Arrival.of(self.series.years, self.series.unit * self._index)
        return None

    def _percent(self, ratios: Array) -> Change:
        """Turn a ratio and its limits into percentages. A vanished species' last years bound all but the upper."""
        if self.arrival:
            return Change(np.nan, np.nan, np.nan)
        estimate, lower, upper = _finite(100 * (ratios - 1))
        if self.vanished_change is None:
            return Change(estimate, lower, upper)
        return Change(min(estimate, self.vanished_change), min(lower, self.vanished_change), upper)

    @property
    def _is_clear(self) -> bool:
        """Whether the years alone show a slope. The verdict would not do, as no estimate may rest on replicates."""
        return bool(self.p_value < 0.05)

    @property
    def _index(self) -> Array:
        return self.series.as_index(self.series.values)

    @cached_property
    def _ratios(self) -> Array:
        """The ratio and then its limits, which are from the replicates or, failing those, from the regression."""
        if self.series.resampled:
            limits = quantiles(self.replicate_ratios)
        else:
            limits = self.ratio_at(_SIDES * self.scatter.t_value * self.se)
        return np.array([self.ratio, *limits])

    @property
    def _rates(self) -> Array:
        return self._ratios ** (1 / self.span)

    @cached_property
    def _verdict_shifts(self) -> Array:
        """How far the slope's limits lie from it under both kinds of error, added in quadrature on each side.

        Some sampling error is counted twice. That offsets the bootstrap's narrowness where few sites link the years.
        """
        sampling = np.nan_to_num(_SIDES * (quantiles(self.replicate_slopes) - self.slope)).clip(0)
        return _SIDES * np.hypot(self.year_margin.width, sampling)


def _finite(values: Array) -> Array:
    return np.where(np.isfinite(values), values, np.nan)
