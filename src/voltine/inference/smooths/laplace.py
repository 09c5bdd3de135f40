"""Fit penalised coefficients and their deviations together, by Laplace's approximation.

At each point the log-likelihood is replaced by its quadratic expansion, under which the coefficients integrate out
exactly. Each deviation in turn moves to its most probable value there, which is the point that Fellner–Schall updates
converge to, and the coefficients take a Newton step.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Generic, Self, TypeVar

import numpy as np
from scipy import linalg

from voltine.inference.arrays import Array
from voltine.inference.smooths.penalties import Evidence, Penalty, places, precisions

Information = TypeVar("Information")

LogLikelihood = Callable[[Array], tuple[float, Array, Information]]
"""A function from coefficients to the log-likelihood, its gradient and its information."""

GAIN_TOLERANCE = 0.01
"""The fit has converged when Newton's step, with the deviations just updated, would gain less than this."""

_SETTLED_GAIN = 30.0
"""The deviations wait until a step gains less than this, as the expansion is poor before then."""

_MOST_EVALUATIONS = 150
_DEVIATION_DRAWS = 25


@dataclass(frozen=True)
class Expansion(ABC, Generic[Information]):
    """The likelihood's expansion about `mode`, under these deviations. A subclass says how the information is held."""

    penalties: tuple[Penalty, ...]
    deviations: Array
    mode: Array
    loglik: float
    gradient: Array
    information: Information
    converged: bool = False
    evaluations: int = 1

    @property
    def precision(self) -> Array:
        return precisions(self.penalties, self.deviations)

    @property
    def log_posterior(self) -> float:
        return self.loglik - 0.5 * float(self.precision @ self.mode**2)

    def gain(self, target: Array) -> float:
        """Return what the log-posterior should gain by a step to the expansion's mode."""
        return 0.5 * float((target - self.mode) @ (self.gradient - self.precision * self.mode))

    def moved_to(self, theta: Array, log_likelihood: LogLikelihood[Information]) -> Self:
        """Return the expansion about another point."""
        with np.errstate(all="ignore"):  # a trial point may overflow; it is then rejected
            value, gradient, information = log_likelihood(theta)
        is_finite = np.isfinite(value + gradient.sum() + self._total(information))
        return replace(
            self,
            mode=theta,
            loglik=value if is_finite else -np.inf,
            gradient=gradient,
            information=information,
            evaluations=self.evaluations + 1,
        )

    @staticmethod
    @abstractmethod
    def _total(information: Information) -> float:
        """Return the sum of the information's entries."""

    @abstractmethod
    def newton_target(self) -> Array:
        """Return the mode of the expansion."""

    @abstractmethod
    def concave(self) -> Self:
        """Turn downward any upward curvature of the likelihood that the priors cannot outweigh twice over."""

    @abstractmethod
    def updated(self, target: Array, reach: Array) -> tuple[Self, Array]:
        """Move each deviation to its most probable value within a factor exp(`reach`), and Newton's target with it."""


Expanded = TypeVar("Expanded", bound=Expansion[Any])


@dataclass(frozen=True)
class SmoothFit(Expansion[Array]):
    """An expansion whose information is a dense matrix."""

    @staticmethod
    def _total(information: Array) -> float:
        return float(information.sum())

    @cached_property
    def covariance(self) -> Array:
        """The covariance of the coefficients, were the deviations known."""
        inverse = np.tril(linalg.lapack.dpotri(_factor(self.information, self.precision), lower=True)[0])
        return inverse + np.tril(inverse, -1).T

    @property
    def freedom(self) -> float:
        """The effective number of coefficients."""
        return float(len(self.mode) - self.precision @ np.diag(self.covariance))

    def newton_target(self) -> Array:
        return self.mode + self.covariance @ (self.gradient - self.precision * self.mode)

    def updated(self, target: Array, reach: Array) -> tuple[Self, Array]:
        deviations, target = _updated_deviations(self, target, reach)
        return replace(self, deviations=deviations), target

    def concave(self) -> Self:
        try:
            _factor(self.information, self.precision / 2)
        except linalg.LinAlgError:
            scale = (np.abs(np.diag(self.information)) + self.precision) ** 0.5
            curvatures, axes = np.linalg.eigh(self.information / np.outer(scale, scale))
            axes *= scale[:, None]
            return replace(self, information=(axes * np.abs(curvatures)) @ axes.T)
        return self

    def evidence(self) -> dict[int, Evidence]:
        """Return what the data say of each estimated deviation, by its penalty's place."""
        found = {}
        for at, (penalty, block) in enumerate(zip(self.penalties, places(self.penalties).values(), strict=True)):
            if penalty.estimated and penalty.size:
                found[at] = Evidence.of(self.mode[block], self.covariance[block, block], self.deviations[at], penalty)
        return found

    def draws(self, count: int, random: np.random.Generator) -> tuple[Array, Array]:
        """Return coefficients on (draw, coefficient) that carry the deviations' uncertainty, and the deviations used.

        Those are a Latin hypercube over each one's posterior, with the others held at their modes.
        """
        deviations = np.tile(self.deviations, (_DEVIATION_DRAWS, 1))
        for at, evidence in self.evidence().items():
            levels = (random.permutation(_DEVIATION_DRAWS) + 0.5) / _DEVIATION_DRAWS
            deviations[:, at] = evidence.quantiles(self.deviations[at], levels)
        draws = random.standard_normal((count, len(self.mode)))
        for number, drawn in enumerate(deviations):
            precision = precisions(self.penalties, drawn)
            rows = slice(number, None, _DEVIATION_DRAWS)
            factor = _factor(self._positive_information, precision)
            shift = linalg.cho_solve((factor, True), (self.precision - precision) * self.mode, check_finite=False)
            noise = linalg.solve_triangular(factor, draws[rows].T, lower=True, trans="T", check_finite=False)
            draws[rows] = self.mode + shift + noise.T
        return draws, deviations

    @cached_property
    def _positive_information(self) -> Array:
        """The information without its upward curvature, so that it gives a proper posterior under any deviations."""
        scale = np.outer(self.precision, self.precision) ** 0.5
        curvatures, axes = np.linalg.eigh(self.information / scale)
        return (axes * np.maximum(curvatures, 0)) @ axes.T * scale


def _factor(information: Array, precision: Array) -> Array:
    return linalg.cholesky(information + np.diag(precision), lower=True, check_finite=False)


def fit_smooths(
    log_likelihood: LogLikelihood[Array], penalties: Sequence[Penalty], start: Array, deviations: Array | None = None
) -> SmoothFit:
    """Find the posterior mode of the coefficients, at the most probable deviations.

    Args:
        log_likelihood: The likelihood of the coefficients, with its two derivatives.
        penalties: The priors of the coefficients, in their order.
        start: The coefficients to start from.
        deviations: The priors' deviations to start from. By default they are their own starts.

    Returns:
        The likelihood's expansion about the last point that was reached, and whether that is the mode.

    >>> data = np.array([3.0, -3.0, 3.0, -3.0] * 25)
    >>> normal = lambda theta: (-0.5 * ((data - theta) ** 2).sum(), data - theta, np.eye(100))
    >>> fit = fit_smooths(normal, [Penalty("effects", 100, scale=1.0)], np.zeros(100))
    >>> fit.converged, round(float(fit.deviations[0]) ** 2)
    (True, 8)
    """
    deviations = first_deviations(penalties) if deviations is None else deviations
    return settle(SmoothFit(tuple(penalties), deviations, start, *log_likelihood(start)), log_likelihood)


def first_deviations(penalties: Sequence[Penalty]) -> Array:
    """Return the deviations from which a fit starts."""
    return np.array([penalty.start or penalty.scale for penalty in penalties])


def settle(fit: Expanded, log_likelihood: LogLikelihood[Any]) -> Expanded:
    """Move an expansion of the likelihood to the posterior mode, and its deviations to their most probable values."""
    reach = np.ones(len(fit.penalties))  # how far each log deviation may move, which shrinks when it turns back
    last_move = np.zeros(len(fit.penalties))
    settled = False
    while np.isfinite(fit.loglik) and fit.evaluations < _MOST_EVALUATIONS:
        fit = fit.concave()
        target = fit.newton_target()
        settled = settled or fit.gain(target) < _SETTLED_GAIN
        if settled:
            deviations = fit.deviations
            fit, target = fit.updated(target, reach)
            move = np.log(fit.deviations / deviations)
            reach = np.where(move * last_move < 0, np.maximum(np.abs(move), reach / 4) / 2, np.minimum(1.5 * reach, 1))
            last_move = move
            if fit.gain(target) < GAIN_TOLERANCE and np.abs(move).max() < 0.05:
                return replace(fit, converged=True)
        before = fit.mode
        fit = _climb(fit, target, log_likelihood)
        if fit.mode is before:  # no step climbs, which near the mode is the likelihood's own rounding
            return replace(fit, converged=settled and fit.gain(target) < 0.5)
    return fit


def _updated_deviations(fit: SmoothFit, mean: Array, reach: Array) -> tuple[Array, Array]:
    """Update each deviation in turn, and the coefficients' normal posterior with it. Returns them and its mean."""
    deviations = fit.deviations.copy()
    covariance = fit.covariance.copy()
    for at, (penalty, block) in enumerate(zip(fit.penalties, places(fit.penalties).values(), strict=True)):
        if not (penalty.estimated and penalty.size):
            continue
        old = deviations[at]
        evidence = Evidence.of(mean[block], covariance[block, block], old, penalty)
        deviations[at] = min(evidence.best(old, reach[at]), penalty.largest)
        # Woodbury's identity for a change in the block's precision, with any upward curvature left as it was.
        across = covariance[:, block] @ evidence.axes
        change = deviations[at] ** -2 - old**-2
        damping = change / (1 + change / (evidence.information + old**-2))
        mean = mean - across @ (damping * (evidence.axes.T @ mean[block]))
        covariance -= (across * damping) @ across.T
    return deviations, mean


def _climb(fit: Expanded, target: Array, log_likelihood: LogLikelihood[Any]) -> Expanded:
    """Step towards the target, shortening the step until the posterior rises. The mode stays if it never does."""
    evaluations = fit.evaluations
    step = target - fit.mode
    step /= max(1, np.abs(step / np.maximum(fit.precision**-0.5, 1)).max() / 3)
    for attempt in range(6):
        trial = fit.moved_to(fit.mode + step / 3**attempt, log_likelihood)
        evaluations += 1
        if trial.log_posterior > fit.log_posterior:
            return replace(trial, evaluations=evaluations)
    return replace(fit, evaluations=evaluations)
