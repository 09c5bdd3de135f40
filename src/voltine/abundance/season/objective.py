"""Join any curve to any family, giving the objective that the solver climbs."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from voltine.abundance.curves.base import Curve
from voltine.abundance.curves.broods import BroodCurve
from voltine.abundance.families.base import Likelihood, Observations
from voltine.abundance.families.hierarchical import NegativeBinomialGamma, PoissonGamma
from voltine.abundance.families.poisson import SharedPoisson
from voltine.abundance.families.profiled import Profiled
from voltine.abundance.season.flight_curve import Flight
from voltine.abundance.season.replicates import climb, climb_sparingly, summed_at
from voltine.abundance.season.site_by_site import SiteBySite
from voltine.abundance.season.site_curves.likelihood import FAMILIES, SiteLikelihood
from voltine.inference.arrays import Array
from voltine.inference.newton import Derivatives, Objective, in_pieces, penalised

_WORKING_NUMBERS = 200_000
"""How many numbers a piece of the block may spread over, so that it stays in the processor's cache."""


@dataclass(frozen=True)
class Problem:
    """The parameters are the curve's, then the family's."""

    curve: Curve
    likelihood: Likelihood
    n_groups: int
    by_site: SiteLikelihood | SiteBySite | None = None
    """A quicker way to the same derivatives, where sites have curves of their own."""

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

    @classmethod
    def over(cls, flight: Flight, family: str) -> Self:
        """Join a flight curve to a family, site by site where that is quicker."""
        curve = flight.seen
        data = flight.observations()
        problem = cls.of(curve, family, data)
        if flight.is_shared:
            return problem
        is_profiled = isinstance(problem.likelihood, Profiled)
        few_share_a_curve = 2 * len(np.unique(flight.profile)) > data.n_groups
        if family in FAMILIES and (is_profiled or few_share_a_curve) and flight.site_terms is not None:
            profiled = Profiled(family, data)
            fused = SiteLikelihood.of(profiled, flight.counts, flight.site_terms, flight.exposure, len(curve.names))
            return replace(problem, by_site=fused)
        if is_profiled and few_share_a_curve and isinstance(curve, BroodCurve):
            return replace(problem, by_site=SiteBySite.of(curve, flight.profile, family, data))
        return problem

    @property
    def names(self) -> list[str]:
        return [*self.curve.names, *self.likelihood.names]

    @property
    def piece(self) -> int:
        """How many problems to evaluate at a time."""
        return max(1, _WORKING_NUMBERS // (len(self.names) * self.likelihood.width))

    def objective(self, weights: Array | None = None) -> Objective:
        """The log-likelihood with groups counted `weights` (problem, group) times, by default once."""
        general = self._general_objective(weights)
        by_site = self.by_site
        if by_site is None:
            return general

        def evaluate(theta: Array, rows: Array) -> Derivatives:
            derivatives = by_site.derivatives(theta, self._weights_of(rows, weights))
            beyond = ~_are_finite(derivatives)
            if beyond.any():
                for part, redone in zip(derivatives, general(theta[beyond], rows[beyond]), strict=True):
                    part[beyond] = redone
            return derivatives

        return evaluate

    def _weights_of(self, rows: Array, weights: Array | None) -> Array:
        return np.ones((len(rows), self.n_groups)) if weights is None else weights[rows]

    def _general_objective(self, weights: Array | None) -> Objective:
        split = len(self.curve.names)

        def evaluate(theta: Array, rows: Array) -> Derivatives:
            curve = self.curve.evaluate(theta[:, :split])
            times = self._weights_of(rows, weights)
            derivatives, score = self.likelihood.derivatives(curve.log_value, curve.jacobian, theta[:, split:], times)
            derivatives[2][:, :split, :split] -= curve.curvature(score)
            return derivatives

        return in_pieces(evaluate, self.piece)

    def complete(self, curve_starts: Array) -> Array:
        """Append the family's starting values to the curve's."""
        if not self.likelihood.names:
            return curve_starts
        return np.column_stack([curve_starts, self.likelihood.start(self.curve.values(curve_starts))])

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
        own = self._of_each_group(theta, len(weights))
        if own is not None:
            objective = summed_at(theta, own, weights, objective)
        objective = objective if penalty is None else penalised(objective, penalty)
        start = np.tile(theta, (len(weights), 1))
        found = climb(objective, start) if self.by_site is None else climb_sparingly(objective, start)
        found[weights.sum(axis=1) == 0] = np.nan
        return found

    def _of_each_group(self, theta: Array, n_replicates: int) -> Derivatives | None:
        """Return each group's own derivatives at one parameter vector, unless they would cost more than they save."""
        if self.by_site is not None:
            if len(theta) ** 2 > 4 * n_replicates:  # they would take far more memory than the weights do
                return None
            with np.errstate(all="ignore"):
                own = self.by_site.of_each_site(theta)
            return own if _are_finite(own).all() else None
        # Here they cost the square of the groups' number, though little where zero weights are skipped.
        most_groups = n_replicates * (4 if isinstance(self.likelihood, Profiled) else 0.5)
        if self.n_groups >= most_groups or self.curve.n_cells >= n_replicates:
            return None
        return self.objective(np.eye(self.n_groups))(np.tile(theta, (self.n_groups, 1)), np.arange(self.n_groups))


def _are_finite(derivatives: Derivatives) -> Array:
    """Return whether all the numbers of each row are finite."""
    value, gradient, information = derivatives
    return np.isfinite(value) & np.isfinite(gradient).all(axis=1) & np.isfinite(information).all(axis=(1, 2))
