"""The land over which a range is measured. It is the same in every year, wherever people recorded."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from voltine.inference.arrays import Array
from voltine.occupancy.space_time.area import Area

MOST_CELLS = 8192
"""Larger areas are measured on an even sample of this many cells, which is dozens for each knot of a fitted field."""

_MOST_CANDIDATES = 4 * MOST_CELLS
"""A species' cells are chosen from an even sample of this many."""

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


def even_sample(cells: Array, most: int) -> Array:
    """Return some cells, or about `most` of them that are evenly spread.

    Multiples of the golden ratio fall into no pattern, whereas every nth cell could line up with the grid's columns.

    >>> len(even_sample(np.arange(100), 500)), len(even_sample(np.arange(100_000), 500))
    (100, 501)
    """
    return cells[(np.arange(len(cells)) * _GOLDEN_RATIO % 1) * len(cells) < most]


def measured_cells(area: Area, found: Array, inside: Array | None) -> Array:
    """Choose the cells of a species' land: those near a visit, and within a knot's spacing of any of its finds.

    A smooth map gives a little occupancy to every ill-recorded corner, and that would put the margin of a southern
    species in the far north. The finds are those of all years, so that the land is the same in each.

    Args:
        area: An area that has a field.
        found: The cell of each of the species' detections.
        inside: Whether each cell is in its range, if it has one.
    """
    from scipy.spatial import KDTree

    assert area.field and area.points is not None
    is_mapped = ~area.remote if inside is None else ~area.remote & inside
    candidates = even_sample(np.flatnonzero(is_mapped), _MOST_CANDIDATES)
    reach = area.field.spacing
    distance, _ = KDTree(area.points[found]).query(area.points[candidates], distance_upper_bound=reach)
    is_near = distance <= max(reach, distance.min())  # if the sample has no such cell, all of it serves
    return even_sample(candidates[is_near], MOST_CELLS)
