"""The regions for which the atlas may give a sensitive species' results.

A region's index says whether the species is in it. Read beside the 10 km map, or subtracted from the index of a larger
region, that can point to a place much smaller than a square. These rules read only the species' squares, which the map
shows anyway, so the choice of regions tells nothing more.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from voltine.covariates.geometry import metres_per_unit
from voltine.covariates.grid import Grid
from voltine.covariates.squares import SQUARE_METRES, cells_of_same_squares, squares_of
from voltine.inference.arrays import Array
from voltine.scheme.regions import Regions

_SQUARE_KM2 = (SQUARE_METRES / 1000) ** 2
SMALLEST_REGION_KM2 = 2 * _SQUARE_KM2
SMALLEST_PIECE_KM2 = _SQUARE_KM2 / 4
"""The least of the species' squares that a boundary may cut off."""

FEWEST_SQUARES = 5
"""A region that is only a list of transects needs them in this many squares. One small place can touch four."""


def cell_km2(grid: Grid) -> float:
    return (grid.resolution * metres_per_unit(grid.crs) / 1000) ** 2


@dataclass(frozen=True)
class _Zones:
    """The area of each zone of the regions, in km²."""

    whole: Array
    occupied: Array
    """On (zone, square), for the squares in which the species was found."""

    @classmethod
    def of(cls, grid: Grid, regions: Regions, cells: Array) -> Self:
        near = cells_of_same_squares(grid, cells)
        squares, square = np.unique(squares_of(*grid.centres(), grid.crs)[near], return_inverse=True)
        n_zones = len(regions.membership)
        occupied = np.zeros((n_zones, len(squares)))
        np.add.at(occupied, (regions.zone[near], square), cell_km2(grid))
        return cls(whole=cell_km2(grid) * np.bincount(regions.zone, minlength=n_zones), occupied=occupied)

    def pinpoints(self, zones: Array) -> bool:
        """Whether a result for these zones (a mask) could place the species too closely.

        If the species is found there, it is in their part of its squares. If it is not, it is in the rest of each of
        those squares. Neither follows if they hold the whole of one.
        """
        if 0 < self.whole[zones].sum() < SMALLEST_REGION_KM2:
            return True
        inside = self.occupied[zones].sum(axis=0)
        outside = self.occupied[~zones].sum(axis=0)
        touched = inside > 0
        if not touched.any() or (outside[touched] == 0).any():
            return False
        return bool(inside.sum() < SMALLEST_PIECE_KM2 or outside[touched].min() < SMALLEST_PIECE_KM2)


def safe_polygons(grid: Grid, regions: Regions, cells: Array) -> Array:
    """Whether each of the grid's regions may be shown, for a species that was found in these cells."""
    zones = _Zones.of(grid, regions, cells)
    is_safe = np.array([not zones.pinpoints(one) for one in regions.membership.T], bool)
    while (exposing := _exposing_by_subtraction(zones, regions, is_safe)) is not None:
        is_safe[exposing] = False
    return is_safe


def _exposing_by_subtraction(zones: _Zones, regions: Regions, is_safe: Array) -> int | None:
    """The smallest of some regions of one set which, taken from a larger region or the nation, leave too little."""
    membership = regions.membership
    area = zones.whole @ membership
    wholes = [(-1, np.ones(len(membership), bool)), *((at, membership[:, at]) for at in np.flatnonzero(is_safe))]
    for number, whole in wholes:
        is_part = is_safe & (zones.whole[whole] @ membership[whole] > area / 2) & (np.arange(len(area)) != number)
        for one_set in np.unique(regions.set_of_region[is_part]):
            parts = np.flatnonzero(is_part & (regions.set_of_region == one_set))
            if zones.pinpoints(whole ^ membership[:, parts].any(axis=1)):
                return int(parts[area[parts].argmin()])
    return None


def safe_lists(regions: Regions, square: Array) -> Array:
    """Whether each region of the transects is spread widely enough, from each transect's square.

    The withheld regions of a set must be so together, since the nation less the others is them.
    """
    inside = regions.membership[regions.zone]

    def is_spread(numbers: Array) -> bool:
        squares = square[inside[:, numbers].any(axis=1)]
        return len(np.unique(squares[~np.isnan(squares)])) >= FEWEST_SQUARES

    is_safe = np.array([is_spread(np.array([number])) for number in range(len(regions.names))], bool)
    for one_set in np.unique(regions.set_of_region):
        withheld = np.flatnonzero((regions.set_of_region == one_set) & ~is_safe)
        shown = np.flatnonzero((regions.set_of_region == one_set) & is_safe)
        if len(withheld) and len(shown) and not is_spread(withheld):
            is_safe[shown[inside[:, shown].sum(axis=0).argmin()]] = False
    return is_safe
