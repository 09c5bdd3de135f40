"""A flight curve multiplied by the known effort of each visit."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from voltine.abundance.curves.base import Curve, CurveValues, gathered_scores
from voltine.inference.arrays import Array


@dataclass(frozen=True)
class OffsetCurve:
    """Its cells are the distinct pairs of one of `curve`'s cells and an effort."""

    curve: Curve
    cell: Array
    log_effort: Array

    @classmethod
    def over(cls, curve: Curve, cell: Array, effort: Array) -> tuple[Self, Array]:
        """From each visit's cell and effort. Also gives the new cell of each visit."""
        levels, level = np.unique(effort, return_inverse=True)
        pairs, pair = np.unique(cell * len(levels) + level, return_inverse=True)
        return cls(curve, pairs // len(levels), np.log(levels[pairs % len(levels)])), pair

    @property
    def names(self) -> list[str]:
        return self.curve.names

    @property
    def n_cells(self) -> int:
        return len(self.cell)

    def values(self, theta: Array) -> Array:
        return self.curve.values(theta)[:, self.cell] * np.exp(self.log_effort)

    def evaluate(self, theta: Array) -> CurveValues:
        plain = self.curve.evaluate(theta)
        return CurveValues(
            plain.log_value[:, self.cell] + self.log_effort,
            plain.jacobian[:, self.cell],
            lambda score: plain.curvature(gathered_scores(score, self.cell, self.curve.n_cells)),
        )
