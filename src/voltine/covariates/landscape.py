"""One year's covariates over the grid, standardised, and the design matrices that all species share."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from voltine.inference.arrays import Array
from voltine.inference.design import Columns, build_design
from voltine.inference.formula import variables
from voltine.inference.scaling import Scaling


@dataclass
class Landscape:
    """`values` gives a covariate in every cell. Means and deviations are taken over the `reference` cells.

    Those are all cells unless the grid is made of recorded cells, when later years add to it but must not
    change earlier fits.
    """

    values: Callable[[str], Array]
    n_cells: int
    reference: Array | None = None
    _frames: dict[str, tuple[pd.DataFrame, Scaling]] = field(default_factory=dict)
    _columns: dict[str, Columns] = field(default_factory=dict)
    _singles: dict[str, Array] = field(default_factory=dict)
    _moments: dict[str, Array] = field(default_factory=dict)
    _fingerprints: dict[str, str] = field(default_factory=dict)

    def _referenced(self, frame: pd.DataFrame) -> pd.DataFrame:
        return frame if self.reference is None else frame.take(self.reference)

    def missing(self, names: list[str]) -> list[str]:
        """The covariates that have no surface this year."""
        return [name for name in names if self.fingerprint(name) == ""]

    def fingerprint(self, name: str) -> str:
        """A hash of a covariate over the reference cells, or nothing if it has no values."""
        if name not in self._fingerprints:
            values = self.values(name) if self.reference is None else self.values(name)[self.reference]
            self._fingerprints[name] = "" if np.isnan(values).all() else hashlib.sha256(values.tobytes()).hexdigest()
        return self._fingerprints[name]

    def standardised(self, formula: str) -> tuple[pd.DataFrame, Scaling]:
        """The covariates of a formula in every cell, and how they were scaled."""
        if formula not in self._frames:
            columns = {name: self.values(name).astype(float) for name in variables(formula)}
            frame = pd.DataFrame(columns, index=pd.RangeIndex(self.n_cells), copy=False)
            scaling = Scaling.learn(self._referenced(frame), [formula], standardise=True)
            self._frames[formula] = scaling.apply(frame), scaling
        return self._frames[formula]

    def single(self, formula: str) -> Array:
        """The design matrix in single precision, which is enough for maps and indices and twice as quick."""
        if formula not in self._singles:
            self._singles[formula] = self.columns(formula).matrix.astype(np.float32, order="C")
        return self._singles[formula]

    def moments(self, formula: str) -> Array:
        """The mean of xx' over the reference cells, for rows x of the formula's design."""
        if formula not in self._moments:
            matrix = self.columns(formula).matrix[slice(None) if self.reference is None else self.reference]
            self._moments[formula] = matrix.T @ matrix / len(matrix)
        return self._moments[formula]

    def columns(self, formula: str) -> Columns:
        """The design matrix of a formula in every cell."""
        if formula not in self._columns:
            frame = self.standardised(formula)[0]
            design, matrix = build_design(formula, self._referenced(frame))
            matrix = matrix if self.reference is None else design.matrix(frame)
            self._columns[formula] = Columns(design.columns, matrix)
        return self._columns[formula]
