"""Fit the flight model, with a likelihood that is scaled to the scatter of the cell-years."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from voltine.inference.arrays import Array
from voltine.inference.smooths.laplace import SmoothFit, first_deviations, settle
from voltine.occupancy.flight_dates.model import Evaluation, FlightModel
from voltine.occupancy.unfittable import Unfittable, careful_arithmetic

_LEAST_DISPERSION = 0.05
_SMALL_CHANGE = 0.1
"""A fit is made again if the scatter differs by more than this share from what it was scaled to."""


@dataclass
class _QuasiLikelihood:
    """The likelihood over a dispersion. It keeps its last evaluation, which is usually that of the mode."""

    model: FlightModel
    dispersion: float
    last: tuple[Array, Evaluation] | None = None

    def evaluate(self, theta: Array) -> Evaluation:
        if self.last is None or self.last[0] is not theta:
            self.last = (theta, self.model.evaluate(theta))
        return self.last[1]

    def __call__(self, theta: Array) -> tuple[float, Array, Array]:
        found = self.evaluate(theta)
        return found.loglik / self.dispersion, found.gradient / self.dispersion, found.information / self.dispersion

    def expansion(self, theta: Array, deviations: Array) -> SmoothFit:
        return SmoothFit(self.model.penalties, deviations, theta, *self(theta))

    def scatter(self, fit: SmoothFit) -> float:
        """Return the variance of the cell-years' scores for the slide, over what the multinomial expects of them."""
        found = self.evaluate(fit.mode)
        slides = [self.model.slots_of(term) for term in self.model.terms if term.departure == 0]
        shrunk = fit.precision * np.diag(fit.covariance)
        used = 1 + sum(np.sum(1 - shrunk[block]) for block in slides)
        information = found.own_information[:, 0]
        if not information @ information > 0:  # a level curve has no slide to scatter
            return 1.0
        n_equal = information.sum() ** 2 / (information @ information)
        ratio = found.scores[:, 0] @ found.scores[:, 0] / information.sum()
        return max(float(ratio / max(1 - used / n_equal, 0.25)), _LEAST_DISPERSION)


@dataclass(frozen=True, kw_only=True)
class FlightFit:
    """A model at its posterior mode."""

    model: FlightModel
    smooth: SmoothFit
    dispersion: float
    """This is below 1 if most visits in the flight find the species, and above if cells have early and late years."""
    scores: Array
    """The scaled likelihood's derivative in each departure, on (cell-year, departure)."""

    @classmethod
    def of(cls, model: FlightModel, simpler: "FlightFit | None" = None) -> Self:
        """Find the mode, starting from the fit of a simpler model if there is one.

        Raises:
            Unfittable: If there is no mode.
        """
        start = np.zeros(model.size)
        deviations = first_deviations(model.penalties)
        likelihood = _QuasiLikelihood(model, 1.0)
        if simpler:
            start = model.taken_from(simpler.model, simpler.smooth.mode)
            likelihood.dispersion = simpler.dispersion
        with careful_arithmetic():
            smooth = settle(likelihood.expansion(start, deviations), likelihood)
            before = likelihood.dispersion
            likelihood.dispersion = likelihood.scatter(smooth)
            rescaled = likelihood.expansion(smooth.mode, smooth.deviations)
            if simpler and abs(likelihood.dispersion / before - 1) > _SMALL_CHANGE:
                smooth = settle(rescaled, likelihood)
            else:
                smooth = replace(rescaled, converged=smooth.converged)
            is_proper = smooth.converged and np.isfinite(smooth.covariance).all()
        if not is_proper:
            raise Unfittable("not_converged", "the gradient did not vanish")
        scores = likelihood.evaluate(smooth.mode).scores / likelihood.dispersion
        return cls(model=model, smooth=smooth, dispersion=likelihood.dispersion, scores=scores)

    @cached_property
    def log_curve(self) -> Array:
        """The log of the typical curve on each of the spline's days, less that of its peak."""
        values = self.model.spline.columns @ self.smooth.mode[self.model.curve]
        return values - values.max()

    @cached_property
    def aligned_weeks(self) -> Array:
        """Each visit's week, less the slide of its cell-year."""
        repeats = self.model.repeats
        return repeats.visits.week - self.model.departures_at(self.smooth.mode)[repeats.run, 0]

    def errors_against(self, day: int) -> Array:
        """Return the standard error of the log curve on each of the spline's days, less that on one of them."""
        curve = self.model.curve
        contrasts = self.model.spline.columns - self.model.spline.columns[day]
        return np.sqrt(np.vecdot(contrasts @ self.smooth.covariance[curve, curve], contrasts))

    @cached_property
    def change_with_lists(self) -> Array:
        """How far one Newton step would move the coefficients, were the length of each list taken for its effort.

        A list is long if its recorder looked hard, but also if many species were flying, and nothing tells which.
        """
        longer = replace(self.model, reads_lists=True)
        start = longer.taken_from(self.model, self.smooth.mode)
        expansion = _QuasiLikelihood(longer, self.dispersion).expansion(start, self.smooth.deviations)
        return self.model.taken_from(longer, expansion.newton_target()) - self.smooth.newton_target()
