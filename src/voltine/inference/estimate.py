"""Estimates with their covariance and status, and the delta method."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from voltine.inference.arrays import Array
from voltine.inference.frames import parameter_table
from voltine.inference.newton import Maxima

Z95 = 1.959963984540054

FLAT_SE = 20.0
"""A standard error above this, on a log or logit scale, means that the data say nothing about a parameter."""

_WELL_CONDITIONED = 1e10
"""Below this, no curvature can be at the floor, and Cholesky's quicker method gives the same covariance."""


@dataclass(frozen=True)
class Estimate:
    """Parameters on their link scales. `status` is `ok` or names what went wrong, and `reason` explains it."""

    names: tuple[str, ...]
    values: Array
    covariance: Array
    loglik: float
    status: str = "ok"
    reason: str = ""

    @classmethod
    def failed(cls, status: str, reason: str, names: Sequence[str] = ()) -> Self:
        """The estimate of a model that could not be fitted."""
        size = len(names)
        return cls(tuple(names), np.full(size, np.nan), np.full((size, size), np.nan), np.nan, status, reason)

    @property
    def se(self) -> Array:
        """Standard errors."""
        return np.sqrt(self.covariance.diagonal())

    @property
    def aic(self) -> float:
        """Akaike's information criterion, counting the parameters in `names`."""
        return 2 * len(self.names) - 2 * self.loglik

    def table(self) -> pd.DataFrame:
        """One row per parameter: `parameter`, `estimate` and `se`."""
        return parameter_table(self.names, self.values, self.se)

    def draws(self, count: int, random: np.random.Generator) -> Array:
        """Parameter vectors from the estimate's normal approximation, or NaN where it has none."""
        if not np.isfinite(self.covariance).all():
            return np.full((count, len(self.names)), np.nan)
        return self.values + random.standard_normal((count, len(self.names))) @ square_root(self.covariance)

    def noting(self, *notes: str) -> Self:
        """The same estimate, with any notes after its reason."""
        return replace(self, reason="; ".join(filter(None, [self.reason, *notes]))) if notes else self

    def transformed(self, matrix: Array) -> Self:
        """The estimate of `matrix` times the parameters."""
        return replace(self, values=matrix.dot(self.values), covariance=matrix.dot(self.covariance).dot(matrix.T))

    def marked(self, status: str, reason: str) -> Self:
        """The same numbers under another status."""
        return replace(self, status=status, reason=reason)


def direction(
    lower: float, upper: float, *, rising: str, falling: str, unclear: str = "no clear change", rounding: float = 0.0
) -> str:
    """Return the word for a change whose limits are both above zero, both below it, or neither, beyond any rounding.

    >>> direction(-3, -1, rising="later", falling="earlier"), direction(-3, 1, rising="later", falling="earlier")
    ('earlier', 'no clear change')
    """
    if lower > rounding:
        return rising
    if upper < -rounding:
        return falling
    return unclear


def square_root(covariance: Array) -> Array:
    """The symmetric square root, which exists where Cholesky's would fail and varies smoothly with its input."""
    variances, axes = np.linalg.eigh(covariance)
    return (axes * np.sqrt(np.maximum(variances, 0))) @ axes.T


def _covariance(information: Array) -> Array:
    """Invert an information matrix, with a floor under its curvatures."""
    from scipy.linalg import lapack  # here, as many jobs read estimates and fit nothing

    factor, failed = lapack.dpotrf(information, lower=True)
    if factor.size and not failed:
        root, _ = lapack.dtrtri(factor, lower=True)
        covariance = root.T.dot(root)
        if covariance.trace() * max(information.trace(), 1.0) < _WELL_CONDITIONED:
            return covariance
    curvatures, axes = np.linalg.eigh(information)
    floor = max(1e-10, 1e-15 * curvatures.max(initial=0))
    return (axes / np.maximum(curvatures, floor)) @ axes.T


def best_estimate(maxima: Maxima, names: Sequence[str], flat_se: float = FLAT_SE) -> Estimate:
    """The best of several starts, with the status that its gradient and Hessian justify.

    A flat direction gets a huge variance, never the zero that a pseudo-inverse would give it.
    """
    row = maxima.best()
    theta, information = maxima.theta[row], maxima.information[row]
    if not (math.isfinite(maxima.value[row]) and np.isfinite(information).all()):
        return Estimate.failed("not_converged", "the likelihood is not finite at any start", names)
    estimate = Estimate(tuple(names), theta, _covariance(information), float(maxima.value[row]))
    if not maxima.converged[row]:
        return estimate.marked("not_converged", "the gradient did not vanish")
    flat = estimate.se > flat_se
    if not flat.any():
        return estimate
    which = ", ".join(np.array(list(names))[flat])
    if (np.abs(theta[flat]) > 5).any():
        return estimate.marked("boundary", f"at the edge of the parameter space: {which}")
    return estimate.marked("singular", f"the data do not determine: {which}")


def delta_se(gradient: Array, covariance: Array) -> Array:
    """Standard errors of functions of the parameters, from their gradients (function, parameter)."""
    return np.sqrt(np.maximum(((gradient @ covariance) * gradient).sum(axis=-1), 0))


def derived(function: Callable[[Array], Array], estimate: Estimate) -> tuple[Array, Array]:
    """Values and delta-method errors of `function`, which maps (row, parameter) to (row, quantity).

    This serves reports, once per fit, so central differences are accurate and quick enough.
    """
    size, step = len(estimate.values), 1e-5
    values = function(estimate.values + step * np.vstack([np.zeros(size), np.eye(size), -np.eye(size)]))
    return values[0], delta_se((values[1 : size + 1] - values[size + 1 :]).T / (2 * step), estimate.covariance)


def undetermined(function: Callable[[Array], Array], estimate: Estimate, at_estimate: Array) -> Array:
    """Which quantities move when the estimate slides along its flat directions, and so deserve no interval."""
    if np.trace(estimate.covariance) <= FLAT_SE**2:  # there can be no such direction
        return np.isnan(at_estimate) | (estimate.status == "not_converged")
    variances, axes = np.linalg.eigh(estimate.covariance)
    slides = 3 * axes[:, variances > FLAT_SE**2].T
    values = function(estimate.values + np.vstack([np.zeros(len(variances)), slides, -slides]))
    return ~np.isclose(values, values[0], rtol=1e-3, atol=0).all(axis=0) | (estimate.status == "not_converged")


def best_candidate(criteria: Sequence[float], usable: Sequence[bool]) -> int:
    """Return the place of the usable candidate with the lowest criterion. If none is usable, all are considered."""
    return min(range(len(criteria)), key=lambda at: (not usable[at], np.nan_to_num(criteria[at], nan=np.inf)))
