"""The kinds of columns that a term can have. A kind says what a column varies with, and stores no more than that.

No kind is a matrix over all the observations. So a model works each kind out at the level where it varies, and needs to
know the kinds but never the terms. Every kind has a `width`, which is its number of coefficients.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, Protocol

import numpy as np
from scipy.special import expit, logit

from voltine.inference.arrays import Array


class CellTable(Protocol):
    """Values with a row for each cell. It may be an array, or may work its rows out when they are looked up."""

    def __getitem__(self, cells: Array, /) -> Array: ...


@dataclass(frozen=True)
class Constant:
    """A column of ones."""

    width: ClassVar[int] = 1


@dataclass(frozen=True)
class _Dense:
    values: Array

    @property
    def width(self) -> int:
        return self.values.shape[-1]


class ByYear(_Dense):
    """Columns whose `values` are on (year, column)."""


class ByCellYear(_Dense):
    """Columns whose `values` are on (cell, year, column)."""


class ByVisit(_Dense):
    """Columns whose `values` are on (visit, column)."""


@dataclass(frozen=True)
class ByRegionAndYear:
    """Columns whose `values` are on (year, column). Each region in turn has its own coefficients for all of them."""

    values: Array
    n_regions: int

    @property
    def width(self) -> int:
        return self.n_regions * self.values.shape[1]


@dataclass(frozen=True)
class _OfCells:
    table: CellTable
    width: int


class ByCell(_OfCells):
    """The first `width` columns of a `table` on (cell, column)."""


class ByCellTimesTime(_OfCells):
    """The first `width` columns of a `table` on (cell, column), times a time that runs from −½ to ½."""


@dataclass(frozen=True)
class ByCellTimesCourse(_OfCells):
    """The first `width` columns of a `table` on (cell, column), times a `course` that has any value in each year."""

    course: Array


@dataclass(frozen=True)
class ByLevel:
    """A factor of the visits, with a coefficient for each of a few levels. `SparseLevels` suits one with many."""

    codes: Array
    """Each visit's level, or −1 where it has none."""
    width: int


@dataclass(frozen=True)
class SparseLevels:
    """A factor with any number of levels, whose columns and information are never written out in full.

    It is all of its term, and has one prior. A model can have one such factor, whose effects follow all the slots.
    """

    codes: Array
    """The level of each single visit, even where alike visits share their other columns. It is −1 for none."""
    width: int


@dataclass(frozen=True)
class CellEffects:
    """A normal effect of each cell, which is integrated out. The one coefficient s gives the effects' deviation:

    σ = largest × expit(s + logit(typical / largest))
    """

    typical: float
    largest: float
    width: ClassVar[int] = 1

    def deviation(self, coefficient: Array) -> Array:
        """Return σ for values of s."""
        return self.largest * expit(coefficient + logit(self.typical / self.largest))

    def growth(self, coefficient: float) -> float:
        """Return d log σ / ds."""
        return 1 - float(self.deviation(np.asarray(coefficient))) / self.largest


TermColumns = (
    Constant
    | ByYear
    | ByRegionAndYear
    | ByCell
    | ByCellTimesTime
    | ByCellTimesCourse
    | ByCellYear
    | ByVisit
    | ByLevel
    | SparseLevels
    | CellEffects
)


class CellRows:
    """Some cells' rows of columns. A table that several terms share is looked up only once."""

    def __init__(self, cells: Array) -> None:
        self._cells = cells
        self._rows_by_table: dict[int, Array] = {}

    def side_by_side(self, all_columns: Sequence[Constant | _OfCells]) -> Array:
        """Return the columns on (cell, column), in single precision and without any factor of time."""
        joined = np.empty((len(self._cells), sum(columns.width for columns in all_columns)), np.float32)
        first = 0
        for columns in all_columns:
            joined[:, first : first + columns.width] = 1 if isinstance(columns, Constant) else self._rows(columns)
            first += columns.width
        return joined

    def _rows(self, columns: _OfCells) -> Array:
        key = id(columns.table)
        if key not in self._rows_by_table:
            self._rows_by_table[key] = columns.table[self._cells]
        return self._rows_by_table[key][:, : columns.width]
