"""A formula's design without the columns that were aliased where it was fitted."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from voltine.inference.arrays import Array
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
