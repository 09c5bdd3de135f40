"""The line through a series, and the limits of its change."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import stdtr, stdtrit

from voltine.assessment import verdicts
from voltine.assessment.index_series import IndexSeries
from voltine.inference.arrays import Array, quantiles, spread
from voltine.inference.lines import fit_lines, fit_log_link_slopes

GONE_YEARS = 3
_GONE_SHARE = 0.01
"""A species is all but gone if none of its last `GONE_YEARS` is above this share of the mean of its first ones."""

_SCATTER_DRAWS = 200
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
    slope: float
    se: float
    """The slope's standard error, from the scatter about the line."""
    year_se: float
    """The slope's standard error from good and bad years, and from any sampling error that shows as scatter."""
    ratio_at: Callable[[Any], Any]
    """Gives the ratio that the line would have if its slope were greater by some amount."""
    replicate_slopes: Array
    replicate_ratios: Array

    @property
    def span(self) -> int:
        """The number of years from the line's start to its end."""
        return int(_span(self.series))

    @property
    def p_value(self) -> float:
        """The regression's two-sided p-value for a slope of zero."""
        return 2 * stdtr(self._freedom, -abs(self.slope) / max(self.se, 1e-300))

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

    def yearly_rate(self) -> Change:
        """Return the yearly factor, ratio^(1 / span), with its limits under sampling error."""
        return Change(*_finite(self._rates))

    def percent_change(self) -> Change:
        """Return the change from the line's start to its end, with its limits under sampling error."""
        return self._percent(self._ratios)

    def verdict_change(self) -> Change:
        """Return the same change, with limits that count good and bad years as well."""
        return self._percent(np.array([self._ratios[0], *self.ratio_at(self._verdict_shifts)]))

    @cached_property
    def vanished_change(self) -> float | None:
        """The percentage change that the last years show, if a clear decline has left the species all but gone.

        An exponential line never reaches zero, so it would understate such a loss. This is None if the species has not
        vanished, or if the line itself falls as far.
        """
        if self.verdict != "decline" or len(self.series) < 2 * GONE_YEARS:
            return None
        index = self.series.as_index(self.series.values)[np.argsort(self.series.years)]
        if not index[:GONE_YEARS].any():
            return None
        share_left = index[-GONE_YEARS:].max() / index[:GONE_YEARS].mean()
        change = 100 * (share_left - 1)
        if share_left > _GONE_SHARE or change >= _finite(100 * (self._ratios[0] - 1)):
            return None
        return change

    def _percent(self, ratios: Array) -> Change:
        """Turn a ratio and its limits into percentages. A vanished species' last years bound all but the upper."""
        estimate, lower, upper = _finite(100 * (ratios - 1))
        if self.vanished_change is None:
            return Change(estimate, lower, upper)
        return Change(min(estimate, self.vanished_change), min(lower, self.vanished_change), upper)

    @property
    def _freedom(self) -> int:
        return len(self.series) - 2

    @property
    def _t_value(self) -> float:
        return float(stdtrit(self._freedom, 0.975))

    @cached_property
    def _ratios(self) -> Array:
        """The ratio and then its limits, which are from the replicates or, failing those, from the regression."""
        if self.series.resampled:
            limits = quantiles(self.replicate_ratios)
        else:
            limits = self.ratio_at(_SIDES * self._t_value * self.se)
        return np.array([self.ratio_at(0.0), *limits])

    @property
    def _rates(self) -> Array:
        return self._ratios ** (1 / self.span)

    @cached_property
    def _verdict_shifts(self) -> Array:
        """How far the slope's limits lie from it under both kinds of error, added in quadrature on each side.

        Some sampling error is counted twice. That offsets the bootstrap's narrowness where few sites link the years.
        """
        sampling = np.nan_to_num(_SIDES * (quantiles(self.replicate_slopes) - self.slope)).clip(0)
        return _SIDES * np.hypot(self._t_value * self.year_se, sampling)


def line_through(series: IndexSeries) -> TrendLine:
    """Fit the line that suits a series, all of whose years have an index."""
    time = (series.years - series.years.min()).astype(float)
    line = _log_link_line(series, time) if series.needs_log_link else _straight_line(series, time)
    if series.unsmoothed is None:
        return line
    # A trend model's index scatters less than the years really did, which would make any slope look certain.
    of_counts = line_through(
        replace(series, values=series.unsmoothed, unsmoothed=None, replicates=series.replicates[:0])
    )
    return replace(line, se=np.fmax(line.se, of_counts.se), year_se=np.fmax(line.year_se, of_counts.year_se))


def _finite(values: Array) -> Array:
    return np.where(np.isfinite(values), values, np.nan)


def _span(series: IndexSeries) -> int:
    return series.last_year - series.years.min()


def _straight_line(series: IndexSeries, time: Array) -> TrendLine:
    """Fit least squares to the log10 index, or to the index itself with the inverse of its deviation as weights."""
    if series.resampled and not series.logarithmic:
        weights = 1 / np.maximum(spread(series.replicates), 1e-6)
    else:
        weights = np.ones(len(time))
    start, slope = map(float, fit_lines(time, series.values, weights))
    middle = np.average(time, weights=weights)
    residuals = series.values - start - slope * time
    scatter = weights @ residuals**2 / (len(time) - 2)
    se = np.sqrt(scatter / (weights @ (time - middle) ** 2))
    span = _span(series)

    def ratio(start: Any, slope: Any) -> Any:
        """Return a line's ratio, which is not finite if the line starts at or below zero."""
        with np.errstate(all="ignore"):
            if series.logarithmic:
                return np.power(10.0, slope * span)
            return np.maximum(start + slope * span, 0) / np.maximum(start, 0)

    def ratio_at(shift: Any) -> Any:
        """Return the ratio after turning the line about its middle."""
        return ratio(start - shift * middle, slope + shift)

    replicate_starts, replicate_slopes = fit_lines(time, series.replicates, weights)
    return TrendLine(
        name="straight",
        series=series,
        slope=slope,
        se=se,
        year_se=se,
        ratio_at=ratio_at,
        replicate_slopes=replicate_slopes,
        replicate_ratios=ratio(replicate_starts, replicate_slopes),
    )


def _log_link_line(series: IndexSeries, time: Array) -> TrendLine:
    """Fit log E[index] = a + growth × time to the index itself, which may be zero."""
    index = series.as_index(series.values)
    replicates = series.as_index(series.replicates)
    growth = fit_log_link_slopes(time, index)
    replicate_growths = fit_log_link_slopes(time, replicates)

    se = float(_growth_se(time, index, growth))
    year_se = se
    if series.smoothed and series.resampled:
        # The estimate's years are drawn towards each other, but those of each draw scatter as the true ones may.
        variances = _growth_se(time, replicates[:_SCATTER_DRAWS], replicate_growths[:_SCATTER_DRAWS]) ** 2
        median_variance = quantiles(variances, (0.5,))[0]
        year_se = float(np.sqrt(np.nan_to_num(median_variance, nan=se**2)))

    slope_per_growth = 1 / np.log(10) if series.logarithmic else index.mean()
    span = _span(series)

    def ratio_at(shift: Any) -> Any:
        log_ratio = span * (growth + shift / slope_per_growth)
        return np.exp(np.minimum(log_ratio, 700))  # any more would overflow

    return TrendLine(
        name="log-link",
        series=series,
        slope=float(growth * slope_per_growth),
        se=se * slope_per_growth,
        year_se=year_se * slope_per_growth,
        ratio_at=ratio_at,
        replicate_slopes=replicate_growths * slope_per_growth,
        replicate_ratios=np.exp(span * replicate_growths),
    )


def _growth_se(time: Array, index: Array, growth: Array) -> Array:
    """Return the quasi-likelihood standard error of a log-link line's growth, along the last axis of `index`.

    With fitted values μ, it is √(φ / Σ μ (t − t̄)²), where φ is Pearson's dispersion and t̄ is weighted by μ.
    """
    with np.errstate(all="ignore"):
        shares = np.exp(growth[..., None] * (time - time.mean()))
        shares /= shares.sum(axis=-1, keepdims=True)
        fitted = shares * index.sum(axis=-1, keepdims=True)
        dispersion = ((index - fitted) ** 2 / fitted).sum(axis=-1) / (len(time) - 2)
        mean_time = (shares @ time)[..., None]
        return np.sqrt(dispersion / np.vecdot(fitted, (time - mean_time) ** 2))
