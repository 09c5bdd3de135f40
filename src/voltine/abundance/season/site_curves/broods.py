"""The normal broods of a tile's sites, from the parameters to each brood's density in every week.

Time is counted in weeks from the middle of the season. The broods' sizes are not scaled to sum to one, since neither a
profiled likelihood nor a coverage changes when a site's whole curve is scaled.
"""

import math
from typing import NamedTuple

import numpy as np

from voltine.abundance.season.site_curves.tiles import LANES, exponential
from voltine.inference.arrays import Array
from voltine.inference.compiled import helper

SIZE, GAP, SPREAD = range(3)
SLOTS = 3
"""Brood b has the linear predictors from b × `SLOTS` on. A family's own parameter follows those of the last brood."""

_LOG_NARROWEST = math.log(0.2)
"""For a smaller deviation, moments about the middle of the season would lose too many digits."""

_LARGEST_PREDICTOR = 40.0
_FURTHEST_START = 34.0
"""The most deviations between a brood's mean and the first week for which its density there cannot underflow."""


class Broods(NamedTuple):
    """The curves of one tile."""

    predictors: Array
    """On (slot, lane)."""
    gap: Array
    """From the previous brood's mean, on (brood, lane)."""
    mean: Array
    inverse_sd: Array
    density: Array
    """On (brood, week, lane), times the brood's size."""
    ratio: Array
    """Of the next week's density to this one's, for the brood in hand."""
    fall: Array
    """What multiplies `ratio` from each week to the next."""


@helper
def empty_broods(n_broods: int, n_weeks: int) -> Broods:
    """Make room for one tile."""
    return Broods(
        predictors=np.empty((n_broods * SLOTS + 1, LANES)),
        gap=np.empty((n_broods, LANES)),
        mean=np.empty((n_broods, LANES)),
        inverse_sd=np.empty((n_broods, LANES)),
        density=np.empty((n_broods, n_weeks, LANES)),
        ratio=np.empty(LANES),
        fall=np.empty(LANES),
    )


@helper
def predict(broods: Broods, theta: Array, slot: Array, parameter: Array, columns: Array) -> bool:
    """Sum the terms, whose `columns` are on (term, lane), into the predictors. Return whether all are in range."""
    predictors = broods.predictors
    predictors.fill(0.0)
    for term in range(len(slot)):
        coefficient = theta[parameter[term]]
        row = slot[term]
        for lane in range(LANES):
            predictors[row, lane] += coefficient * columns[term, lane]
    n_beyond = 0
    for row in range(len(predictors)):
        lowest = _LOG_NARROWEST if row % SLOTS == SPREAD else -_LARGEST_PREDICTOR
        for lane in range(LANES):
            n_beyond += not (predictors[row, lane] > lowest) & (predictors[row, lane] < _LARGEST_PREDICTOR)
    return n_beyond == 0


@helper
def fill_densities(broods: Broods, middle: float) -> None:
    """Find each brood's mean, deviation and density from the predictors. `middle` is the season's middle week."""
    n_broods, n_weeks, _ = broods.density.shape
    first_time = -0.5 * (n_weeks - 1)
    for b in range(n_broods):
        for lane in range(LANES):
            broods.gap[b, lane] = exponential(broods.predictors[b * SLOTS + GAP, lane])
        for lane in range(LANES):
            broods.inverse_sd[b, lane] = exponential(-broods.predictors[b * SLOTS + SPREAD, lane])
        n_far = 0
        for lane in range(LANES):
            broods.mean[b, lane] = broods.gap[b, lane] + (broods.mean[b - 1, lane] if b else -middle)
            n_far += abs(first_time - broods.mean[b, lane]) * broods.inverse_sd[b, lane] > _FURTHEST_START
        if n_far:
            _week_by_week(broods, b, first_time)
        else:
            _by_recurrence(broods, b, first_time)


@helper
def _log_density(broods: Broods, b: int, lane: int, time: float) -> float:
    z = (time - broods.mean[b, lane]) * broods.inverse_sd[b, lane]
    return broods.predictors[b * SLOTS + SIZE, lane] - broods.predictors[b * SLOTS + SPREAD, lane] - 0.5 * z * z


@helper
def _week_by_week(broods: Broods, b: int, first_time: float) -> None:
    for week in range(broods.density.shape[1]):
        for lane in range(LANES):
            broods.density[b, week, lane] = math.exp(_log_density(broods, b, lane, first_time + week))


@helper
def _by_recurrence(broods: Broods, b: int, first_time: float) -> None:
    """The log density is quadratic in time, so the ratio of successive weeks falls by the factor exp(−1 / σ²)."""
    for lane in range(LANES):
        broods.density[b, 0, lane] = exponential(_log_density(broods, b, lane, first_time))
    for lane in range(LANES):
        precision = broods.inverse_sd[b, lane] ** 2
        broods.ratio[lane] = exponential((broods.mean[b, lane] - first_time - 0.5) * precision)
        broods.fall[lane] = exponential(-precision)
    for week in range(broods.density.shape[1] - 1):
        before = broods.density[b, week]
        after = broods.density[b, week + 1]
        for lane in range(LANES):
            after[lane] = before[lane] * broods.ratio[lane]
            broods.ratio[lane] *= broods.fall[lane]
