"""A flight curve whose logarithm is a spline (thesis, sections 4.1 and 5.2.6)."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from voltine.abundance.curves.base import CurveValues
from voltine.inference.arrays import Array


@dataclass(frozen=True)
class SplineCurve:
    """log a = Bθ, scaled so that the curve sums to one over the season."""

    basis: Array
    roughness: Array
    """The matrix S for which θ'Sθ measures how much the log curve bends."""

    @classmethod
    def cubic(cls, times: Array, size: int) -> Self:
        """`size` cubic B-splines on equally spaced knots, less the direction that only rescales the curve."""
        from scipy.interpolate import BSpline

        knots = np.pad(np.linspace(times[0], times[-1], size - 2), 3, mode="edge")
        bend = np.diff(contrasts(size), 2, axis=0)
        return cls(BSpline.design_matrix(times, knots, 3).toarray() @ contrasts(size), bend.T @ bend)

    @classmethod
    def natural(cls, times: Array, visited: Array, size: int) -> Self:
        """A cubic regression spline with knots at quantiles of the visited times, and straight beyond them."""
        from scipy.interpolate import CubicSpline

        knots = np.quantile(visited, np.linspace(0, 1, min(size, len(visited))))
        spline = CubicSpline(knots, contrasts(len(knots)), bc_type="natural")
        inside = times.clip(knots[0], knots[-1])
        bend, width = spline(knots, 2), np.diff(knots)[:, None]
        middle, change = (bend[1:] + bend[:-1]) / 2, np.diff(bend, axis=0)
        roughness = (middle * width).T @ middle + (change * width).T @ change / 12
        return cls(spline(inside) + spline(inside, 1) * (times - inside)[:, None], roughness)

    @property
    def names(self) -> list[str]:
        return [f"spline{number + 1}" for number in range(self.basis.shape[1])]

    @property
    def n_cells(self) -> int:
        return len(self.basis)

    def values(self, theta: Array) -> Array:
        return np.exp(self.evaluate(theta).log_value)

    def evaluate(self, theta: Array) -> CurveValues:
        linear = theta @ self.basis.T
        linear -= linear.max(axis=1, keepdims=True)
        value = np.exp(linear)
        total = value.sum(axis=1, keepdims=True)
        value /= total
        jacobian = self.basis - (value @ self.basis)[:, None, :]

        def curvature(score: Array) -> Array:
            return -(jacobian * (score.sum(axis=1, keepdims=True) * value)[:, :, None]).mT @ jacobian

        return CurveValues(linear - np.log(total), jacobian, curvature)


def contrasts(size: int) -> Array:
    """Orthonormal columns that span the coefficient vectors summing to zero."""
    return np.linalg.qr(np.ones((size, 1)), mode="complete").Q[:, 1:]
