"""A formula's design without the columns that were aliased where it was fitted, and its predictions."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from voltine.inference.arrays import Array, blocks
from voltine.inference.estimate import square_root
from voltine.inference.formulas.aliasing import Basis
from voltine.inference.formulas.design import Design, build_design


@dataclass(frozen=True)
class Predictor:
    """The kept columns of a design, and a note on any that were dropped."""

    design: Design
    kept: Array
    notes: tuple[str, ...] = ()

    @classmethod
    def constant(cls) -> Self:
        """An intercept alone."""
        return cls(Design("~ 1", ("Intercept",)), np.array([0]))

    @classmethod
    def learn(cls, role: str, formula: str, frame: pd.DataFrame) -> Self:
        """The predictor of `formula` on `frame`. `role` names it in the note."""
        design, matrix = build_design(formula, frame)
        basis = Basis.of(matrix)
        return cls(design, basis.kept, tuple(basis.notes(role, design.columns)))

    @property
    def names(self) -> list[str]:
        return [self.design.columns[column] for column in self.kept]

    def matrix(self, frame: pd.DataFrame) -> Array:
        """The kept columns for new rows."""
        return self.design.matrix(frame)[:, self.kept]


def linear_predictor(matrix: Array, coefficients: Array, covariance: Array) -> tuple[Array, Array]:
    """Its value and standard error in each row, in the precision of `matrix`."""
    factor = square_root(covariance) if np.isfinite(covariance).all() else covariance
    transform = np.column_stack([coefficients, factor]).T.astype(matrix.dtype)
    value, se = np.empty((2, len(matrix)), matrix.dtype)
    for rows in blocks(len(matrix), 4096):  # so that the products stay in the processor's cache
        products = transform @ matrix[rows].T
        value[rows], se[rows] = products[0], np.sqrt(np.einsum("ij,ij->j", products[1:], products[1:]))
    return value, se
