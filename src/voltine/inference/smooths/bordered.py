"""Laplace's approximation with one factor of very many levels, whose effects are eliminated instead of inverted.

The information is a dense block H with a border: the levels' information A with the dense coefficients, and the
diagonal D of their information with each other. With their prior precision λ, the dense coefficients then have

    information H − A'(D + λ)⁻¹A

The gradient is exact, and so is the mode. Leaving out the information between two levels only shortens Newton's steps,
and leaves the levels a little too certain.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from voltine.inference.arrays import Array, blocks
from voltine.inference.smooths.laplace import Expansion, SmoothFit
from voltine.inference.smooths.penalties import Evidence

_LEVELS_AT_A_TIME = 4096


@dataclass(frozen=True)
class Bordered:
    """An information matrix: `dense` is H, `across` is A on (level, dense coefficient), and `diagonal` is D."""

    dense: Array
    across: Array
    diagonal: Array


@dataclass(frozen=True)
class BorderedFit(Expansion[Bordered]):
    """An expansion whose last prior is that of the levels, and whose last coefficients are their effects."""

    @staticmethod
    def _total(information: Bordered) -> float:
        return float(information.dense.sum() + information.diagonal.sum())

    @property
    def _n_dense(self) -> int:
        return len(self.information.dense)

    @cached_property
    def _level_information(self) -> Array:
        """D, with any upward curvature turned downward."""
        return np.abs(self.information.diagonal)

    @cached_property
    def _level_variance(self) -> Array:
        """(D + λ)⁻¹, which is each level's variance given the dense coefficients."""
        return 1 / (self._level_information + self.deviations[-1] ** -2)

    @cached_property
    def _level_score(self) -> Array:
        """The gradient of the log-posterior in the levels."""
        return self.gradient[self._n_dense :] - self.mode[self._n_dense :] / self.deviations[-1] ** 2

    @cached_property
    def reduced(self) -> SmoothFit:
        """The expansion in the dense coefficients, with the levels integrated out and no upward curvature."""
        across = self.information.across
        information = self.information.dense.copy()
        root = np.sqrt(self._level_variance).astype(across.dtype)
        for levels in blocks(len(across), _LEVELS_AT_A_TIME):
            scaled = across[levels] * root[levels, None]
            information -= scaled.T @ scaled
        level_step = (self._level_variance * self._level_score).astype(across.dtype)
        return SmoothFit(
            penalties=self.penalties[:-1],
            deviations=self.deviations[:-1],
            mode=self.mode[: self._n_dense],
            loglik=self.loglik,
            gradient=self.gradient[: self._n_dense] - level_step @ across,
            information=information,
            converged=self.converged,
            evaluations=self.evaluations,
        ).concave()

    def concave(self) -> Self:
        return self  # `reduced` and `_level_information` see to it

    def newton_target(self) -> Array:
        return self._with_levels(self.reduced.newton_target())

    def _with_levels(self, dense_target: Array) -> Array:
        """Return these dense coefficients, followed by the levels' most probable effects given them."""
        across = self.information.across
        dense_step = (dense_target - self.mode[: self._n_dense]).astype(across.dtype)
        level_step = self._level_variance * (self._level_score - across @ dense_step)
        return np.concatenate([dense_target, self.mode[self._n_dense :] + level_step])

    def evidence(self, effects: Array) -> Evidence:
        """Return what the data say of the levels' deviation, given the levels' most probable effects."""
        axes = np.empty((0, 0))  # they are the levels themselves
        return Evidence(axes, self._level_information, effects / self._level_variance, self.penalties[-1].scale)

    def updated(self, target: Array, reach: Array) -> tuple[Self, Array]:
        reduced, _ = self.reduced.updated(target[: self._n_dense], reach[:-1])
        deviation = self.deviations[-1]
        if self.penalties[-1].estimated:
            deviation = self.evidence(target[self._n_dense :]).best(deviation, reach[-1])
            deviation = min(deviation, self.penalties[-1].largest)
        fit = replace(self, deviations=np.append(reduced.deviations, deviation))
        return fit, fit.newton_target()

    @property
    def freedom(self) -> float:
        """The effective number of coefficients, with the levels'."""
        return self.reduced.freedom + float(self._level_information @ self._level_variance)

    def through_dense(self, gradients: Array) -> Array:
        """Return what gradients in the levels add to those in the dense coefficients, which the levels follow."""
        across = self.information.across
        return -((gradients * self._level_variance).astype(across.dtype) @ across)

    def own_covariance(self, gradients: Array) -> Array:
        """Return the covariance that the levels give quantities with these gradients, given the dense coefficients."""
        return (gradients * self._level_variance) @ gradients.T
