"""One species' visits over all years, grouped into cell-years and into kinds."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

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

    def __getitem__(self, chosen: Array) -> "SpeciesVisits":
        covariates = {name: values[chosen] for name, values in self.covariates.items()}
        return SpeciesVisits(self.cell[chosen], self.year[chosen], self.detected[chosen], covariates)


@dataclass(frozen=True)
class Presences:
    """The distinct cells and years in which a species was recorded, as places in the area's cells and years."""

    cell: Array
    year: Array

    @classmethod
    def of(cls, cell: Array, year: Array) -> Self:
        """Take the cell and year of each detection."""
        n_years = int(year.max(initial=0)) + 1
        distinct = np.unique(cell.astype(np.int64) * n_years + year)
        return cls((distinct // n_years).astype(np.int32), (distinct % n_years).astype(np.int16))


@dataclass(frozen=True)
class Runs:
    """The rows of some groups, which come in a run for each group: the cell-years of cells, or the visits of those."""

    rows: Array
    """Their places among all the rows."""
    starts: Array
    """Where each group's run begins, followed by the number of rows."""

    @classmethod
    def of(cls, all_starts: Array, groups: Array) -> Self:
        """Take the runs of these groups, out of those that begin at `all_starts`."""
        lengths = all_starts[groups + 1] - all_starts[groups]
        starts = np.append(0, np.cumsum(lengths))
        rows = np.arange(starts[-1]) + np.repeat(all_starts[groups] - starts[:-1], lengths)
        return cls(rows, starts)

    @cached_property
    def group(self) -> Array:
        """Each row's place among the groups."""
        return np.repeat(np.arange(len(self.starts) - 1), np.diff(self.starts))


@dataclass(frozen=True)
class CellYears:
    """The years in which each cell was visited, sorted by cell and year."""

    cell: Array
    year: Array
    detections: Array
    is_hint: Array
    """Whether a cell-year speaks only of its cell's lasting effect. See `colonies`."""

    @cached_property
    def cells(self) -> Array:
        """The visited cells."""
        return self.cell[np.diff(self.cell, prepend=-1) > 0]

    @cached_property
    def _starts(self) -> Array:
        return np.append(np.flatnonzero(np.diff(self.cell, prepend=-1)), len(self.cell))

    def of_cells(self, cells: Array) -> Runs:
        """Return the cell-years of these visited cells."""
        return Runs.of(self._starts, np.searchsorted(self.cells, cells))


@dataclass(frozen=True, kw_only=True)
class Histories:
    """A species' visits, in a run for each cell-year. Those that share their year and columns are of one *kind*."""

    cell_years: CellYears
    visit_starts: Array
    """Where each cell-year's run of visits begins, followed by the number of visits."""
    kind: Array
    detected: Array
    own_columns: dict[str, Array]
    """Columns that are kept for each visit, as they would leave few visits alike."""
    year: Array
    """Each kind's place among the years."""
    kinds: pd.DataFrame
    """Each kind's values of the columns that are read."""

    @classmethod
    def of(cls, visits: SpeciesVisits, n_years: int, read: Sequence[str], own: Sequence[str] = ()) -> Self:
        """Group the visits.

        Args:
            visits: The visits, in any order.
            n_years: The number of years.
            read: The names of the columns that tell kinds apart, as do their copies in real units.
            own: The names of the columns to keep for each visit instead.
        """
        code = visits.cell.astype(np.int64) * n_years + visits.year
        order = np.argsort(code, kind="stable")
        opens_cell_year = np.diff(code[order], prepend=-1) > 0
        first_visits = order[opens_cell_year]
        cell_year = np.cumsum(opens_cell_year) - 1
        cell_years = CellYears(
            cell=visits.cell[first_visits].astype(np.int32),
            year=visits.year[first_visits].astype(np.int16),
            detections=np.bincount(cell_year, visits.detected[order]).astype(np.int32),
            is_hint=np.zeros(len(first_visits), bool),
        )

        real_copies = [name for name in visits.covariates if name.startswith(REAL)]
        columns = {name: visits.covariates[name] for name in [*read, *real_copies]}
        kind, example = _kinds([visits.year, *columns.values()])
        return cls(
            cell_years=cell_years,
            visit_starts=run_starts(cell_year, len(first_visits)),
            kind=kind[order].astype(np.int32),
            detected=visits.detected[order],
            own_columns={name: visits.covariates[name][order] for name in own},
            year=visits.year[example].astype(np.int64),
            kinds=pd.DataFrame({name: values[example] for name, values in columns.items()}, index=range(len(example))),
        )

    @property
    def n_visits(self) -> Array:
        """The number of visits in each cell-year."""
        return np.diff(self.visit_starts)

    @property
    def is_ever_occupied(self) -> Array:
        """Whether any visit of each kind went to a cell where the species was found that year."""
        return np.bincount(self.kind, np.repeat(self.cell_years.detections, self.n_visits)) > 0


def _kinds(columns: list[Array]) -> tuple[Array, Array]:
    """Return each row's number among the sorted distinct rows, and one row of each of those."""
    kind = np.zeros(len(columns[0]), np.int64)
    for column in columns:
        codes, levels = pd.factorize(column, sort=True, use_na_sentinel=False)
        kind, _ = pd.factorize(kind * len(levels) + codes, sort=True)
    example = np.empty(kind.max() + 1, np.int64)
    example[kind] = np.arange(len(kind))
    return kind, example
