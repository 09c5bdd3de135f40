"""The visits that flight dates are read from, and the runs of them that can be compared with each other."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from voltine.inference.arrays import Array

_CLUMPING = 0.05
"""A cell-year weighs as at most 1 over this many detections, so that no garden that is watched daily sets the dates."""


@dataclass(frozen=True, kw_only=True)
class DatedVisits:
    """Visits that would be on record whether or not they found the species. The arrays have a value per visit."""

    cell: Array
    year: Array
    week: Array
    """The time in the season, in which a whole number stands for that week's middle day."""
    detected: Array
    effort: Array
    """What made the species easier to find, on (visit, column). None of it may depend on what was flying."""
    list_length: Array
    """Columns that describe the length of the list without the species, on (visit, column). There may be none."""

    def __getitem__(self, chosen: Array) -> Self:
        return replace(self, **{name: values[chosen] for name, values in vars(self).items()})


@dataclass(frozen=True, kw_only=True)
class Places:
    """Where the cells are. The arrays have a value for each cell number that the visits use."""

    points: Array
    """Projected coordinates in any unit, on (cell, axis)."""
    north: Array
    """Kilometres north of any parallel."""


@dataclass(frozen=True)
class Repeats:
    """The cell-years that had the species and were visited on two dates or more, each with its run of visits."""

    visits: DatedVisits
    starts: Array
    """Where each cell-year's run begins, followed by the number of visits."""

    @classmethod
    def of(cls, visits: DatedVisits) -> Self:
        """Sort the visits, and keep those of such cell-years."""
        order = np.lexsort((visits.detected, visits.week, visits.cell, visits.year))
        opens = (np.diff(visits.cell[order], prepend=-1) != 0) | (np.diff(visits.year[order], prepend=-1) != 0)
        cell_year = np.cumsum(opens) - 1
        is_new_date = opens | (np.diff(visits.week[order], prepend=-np.inf) != 0)
        is_kept = (np.bincount(cell_year, visits.detected[order]) > 0) & (np.bincount(cell_year, is_new_date) > 1)
        n_visits = np.bincount(cell_year)[is_kept]
        return cls(visits[order[is_kept[cell_year]]], np.append(0, np.cumsum(n_visits)))

    def __len__(self) -> int:
        return len(self.starts) - 1

    @cached_property
    def run(self) -> Array:
        """Each visit's place among the cell-years."""
        return np.repeat(np.arange(len(self)), np.diff(self.starts))

    @cached_property
    def cell(self) -> Array:
        """The cell of each cell-year."""
        return self.visits.cell[self.starts[:-1]]

    @cached_property
    def year(self) -> Array:
        """The year of each cell-year."""
        return self.visits.year[self.starts[:-1]]

    @cached_property
    def n_detections(self) -> Array:
        """The number of detections in each cell-year."""
        return np.bincount(self.run, self.visits.detected, len(self))

    @cached_property
    def found(self) -> Array:
        """The weight of each visit's detection, which is zero if it had none."""
        return self.visits.detected / (1 + _CLUMPING * (self.n_detections - 1))[self.run]

    @cached_property
    def n_sites(self) -> int:
        """The number of distinct cells."""
        return len(np.unique(self.cell))
