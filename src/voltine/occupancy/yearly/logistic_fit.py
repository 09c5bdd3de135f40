"""Maximise a likelihood in logistic coefficients, recognise separation, and fall back on a weak penalty."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from voltine.inference.arrays import Array
from voltine.inference.estimate import Estimate, best_estimate
from voltine.inference.newton import REPLICATE_TOLERANCE, Objective, maximise, one_by_one, penalised

Likelihood = Callable[[Array, Array], tuple[float, Array, Array]]
"""From working coefficients and site weights to the log-likelihood, its gradient and its information."""

SEPARATED_SE = 4.0
"""A working coefficient is a change in log odds per standard deviation. An error above this spans 0 to 1."""

PENALTY_SD = 2.5
"""The penalty is the mean square of the fitted log odds, over twice the square of this."""


@dataclass(frozen=True)
class WorkingFit:
    """An estimate on orthonormal columns, with what is needed to refit it and to report it on the real ones."""

    likelihood: Likelihood
    n_sites: int
    working: Estimate
    transform: Array
    penalty: Array | None = None

    @property
    def estimate(self) -> Estimate:
        """The coefficients of the real columns."""
        return self.working.transformed(self.transform)

    def refit(self, weights: Array) -> Array:
        """Working coefficients under each row of site weights, or NaN."""
        objective = _objective(self.likelihood, weights, self.penalty)
        start = np.tile(self.working.values, (len(weights), 1))
        return maximise(objective, start, tolerance=REPLICATE_TOLERANCE, iterations=60).where_converged()


def usable(status: str) -> bool:
    """Whether a fit with this status gives maps and indices."""
    return status in ("ok", "penalised")


def _objective(likelihood: Likelihood, weights: Array, penalty: Array | None = None) -> Objective:
    objective = one_by_one(lambda theta, row: likelihood(theta, weights[row % len(weights)]))
    return objective if penalty is None else penalised(objective, penalty)


def fit_logistic(
    likelihood: Likelihood,
    n_sites: int,
    starts: Array,
    transform: Array,
    names: Sequence[str],
    moments: Array | None,
) -> WorkingFit:
    """The maximum likelihood estimate or, if that is flat or on a boundary, the penalised one.

    `moments` is the mean of xx' over the working columns, wherever the log odds are to be kept moderate. None
    switches the penalty off.
    """
    once = np.ones((1, n_sites))
    maxima = maximise(_objective(likelihood, once), starts, tolerance=1e-7, iterations=50)
    found = best_estimate(maxima, names, flat_se=np.inf)
    size = np.abs(found.values).max()
    if (found.se > SEPARATED_SE).any() or (found.status != "ok" and size > 10):
        separated = size > 5
        reason = "fitted probabilities run to 0 or 1" if separated else "the data do not determine every coefficient"
        found = found.marked("boundary" if separated else "singular", reason)
    penalty = None
    if moments is not None and found.status != "ok":
        penalty = moments / PENALTY_SD**2
        start = np.vstack([starts[0], found.values / max(size / 2, 1)])
        weak = best_estimate(maximise(_objective(likelihood, once, penalty), start), names)
        if weak.status == "ok":
            loglik = likelihood(weak.values, once[0])[0]
            found = replace(weak, loglik=loglik).marked(
                "penalised", f"{found.status} without the penalty: {found.reason}"
            )
    if not usable(found.status):
        found = replace(found, covariance=found.covariance * np.nan)
    return WorkingFit(likelihood, n_sites, found, transform, penalty)
