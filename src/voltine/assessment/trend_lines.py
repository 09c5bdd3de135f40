"""The line through a series, and the limits of its change."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import stdtrit

from voltine.assessment.index_series import IndexSeries
from voltine.inference.arrays import Array, quantiles, spread
from voltine.inference.lines import fit_lines, fit_log_link_slopes

_SCATTER_DRAWS = 200
_SIDES = np.array([-1, 1])


@dataclass(frozen=True, kw_only=True)
class TrendLine:
    """Ratios are of its last value to its first. Slopes and their errors are in the series' own units."""

    name: str
    slope: float
    se: float
    """From the scatter about the line."""
    freedom: int
    ratio_at: Callable[[Any], Any]
    """If the slope were greater by this much."""
    replicate_slopes: Array
    replicate_ratios: Array
    year_se: float
    """From good and bad years, and any sampling error that shows as scatter."""

    @property
    def t_value(self) -> float:
        return float(stdtrit(self.freedom, 0.975))

    def regression_shifts(self) -> Array:
        return _SIDES * self.t_value * self.se

    def honest_shifts(self) -> Array:
        """To the slope's limits under both kinds of error, added in quadrature on each side.

        Some sampling error is counted twice. That offsets the bootstrap's narrowness where few sites link the years.
        """
        sampling = np.nan_to_num(_SIDES * (quantiles(self.replicate_slopes) - self.slope)).clip(0)
        return _SIDES * np.hypot(self.t_value * self.year_se, sampling)


def line_through(series: IndexSeries) -> TrendLine:
    x = (series.years - series.years.min()).astype(float)
    return _log_link(series, x) if series.needs_log_link else _straight(series, x)


def _straight(series: IndexSeries, x: Array) -> TrendLine:
    """Through the log10 index, or through the index with the inverse of its deviation as weights."""
    weighted = series.resampled and not series.logarithmic
    weights = 1 / np.maximum(spread(series.replicates), 1e-6) if weighted else np.ones(len(x))
    start, slope = (float(part) for part in fit_lines(x, series.values, weights))
    middle, span = np.average(x, weights=weights), series.last_year - series.years.min()
    se = np.sqrt(weights @ (series.values - start - slope * x) ** 2 / (len(x) - 2) / (weights @ (x - middle) ** 2))

    def ratio(start: Any, slope: Any) -> Any:
        """A line that leaves the positive numbers has no finite one."""
        with np.errstate(all="ignore"):
            if series.logarithmic:
                return np.power(10.0, slope * span)
            return np.maximum(start + slope * span, 0) / np.maximum(start, 0)

    starts, slopes = fit_lines(x, series.replicates, weights)
    return TrendLine(
        name="straight",
        slope=slope,
        se=se,
        freedom=len(x) - 2,
        ratio_at=lambda shift: ratio(start - shift * middle, slope + shift),
        replicate_slopes=slopes,
        replicate_ratios=ratio(starts, slopes),
        year_se=se,
    )


def _log_link(series: IndexSeries, x: Array) -> TrendLine:
    """An exponential curve through the index itself, which may be zero."""
    index, replicates = (10**one if series.logarithmic else one for one in (series.values, series.replicates))
    rate, rates = fit_log_link_slopes(x, index), fit_log_link_slopes(x, replicates)
    span, per_rate = series.last_year - series.years.min(), 1 / np.log(10) if series.logarithmic else index.mean()
    se = year_se = float(_rate_se(x, index, rate))
    if series.smoothed and series.resampled:
        # The estimate's years are drawn towards each other, but those of each draw scatter as the true ones may.
        variances = _rate_se(x, replicates[:_SCATTER_DRAWS], rates[:_SCATTER_DRAWS]) ** 2
        year_se = float(np.sqrt(np.nan_to_num(quantiles(variances, (0.5,))[0], nan=se**2)))
    return TrendLine(
        name="log-link",
        slope=float(rate * per_rate),
        se=se * per_rate,
        freedom=len(x) - 2,
        ratio_at=lambda shift: np.exp(np.minimum(span * (rate + shift / per_rate), 700)),
        replicate_slopes=rates * per_rate,
        replicate_ratios=np.exp(span * rates),
        year_se=year_se * per_rate,
    )


def _rate_se(x: Array, index: Array, rate: Array) -> Array:
    """By quasi-likelihood, along the last axis."""
    with np.errstate(all="ignore"):
        shape = np.exp(rate[..., None] * (x - x.mean()))
        shape /= shape.sum(axis=-1, keepdims=True)
        fitted = shape * index.sum(axis=-1, keepdims=True)
        scatter = ((index - fitted) ** 2 / fitted).sum(axis=-1) / (len(x) - 2)
        return np.sqrt(scatter / np.vecdot(fitted, (x - (shape @ x)[..., None]) ** 2))
