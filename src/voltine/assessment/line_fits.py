"""Fit the line that suits a series. Its kind and its slope follow from the index alone, and never from a replicate."""

from dataclasses import replace
from typing import Any

import numpy as np

from voltine.assessment.extremes import outbreak_ceilings, share_left, starts_from_nothing
from voltine.assessment.index_series import IndexSeries
from voltine.assessment.trend_lines import TrendLine
from voltine.assessment.year_runs import INDEPENDENT, Margin, Scatter
from voltine.inference.arrays import Array, quantiles
from voltine.inference.lines import fit_lines, fit_log_link_slopes

_SCATTER_DRAWS = 200
_LEAST_ERROR = 1e-6


def line_through(series: IndexSeries) -> TrendLine:
    """Fit the line that suits a series, all of whose years have an index."""
    series = series.in_order()
    index = series.as_index(series.values)
    if share_left(index) is not None or starts_from_nothing(index):  # a species that is not there has no run of luck
        series = replace(series, year_correlation=INDEPENDENT)
    time = (series.years - series.years[0]).astype(float)
    line = _log_link_line(series, time) if series.needs_log_link else _straight_line(series, time)
    if line.ratio == 0 and not series.logarithmic:  # a straight line has run into zero, though the species has not
        line = _log_link_line(series, time)
    if series.unsmoothed is None:
        return line
    # A trend model's index scatters less than the years really did, which would make any slope look certain.
    of_counts = line_through(replace(series.without_replicates(), values=series.unsmoothed, unsmoothed=None))
    width = np.fmax(line.year_margin.width, of_counts.year_margin.width)
    return replace(
        line,
        se=np.fmax(line.se, of_counts.se),
        scatter=of_counts.scatter,
        year_margin=replace(of_counts.year_margin, width=width),
    )


def _straight_line(series: IndexSeries, time: Array) -> TrendLine:
    """Fit least squares to the log10 index, or to the index itself with the inverse of its error as weights."""
    if series.errors is not None and np.isfinite(series.errors).all():
        weights = 1 / np.maximum(series.errors, _LEAST_ERROR)
    else:
        weights = np.ones(len(time))
    start, slope = map(float, fit_lines(time, series.values, weights))
    middle = np.average(time, weights=weights)
    residuals = series.values - start - slope * time
    scatter = Scatter(time=time, residuals=residuals, weights=weights, size=np.abs(series.values).max())
    span = series.span

    def ratio(start: Any, slope: Any) -> Any:
        """Return a line's ratio, which is not finite if the line starts at or below zero."""
        with np.errstate(all="ignore"):
            if series.logarithmic:
                return np.power(10.0, slope * span)
            return np.maximum(start + slope * span, 0) / np.maximum(start, 0)

    def ratio_at(shift: Any) -> Any:
        """Return the ratio after turning the line about its middle."""
        return ratio(start - shift * middle, slope + shift)

    replicate_starts, replicate_slopes = fit_lines(time, series.without_zero_replicates().replicates, weights)
    return TrendLine(
        name="straight",
        series=series,
        slope=slope,
        se=scatter.se,
        scatter=scatter,
        year_margin=scatter.margin(series.year_correlation),
        ratio_at=ratio_at,
        replicate_slopes=replicate_slopes,
        replicate_ratios=ratio(replicate_starts, replicate_slopes),
    )


def _log_link_line(series: IndexSeries, time: Array) -> TrendLine:
    """Fit log E[index] = a + growth × time to the index itself, which may be zero."""
    index = series.as_index(series.values)
    is_outbreak = index > outbreak_ceilings(index)
    held_down = np.divide(outbreak_ceilings(index), index, out=np.ones(len(index)), where=is_outbreak)
    index = index * held_down
    replicates = series.as_index(series.replicates) * held_down
    growth = fit_log_link_slopes(time, index)
    replicate_growths = fit_log_link_slopes(time, replicates)

    slope_per_growth = 1 / np.log(10) if series.logarithmic else index.mean()
    fitted = _fitted(time, index, growth)
    residuals = slope_per_growth * (index / fitted - 1)
    scatter = Scatter(time=time, residuals=residuals, weights=fitted, size=slope_per_growth)
    margin = scatter.margin(series.year_correlation)
    if series.smoothed and series.resampled:
        drawn_se = _drawn_growth_se(time, replicates[:_SCATTER_DRAWS], replicate_growths[:_SCATTER_DRAWS])
        margin = _with_scatter_of_draws(margin, scatter, drawn_se * slope_per_growth)
    span = series.span

    def ratio_at(shift: Any) -> Any:
        log_ratio = span * (growth + shift / slope_per_growth)
        return np.exp(np.minimum(log_ratio, 700))  # any more would overflow

    return TrendLine(
        name="log-link",
        series=series,
        slope=float(growth * slope_per_growth),
        se=scatter.se,
        scatter=scatter,
        year_margin=margin,
        ratio_at=ratio_at,
        replicate_slopes=replicate_growths * slope_per_growth,
        replicate_ratios=np.exp(span * replicate_growths),
        outbreak_years=tuple(series.years[is_outbreak].tolist()),
    )


def _with_scatter_of_draws(margin: Margin, scatter: Scatter, drawn_se: float) -> Margin:
    """Take a smoothed index's independent scatter from its draws, and keep only what runs add from the estimate.

    The estimate's years are drawn towards each other, but those of each draw scatter as the true ones may.
    """
    if np.isnan(drawn_se):
        return margin
    from_runs = margin.width**2 - scatter.independent_width**2
    from_draws = (scatter.t_value * drawn_se) ** 2
    return replace(margin, width=float(np.sqrt(from_draws + from_runs)))


def _fitted(time: Array, index: Array, growth: Array) -> Array:
    """Return a log-link line's values along the last axis of `index`, whose sum they share."""
    shares = np.exp(growth[..., None] * (time - time.mean()))
    return shares / shares.sum(axis=-1, keepdims=True) * index.sum(axis=-1, keepdims=True)


def _drawn_growth_se(time: Array, draws: Array, growths: Array) -> float:
    """Return the median, over the draws, of the quasi-likelihood standard error of a log-link line's growth.

    With fitted values μ, it is √(φ / Σ μ (t − t̄)²), where φ is Pearson's dispersion and t̄ is weighted by μ.
    """
    with np.errstate(all="ignore"):
        fitted = _fitted(time, draws, growths)
        dispersion = ((draws - fitted) ** 2 / fitted).sum(axis=-1) / (len(time) - 2)
        mean_time = (fitted @ time / fitted.sum(axis=-1))[..., None]
        variances = dispersion / np.vecdot(fitted, (time - mean_time) ** 2)
    return float(np.sqrt(quantiles(variances, (0.5,))[0]))
