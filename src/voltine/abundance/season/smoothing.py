"""Roughness penalties: a GAM's, chosen by UBRE, and the weak one that keeps a plain spline finite."""

from dataclasses import replace

import numpy as np

from voltine.abundance.season.objective import Problem
from voltine.inference.arrays import Array
from voltine.inference.estimate import FLAT_SE, Estimate, best_estimate
from voltine.inference.newton import Maxima, maximise, penalised

WEAK_SMOOTHING = 0.05
"""About a normal prior with a deviation of 17 on the second differences of a spline's coefficients."""

_COARSE = np.arange(-8.0, 17.0, 2.0)
"""Log smoothing weights. Below these, the criterion is flat and the curve only swings more in empty weeks."""

_ZOOM = np.array([-2.0, -1.0, 0.0, 1.0, 2.0])


def penalty_matrix(problem: Problem, roughness: Array) -> Array:
    """The curve's roughness, padded to all of the problem's parameters and scaled to a norm of one."""
    return np.pad(roughness, (0, len(problem.names) - len(roughness))) / max(np.linalg.norm(roughness, 2), 1e-12)


def smooth(problem: Problem, roughness: Array, weights: Array, zooms: int = 4) -> tuple[Maxima, Array, Array]:
    """For each row of group weights: the penalised maximum, its smoothing weight and its degrees of freedom.

    UBRE, for a known scale, is AIC with the effective degrees of freedom.
    A grid of weights is fitted as one block, and then finer grids around the best. The maxima's `value` is
    the log-likelihood without the penalty.
    """
    penalty, rows = penalty_matrix(problem, roughness), np.arange(len(weights))
    theta = problem.complete(np.zeros((len(weights), len(problem.curve.names))))
    grid = np.tile(_COARSE, (len(weights), 1))
    for zoom in range(zooms + 1):
        tries = grid.shape[1]
        penalties = np.exp(grid).reshape(-1, 1, 1) * penalty
        objective = penalised(problem.objective(np.repeat(weights, tries, axis=0)), penalties)
        maxima = maximise(objective, np.repeat(theta, tries, axis=0), tolerance=1e-8)
        loglik = maxima.value + 0.5 * np.einsum("ri,rij,rj->r", maxima.theta, penalties, maxima.theta)
        steady = np.nan_to_num(maxima.information) + 1e-9 * np.eye(len(penalty))
        freedom = len(penalty) - np.trace(np.linalg.solve(steady, penalties), axis1=1, axis2=2)
        score = np.where(maxima.converged, freedom - loglik, np.inf).reshape(-1, tries)
        best = rows * tries + score.argmin(axis=1)
        theta, chosen = maxima.theta[best], grid.ravel()[best]
        grid = chosen[:, None] + _ZOOM * 2.0 / 3.0 ** (zoom + 1)
    return Maxima(theta, loglik[best], maxima.information[best], maxima.converged[best]), np.exp(chosen), freedom[best]


def spline_estimate(problem: Problem, roughness: Array, starts: Array) -> Estimate:
    """The maximum likelihood estimate of a plain spline, or a weakly penalised one where there is none.

    There is none when a run of weeks has no counts: the log curve then sinks there without limit, and may swing
    wildly in any week without a visit.
    """
    objective = problem.objective()
    weak = best_estimate(
        maximise(penalised(objective, WEAK_SMOOTHING * penalty_matrix(problem, roughness)), starts),
        problem.names,
        np.inf,
    )
    if weak.status != "ok":
        return weak
    exact = best_estimate(maximise(objective, weak.values, iterations=30), problem.names)
    if exact.status != "not_converged" and (exact.se[: len(roughness)] <= FLAT_SE).all():
        return exact
    loglik = float(objective(weak.values[None], np.arange(1))[0][0])
    return replace(weak, loglik=loglik).marked(
        "penalised", "the spline has no finite maximum in the weeks without counts"
    )
