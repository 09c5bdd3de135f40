"""Refit bootstrap replicates with as few evaluations of a costly likelihood as will do."""

import numpy as np

from voltine.inference.arrays import Array
from voltine.inference.newton import REPLICATE_TOLERANCE, Derivatives, Objective, maximise
from voltine.inference.trust_region import propose

_RADIUS = 1.0
"""The most that a parameter may move in a replicate's first step."""

_LAST_STEP = 0.02
_LAST_GAIN = 0.1
"""A full Newton step is the last if it moves no parameter by more than `_LAST_STEP`, and gains less than this.

It is then under half a standard error long, and the error that it leaves is of the order of its square.
"""

_MOST_FULL_STEPS = 6


def climb(objective: Objective, start: Array) -> Array:
    """Return each row's maximum by the trust-region solver, or NaN where it finds none."""
    return maximise(objective, start, tolerance=REPLICATE_TOLERANCE, iterations=100, radius=_RADIUS).where_converged()


def climb_sparingly(objective: Objective, start: Array) -> Array:
    """Return what `climb` does, without the evaluation that would only confirm a short last step."""
    found = _by_full_steps(objective, start)
    hard = np.flatnonzero(np.isnan(found).any(axis=1))
    if len(hard):
        found[hard] = climb(lambda theta, rows: objective(theta, hard[rows]), start[hard])
    return found


def _by_full_steps(objective: Objective, start: Array) -> Array:
    """Take Newton's steps until one is short. A row is NaN if any step fails to climb or would have to be shortened."""
    found = np.full(start.shape, np.nan)
    theta = start.copy()
    height = np.full(len(start), -np.inf)
    rows = np.arange(len(start))
    for _ in range(_MOST_FULL_STEPS):
        if not len(rows):
            break
        with np.errstate(all="ignore"):
            value, gradient, information = objective(theta[rows], rows)
        steps, gains, shifts = propose(gradient, information, np.full(len(rows), _RADIUS), np.arange(len(rows)))
        is_full = (value > height[rows]) & (shifts == 0) & np.isfinite(gains)
        is_last = is_full & (gains < _LAST_GAIN) & (np.abs(steps).max(axis=1) < _LAST_STEP)
        height[rows] = value
        theta[rows[is_full]] += steps[is_full]
        found[rows[is_last]] = theta[rows[is_last]]
        rows = rows[is_full & ~is_last]
    return found


def summed_at(start: Array, own: Derivatives, weights: Array, objective: Objective) -> Objective:
    """At their common start, the replicates' derivatives are weighted sums of each group's `own`."""

    def evaluate(theta: Array, rows: Array) -> Derivatives:
        if not (theta == start).all():
            return objective(theta, rows)
        value, gradient, information = (np.tensordot(weights[rows], part, 1) for part in own)
        return value, gradient, information

    return evaluate
