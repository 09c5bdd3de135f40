"""The land over which a range is measured. It is the same in every year, wherever people recorded."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from voltine.inference.arrays import Array

MOST_CELLS = 8192
"""Larger areas are measured on an even sample of this many cells, which is dozens for each knot of a fitted field."""

_GOLDEN_RATIO = (1 + 5**0.5) / 2


@dataclass(frozen=True)
class Rows:
    """The rows of some cells, from south to north."""

    of_cell: Array
    edges: Array
    """The southern and northern edges, on (row, 2)."""


@dataclass(frozen=True, kw_only=True)
class Land:
    """The centres of some square cells and the length of their `side`, in kilometres, and their height in metres."""

    east: Array
    north: Array
    side: float
    elevation: Array | None = None
    """This is NaN in a cell whose height is unknown."""

    def __getitem__(self, cells: Array) -> "Land":
        elevation = None if self.elevation is None else self.elevation[cells]
        return Land(east=self.east[cells], north=self.north[cells], side=self.side, elevation=elevation)

    @cached_property
    def rows(self) -> Rows:
        centres, of_cell = np.unique(self.north, return_inverse=True)
        return Rows(of_cell, centres[:, None] + np.array([-0.5, 0.5]) * self.side)


def even_sample(is_wanted: Array) -> Array:
    """Return the numbers of the wanted cells, or of about `MOST_CELLS` of them that are evenly spread.

    Multiples of the golden ratio fall into no pattern, whereas every nth cell could line up with the grid's columns.

    >>> len(even_sample(np.ones(100, bool))), len(even_sample(np.ones(1_000_000, bool))) // 100
    (100, 81)
    """
    cells = np.flatnonzero(is_wanted)
    return cells[(cells * _GOLDEN_RATIO % 1) * len(cells) < MOST_CELLS]
