"""Join any curve to any family, giving the objective that the solver climbs."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from voltine.abundance.curves.base import Curve
from voltine.abundance.families.base import Likelihood, Observations
from voltine.abundance.families.hierarchical import NegativeBinomialGamma, PoissonGamma
from voltine.abundance.families.poisson import SharedPoisson
from voltine.abundance.families.profiled import Profiled
from voltine.inference.arrays import Array
from voltine.inference.newton import REPLICATE_TOLERANCE, Derivatives, Objective, in_pieces, maximise, penalised

_WORKING_NUMBERS = 200_000
"""How many numbers a piece of the block may spread over, so that it stays in the processor's cache."""


@dataclass(frozen=True)
class Problem:
    """The parameters are the curve's, then the family's."""

    curve: Curve
    likelihood: Likelihood
    n_groups: int

    @classmethod
    def of(cls, curve: Curve, family: str, data: Observations) -> Self:
        """Choose the quickest exact form of the family's likelihood."""
        likelihood: Likelihood
        if family == "poisson_gamma":
            likelihood = PoissonGamma(data)
        elif family == "negative_binomial_gamma":
            likelihood = NegativeBinomialGamma(data)
        elif family == "poisson" and data.n_groups * data.n_cells <= 40 * len(data.count) and data.n_cells <= 366:
            likelihood = SharedPoisson(data)
        else:
            likelihood = Profiled(family, data)
        return cls(curve, likelihood, data.n_groups)

    @property
    def names(self) -> list[str]:
        return [*self.curve.names, *self.likelihood.names]

    @property
    def piece(self) -> int:
        """How many problems to evaluate at a time."""
        return max(1, _WORKING_NUMBERS // (len(self.names) * self.likelihood.width))

    def objective(self, weights: Array | None = None) -> Objective:
        """The log-likelihood with groups counted `weights` (problem, group) times, by default once."""
        split = len(self.curve.names)

        def evaluate(theta: Array, rows: Array) -> Derivatives:
            curve = self.curve.evaluate(theta[:, :split])
            times = np.ones((len(rows), self.n_groups)) if weights is None else weights[rows]
            derivatives, score = self.likelihood.derivatives(curve.log_value, curve.jacobian, theta[:, split:], times)
            derivatives[2][:, :split, :split] -= curve.curvature(score)
            return derivatives

        return in_pieces(evaluate, self.piece)

    def complete(self, curve_starts: Array) -> Array:
        """Append the family's starting values to the curve's."""
        if not self.likelihood.names:
            return curve_starts
        return np.column_stack([curve_starts, self.likelihood.start(self.curve.evaluate(curve_starts).log_value)])

    def abundance(self, theta: Array) -> Array:
        """Each group's N, on (problem, group)."""
        split = len(self.curve.names)
        return self.likelihood.abundance(self.curve.evaluate(theta[:, :split]).log_value, theta[:, split:])

    def deviance(self, theta: Array, loglik: float) -> float:
        """The residual deviance at one parameter vector."""
        return self.likelihood.deviance(theta[len(self.curve.names) :], loglik)

    def refit(self, theta: Array, weights: Array, penalty: Array | None = None) -> Array:
        """The maximum under each row of `weights`, starting from the estimate. NaN where there is none."""
        objective = self.objective(weights)
        # Each group's own derivatives cost the square of their number, though little where zero weights are skipped.
        most_groups = len(weights) * (4 if isinstance(self.likelihood, Profiled) else 0.5)
        if self.n_groups < most_groups and self.curve.n_cells < len(weights):
            objective = self._summed_at(theta, weights, objective)
        objective = objective if penalty is None else penalised(objective, penalty)
        start = np.tile(theta, (len(weights), 1))
        found = maximise(objective, start, tolerance=REPLICATE_TOLERANCE, iterations=100, radius=1.0).where_converged()
        found[weights.sum(axis=1) == 0] = np.nan
        return found

    def _summed_at(self, start: Array, weights: Array, objective: Objective) -> Objective:
        """At their common start, the replicates' derivatives are weighted sums of each group's own."""
        everyone = np.arange(self.n_groups)
        own = self.objective(np.eye(self.n_groups))(np.tile(start, (self.n_groups, 1)), everyone)

        def evaluate(theta: Array, rows: Array) -> Derivatives:
            if not (theta == start).all():
                return objective(theta, rows)
            value, gradient, information = (np.tensordot(weights[rows], part, 1) for part in own)
            return value, gradient, information

        return evaluate
