"""One species' visits over all years, grouped into cell-years and into kinds."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd
from scipy import sparse

from voltine.inference.arrays import Array, run_starts
from voltine.inference.formulas.units import REAL


@dataclass(frozen=True)
class SpeciesVisits:
    """A value per visit, in any order. `cell` and `year` are places in the area's cells and years."""

    cell: Array
    year: Array
    detected: Array
    covariates: Mapping[str, Array]
    """Any columns, of numbers or of labels."""


@dataclass(frozen=True)
class Runs:
    """The cell-years of some cells, which come in a run for each cell."""

    rows: Array
    """Their places among all the cell-years."""
    starts: Array
    """Where each cell's run begins, followed by the number of cell-years."""

    @cached_property
    def cell(self) -> Array:
        """Each cell-year's place among the cells."""
        return np.repeat(np.arange(len(self.starts) - 1), np.diff(self.starts))


@dataclass(frozen=True)
class CellYears:
    """The years in which each cell was visited, sorted by cell and year."""

    cell: Array
    year: Array
    detections: Array

    @cached_property
    def cells(self) -> Array:
        """The visited cells."""
        return self.cell[np.diff(self.cell, prepend=-1) > 0]

    @cached_property
    def _starts(self) -> Array:
        return np.append(np.flatnonzero(np.diff(self.cell, prepend=-1)), len(self.cell))

    def of_cells(self, cells: Array) -> Runs:
        """Return the cell-years of these visited cells."""
        place = np.searchsorted(self.cells, cells)
        lengths = self._starts[place + 1] - self._starts[place]
        starts = np.append(0, np.cumsum(lengths))
        rows = np.arange(starts[-1]) + np.repeat(self._starts[place] - starts[:-1], lengths)
        return Runs(rows, starts)


@dataclass(frozen=True, kw_only=True)
class Histories:
    """A species' detections. Visits that share their year and columns are of one *kind*, which has one p."""

    cell_years: CellYears
    visits: sparse.csr_array
    """The number of visits, on (cell-year, kind)."""
    detections: Array
    """The number of detections in each kind."""
    year: Array
    """Each kind's place among the years."""
    kinds: pd.DataFrame
    """Each kind's values of the columns that are read."""

    @classmethod
    def of(cls, visits: SpeciesVisits, n_years: int, read: Sequence[str]) -> Self:
        """Group the visits. Only the columns that are `read`, and their copies in real units, tell kinds apart."""
        code = visits.cell.astype(np.int64) * n_years + visits.year
        order = np.argsort(code, kind="stable")
        opens_cell_year = np.diff(code[order], prepend=-1) > 0
        first_visits = order[opens_cell_year]
        cell_year = np.cumsum(opens_cell_year) - 1
        cell_years = CellYears(
            cell=visits.cell[first_visits].astype(np.int32),
            year=visits.year[first_visits].astype(np.int16),
            detections=np.bincount(cell_year, visits.detected[order]).astype(np.int32),
        )

        real_copies = [name for name in visits.covariates if name.startswith(REAL)]
        columns = {name: visits.covariates[name] for name in [*read, *real_copies]}
        kind, example = _kinds([visits.year, *columns.values()])
        counts = sparse.csr_array(
            (np.ones(len(kind)), kind[order], run_starts(cell_year, len(first_visits))),
            shape=(len(first_visits), len(example)),
        )
        return cls(
            cell_years=cell_years,
            visits=counts,
            detections=np.bincount(kind, visits.detected),
            year=visits.year[example].astype(np.int64),
            kinds=pd.DataFrame({name: values[example] for name, values in columns.items()}, index=range(len(example))),
        )

    @property
    def n_visits(self) -> Array:
        """The number of visits in each cell-year."""
        return np.diff(self.visits.indptr)


def _kinds(columns: list[Array]) -> tuple[Array, Array]:
    """Return each row's number among the sorted distinct rows, and one row of each of those."""
    kind = np.zeros(len(columns[0]), np.int64)
    for column in columns:
        codes, levels = pd.factorize(column, sort=True, use_na_sentinel=False)
        kind, _ = pd.factorize(kind * len(levels) + codes, sort=True)
    example = np.empty(kind.max() + 1, np.int64)
    example[kind] = np.arange(len(kind))
    return kind, example
