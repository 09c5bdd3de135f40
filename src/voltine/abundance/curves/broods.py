"""A flight curve that is a sum of broods of any shape, ordered by positive gaps between their means."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol, Self

import numpy as np

from voltine.abundance.curves.base import CurveValues
from voltine.abundance.curves.brood_kernels import add_broods, brood_curvature, split_predictors
from voltine.inference.arrays import Array

SIZE, GAP, SPREAD, SURVIVAL = range(4)
"""A brood's slots: its log size, the log gap to its mean, its log standard deviation, and logit survival."""


class Shape(Protocol):
    """One brood's shape s through the season, as a function of parameters on (row, parameter)."""

    def __call__(self, parameters: Array) -> tuple[Array, Array, Array]:
        """Return log s on (row, time), then s'/s and s''/s."""

    def values(self, parameters: Array) -> Array:
        """Return s alone."""


class Coefficients(NamedTuple):
    """Some parameters, and the columns (profile, parameter) through which they enter a slot of some broods."""

    names: Sequence[str]
    columns: Array
    slot: int
    broods: Sequence[int]


@dataclass(frozen=True)
class BroodCurve:
    """Every predictor is linear in the parameters, so shared spreads and slopes are only a matter of `design`."""

    names: list[str]
    design: Array
    """On (profile, brood, slot, parameter)."""
    shape: Shape
    n_times: int
    normalise: bool = True
    """Whether brood sizes are turned into weights that sum to one."""

    @classmethod
    def assemble(cls, groups: Sequence[Coefficients], shape: Shape, n_times: int, *, normalise: bool = True) -> Self:
        """Lay groups of coefficients into one design. Groups that use the same name share that parameter."""
        names = list(dict.fromkeys(name for group in groups for name in group.names))
        broods, slots = 1 + max(max(group.broods) for group in groups), 1 + max(group.slot for group in groups)
        design = np.zeros((len(groups[0].columns), broods, slots, len(names)))
        for group in groups:
            places = [names.index(name) for name in group.names]
            for brood in group.broods:
                design[:, brood, group.slot, places] += group.columns
        return cls(names, design, shape, n_times, normalise)

    @property
    def n_cells(self) -> int:
        return len(self.design) * self.n_times

    def predictors(self, theta: Array) -> Array:
        """The linear predictors, on (problem, profile, brood, slot)."""
        return (theta @ self.design.reshape(-1, len(self.names)).T).reshape(len(theta), *self.design.shape[:3])

    def values(self, theta: Array) -> Array:
        _, broods, slots, _ = self.design.shape
        predictors = self.predictors(theta).reshape(-1, broods, slots)
        parameters, log_size, _ = split_predictors(predictors, self.normalise)
        shapes = self.shape.values(parameters).reshape(-1, broods, self.n_times)
        return np.einsum("rb,rbt->rt", np.exp(log_size), shapes).reshape(len(theta), self.n_cells)

    def evaluate(self, theta: Array) -> CurveValues:
        problems, (profiles, broods, slots, size) = len(theta), self.design.shape
        design = self.design.reshape(profiles, broods * slots, size)
        predictors = self.predictors(theta).reshape(-1, broods, slots)
        parameters, log_size, weight = split_predictors(predictors, self.normalise)
        log_shape, first, second = self.shape(parameters)
        log_value, by_slot, share = add_broods(predictors, log_size, weight, log_shape, first)

        def curvature(score: Array) -> Array:
            summed = brood_curvature(predictors, weight, share, first, second, by_slot, score.reshape(-1, self.n_times))
            half = summed.reshape(problems, profiles, -1, broods * slots) @ design
            return design.reshape(-1, size).T @ half.reshape(problems, -1, size)

        # With one profile, a single product beats many small ones.
        stacked = (1, 1, -1) if profiles == 1 else (problems, profiles, self.n_times)
        jacobian = by_slot.reshape(*stacked, broods * slots) @ design
        return CurveValues(log_value.reshape(problems, -1), jacobian.reshape(problems, -1, size), curvature)

    def start(self, targets: Array) -> Array:
        """The parameters whose predictors come nearest to `targets` (start, [profile,] brood, slot)."""
        wanted = targets if targets.ndim == 4 else targets[:, None]
        wanted = np.broadcast_to(wanted, (len(targets), *self.design.shape[:3])).reshape(len(targets), -1)
        flat = self.design.reshape(-1, len(self.names))
        return np.linalg.solve(flat.T @ flat + 1e-9 * np.eye(len(self.names)), flat.T @ wanted.T).T
