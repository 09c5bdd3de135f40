"""One year's covariates over the grid, standardised, and the design matrices that all species share."""

import hashlib
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from voltine.inference.arrays import Array
from voltine.inference.formulas.design import Columns, build_design
from voltine.inference.formulas.matching import unmatched
from voltine.inference.formulas.scaling import Scaling
from voltine.inference.formulas.syntax import matches, quantities, variables
from voltine.inference.formulas.units import REAL, in_real_units


@dataclass
class Covariate:
    """A value in every cell. One that does not change with the year is hashed and standardised only once."""

    name: str
    values: Array
    reference: Array | None
    labels: Array | None = None
    """Each cell's commonest code, where `values` are the means of codes."""
    is_factor: bool = False
    _prepared: dict[bool, tuple[pd.Series, tuple[str, ...]]] = field(default_factory=dict)

    def _referenced(self) -> Array:
        return self.values if self.reference is None else self.values[self.reference]

    @cached_property
    def fingerprint(self) -> str:
        """A hash over the reference cells, or nothing if they have no values."""
        values = self._referenced()
        labels = b"" if self.labels is None else self.labels.tobytes()
        hashed = hashlib.sha256(values.tobytes() + labels + b"factor" * self.is_factor)
        return "" if np.isnan(values).all() else hashed.hexdigest()

    def prepared(self, *, numeric: bool) -> tuple[pd.Series, tuple[str, ...]]:
        """With gaps filled, standardised unless it is taken as labels; and a note on any gaps."""
        if numeric not in self._prepared:
            is_number = numeric and not self.is_factor
            values = self.values if is_number or self.labels is None else self.labels
            known = {self.name: pd.Series(values if self.reference is None else values[self.reference], dtype=float)}
            scaling = Scaling.of(known, {self.name} if is_number else set(), standardise=True)
            column = scaling.apply(pd.DataFrame({self.name: values}, dtype=float))[self.name]
            self._prepared[numeric] = column.astype(int).astype("category") if self.is_factor else column, scaling.notes
        return self._prepared[numeric]

    def real(self) -> Array:
        """In its own units, with gaps filled."""
        return np.where(np.isnan(self.values), np.nanmean(self._referenced()), self.values).astype(float)


@dataclass
class Landscape:
    """Means and deviations are taken over the `reference` cells.

    Those are all cells unless the grid is made of recorded cells, when later years add to it but must not
    change earlier fits.
    """

    covariate: Callable[[str], Covariate]
    n_cells: int
    reference: Array | None = None
    _columns: dict[str, Columns] = field(default_factory=dict)
    _singles: dict[str, Array] = field(default_factory=dict)
    _moments: dict[str, Array] = field(default_factory=dict)

    def missing(self, names: list[str]) -> list[str]:
        """The covariates that have no surface this year."""
        return [name for name in names if not self.covariate(name).fingerprint]

    def identity(self, names: list[str], cells: Array | None = None) -> list[object]:
        """What stands for these covariates in a cache key, when they are read in `cells`.

        The fingerprints cover every cell of a fixed grid, but not of one that grows and renumbers its cells.
        """
        found = [self.covariate(name) for name in names]
        where = cells if cells is None or self.reference is None else [one.values[cells] for one in found]
        return [where, *(one.fingerprint for one in found)]

    def _prepared(self, formula: str) -> dict[str, tuple[pd.Series, tuple[str, ...]]]:
        return {name: self.covariate(name).prepared(numeric=name in quantities(formula)) for name in variables(formula)}

    def at(self, formula: str, names: Iterable[str], cells: Array) -> dict[str, Array]:
        """These of a formula's covariates in some cells, as it reads them."""
        found = {}
        for name in names:
            covariate = self.covariate(name)
            found[name] = covariate.prepared(numeric=name in quantities(formula))[0].to_numpy()[cells]
            found |= {REAL + name: covariate.real()[cells]} if name in _copied(formula) else {}
        return found

    def notes(self, formula: str) -> list[str]:
        """Say what was filled in, and which of the values that `==` seeks no cell has."""
        filled = [note for _, notes in self._prepared(formula).values() for note in notes]
        if not matches(formula):
            return filled
        frame = self._frame(formula)
        return filled + unmatched([formula], frame if self.reference is None else frame.take(self.reference))

    def _frame(self, formula: str) -> pd.DataFrame:
        """Return what a formula reads, in every cell."""
        prepared = {name: values for name, (values, _) in self._prepared(formula).items()}
        real = {REAL + name: self.covariate(name).real() for name in _copied(formula)}
        return pd.DataFrame(prepared | real, index=pd.RangeIndex(self.n_cells), copy=False)

    def single(self, formula: str) -> Array:
        """The design matrix in single precision, which is enough for maps and indices and twice as quick."""
        if formula not in self._singles:
            self._singles[formula] = self.columns(formula).matrix.astype(np.float32, order="F")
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
            frame = self._frame(formula)
            design, matrix = build_design(formula, frame if self.reference is None else frame.take(self.reference))
            matrix = matrix if self.reference is None else design.matrix(frame)
            self._columns[formula] = Columns(design.columns, matrix)
        return self._columns[formula]


def _copied(formula: str) -> frozenset[str]:
    """Return the covariates that need a copy in their own units. One that `==` takes as labels is in them already."""
    as_labels = {match.name for match in matches(formula)} - quantities(formula)
    return in_real_units(formula) - as_labels
