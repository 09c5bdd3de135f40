"""One species' visits over all years, grouped into cell-years, with the columns of logit p."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd
from scipy import sparse

from voltine.inference.arrays import Array, run_starts
from voltine.inference.formulas.aliasing import Basis
from voltine.inference.formulas.syntax import variables
from voltine.inference.formulas.units import REAL
from voltine.inference.repeats import scaled_columns
from voltine.inference.smooths.bases import spline_basis

SEASON_SPLINES = 12


@dataclass(frozen=True)
class SpeciesVisits:
    """A value per visit, in any order. `cell` and `year` are places in the area's cells and years."""

    cell: Array
    year: Array
    detected: Array
    covariates: Mapping[str, Array]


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

    def of_cells(self, cells: Array) -> tuple[Array, Array]:
        """The cell-years of these visited cells, and where each cell's run begins among them."""
        place = np.searchsorted(self.cells, cells)
        lengths = self._starts[place + 1] - self._starts[place]
        starts = np.append(0, np.cumsum(lengths))
        return np.arange(starts[-1]) + np.repeat(self._starts[place] - starts[:-1], lengths), starts


@dataclass(frozen=True)
class Histories:
    """Visits that share their year and covariates are of one *kind*, so p is worked out once for each kind."""

    cell_years: CellYears
    visits: sparse.csr_array
    """How many of each kind, on (cell-year, kind)."""
    detections: Array
    """How many in each kind."""
    year: Array
    columns: Array
    """On (kind, column): the formula's, made orthonormal, and then the season's."""
    names: list[str]
    transform: Array
    """From the coefficients of the first of `columns` to those of the formula's own, which have `names`."""
    notes: list[str]

    @classmethod
    def of(cls, visits: SpeciesVisits, n_years: int, *, formula: str, season: str | None) -> Self:
        """`season` names the covariate in which detection is smooth, if there is one."""
        code = visits.cell.astype(np.int64) * n_years + visits.year
        order = np.argsort(code, kind="stable")
        opens = np.diff(code[order], prepend=-1) > 0
        heads, cell_year = order[opens], np.cumsum(opens) - 1
        detections = np.bincount(cell_year, visits.detected[order]).astype(np.int32)
        cell_years = CellYears(visits.cell[heads].astype(np.int32), visits.year[heads].astype(np.int16), detections)

        read = {name: visits.covariates[name] for name in sorted({*variables(formula), *([season] if season else [])})}
        read |= {name: values for name, values in visits.covariates.items() if name.startswith(REAL)}
        kind, example = _kinds([visits.year, *read.values()])
        frame = pd.DataFrame({name: values[example] for name, values in read.items()}, index=range(len(example)))
        by_kind, _, scaling = scaled_columns(formula, frame)
        basis = Basis.of(by_kind.matrix)
        smooth = spline_basis(frame[season].to_numpy(float), SEASON_SPLINES) if season else np.zeros((len(frame), 0))
        layout = np.ones(len(kind)), kind[order], run_starts(cell_year, len(heads))
        return cls(
            cell_years=cell_years,
            visits=sparse.csr_array(layout, shape=(len(heads), len(example))),
            detections=np.bincount(kind, visits.detected),
            year=visits.year[example].astype(np.int64),
            columns=np.hstack([basis.working(by_kind.matrix).T, smooth]),
            names=basis.names("p", by_kind.names),
            transform=basis.transform,
            notes=[*scaling.notes, *basis.notes("detection", by_kind.names)],
        )

    @property
    def n_visits(self) -> Array:
        """In each cell-year."""
        return np.diff(self.visits.indptr)


def _kinds(columns: list[Array]) -> tuple[Array, Array]:
    """Each row's number among the sorted distinct rows, and one row of each of those."""
    kind = np.zeros(len(columns[0]), np.int64)
    for column in columns:
        codes, levels = pd.factorize(column, sort=True, use_na_sentinel=False)
        kind = pd.factorize(kind * len(levels) + codes, sort=True)[0]
    example = np.empty(kind.max() + 1, np.int64)
    example[kind] = np.arange(len(kind))
    return kind, example
