"""One species' log index as a recipe takes it: held within its limits, with its gaps filled, and capped."""

import numpy as np

from voltine.assessment.index_series import IndexSeries
from voltine.assessment.indicators.recipes import FOR_ZEROS, Bounds, Recipe
from voltine.inference.arrays import Array

START = 100.0
"""The value at which an index or an indicator starts."""

_LEAST_START = 0.01
"""A replicate starts from at least this share of the estimate's start, since it may be zero there."""


def entering(series: IndexSeries, recipe: Recipe) -> IndexSeries:
    """Return the years in which a species counts, in order. A zero cannot be scaled to the indicator's value."""
    series = series.in_order()
    if recipe.bounds and recipe.bounds.start == "indicator":
        return series.select(np.maximum.accumulate(series.as_index(series.values) > 0))
    return series


def species_logs(series: IndexSeries, recipe: Recipe, *, last_year: int, indicator: Array | float = START) -> Array:
    """Work out a species' log index and its replicates under a recipe.

    Args:
        series: The years in which the species counts, in order.
        recipe: The recipe.
        last_year: The year up to which a last value is carried, if the recipe does so.
        indicator: The indicator's value in the species' first year, on (row, 1).

    Returns:
        The logs on (row, year), with the estimate first, for every year from the species' first.
    """
    index = series.with_replicates()
    floor = recipe.floor
    cap = recipe.cap
    if floor and not index[0].all():
        floor = max(floor, FOR_ZEROS.floor or 0)
        cap = cap or FOR_ZEROS.cap
    if floor:
        index = np.maximum(index, floor * index[0].mean())
    if recipe.bounds:
        index = _bounded(index, recipe.bounds, indicator)
    logs = np.log(index)
    logs = _carried(logs, series.years, last_year) if recipe.gaps == "carry" else _bridged(logs, series.years)
    if not cap:
        return logs
    return _capped(logs, cap) if recipe.beyond_cap == "follows" else _truncated(logs, cap)


def _bounded(index: Array, bounds: Bounds, indicator: Array | float) -> Array:
    """Put an index and its replicates on the scale of the bounds, and hold them there."""
    estimate = index[0]
    if bounds.start == "indicator":
        scale = indicator / np.maximum(index[:, :1], _LEAST_START * estimate[0])
    elif np.isclose(estimate, START, rtol=1e-9).any():
        scale = np.ones(1)
    else:
        scale = START / estimate[estimate > 0][:1]
    return (scale * index).clip(bounds.lowest, bounds.highest)


def _carried(logs: Array, years: Array, last_year: int) -> Array:
    years_held = np.diff(years, append=last_year + 1)
    return np.repeat(logs, years_held, axis=1)


def _bridged(logs: Array, years: Array) -> Array:
    years_apart = np.diff(years)
    even_steps = np.repeat(np.diff(logs, axis=1) / years_apart, years_apart, axis=1)
    return np.cumsum(np.hstack([logs[:, :1], even_steps]), axis=1)


def _capped(logs: Array, cap: float) -> Array:
    """Hold each year within a factor of `cap` of the capped year before, in place."""
    largest_step = np.log(cap)
    for year in range(1, logs.shape[1]):
        before = logs[:, year - 1]
        logs[:, year] = logs[:, year].clip(before - largest_step, before + largest_step)
    return logs


def _truncated(logs: Array, cap: float) -> Array:
    """Cut each yearly change to a factor of `cap`, and lose the rest of it."""
    steps = np.diff(logs, axis=1).clip(-np.log(cap), np.log(cap))
    return np.cumsum(np.hstack([logs[:, :1], steps]), axis=1)
