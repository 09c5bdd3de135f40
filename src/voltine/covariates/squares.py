"""The 10 km squares of a CRS, which are all that may be told of where a sensitive species is."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from voltine.covariates.geometry import metres_per_unit
from voltine.covariates.grid import Grid
from voltine.covariates.ranges import cells_around
from voltine.inference.arrays import Array

SQUARE_METRES = 10_000


def square_side(crs: str | None) -> float:
    """In the CRS's units."""
    return SQUARE_METRES / metres_per_unit(crs)


def squares_of(x: Array, y: Array, crs: str | None) -> Array:
    """Each point's square, as the complex number column + row × i. A point without a location has NaN."""
    side = square_side(crs)
    return np.floor(x / side) + 1j * np.floor(y / side)


def cells_of_same_squares(grid: Grid, cells: Array) -> Array:
    """The numbers of all the cells that share a square with one of these."""
    square = squares_of(*grid.centres(), grid.crs)
    return np.flatnonzero(np.isin(square, square[cells]))


@dataclass(frozen=True, kw_only=True)
class Footprint:
    """Where a scheme has looked, for a grid that has no map to follow. Sensitive places are there as whole squares."""

    crs: str | None
    x: Array
    y: Array
    """These two are the points that may be shown."""
    squares: Array

    @classmethod
    def of(cls, x: Array, y: Array, crs: str | None, *, exact: Array, blurred: Array) -> Self:
        """From points, with masks of those that stay as they are and of those that stand for their squares."""
        located = np.isfinite(x) & np.isfinite(y)
        squares = np.unique(squares_of(x[blurred & located], y[blurred & located], crs))
        return cls(crs=crs, x=x[exact & located], y=y[exact & located], squares=squares)

    def joined(self, other: "Footprint") -> "Footprint":
        """Return the places of both, which must be on one CRS."""
        squares = np.union1d(self.squares, other.squares)
        return Footprint(crs=self.crs, x=np.append(self.x, other.x), y=np.append(self.y, other.y), squares=squares)

    def points(self) -> tuple[Array, Array]:
        """The points, and the centres of the squares."""
        centres = (self.squares + (0.5 + 0.5j)) * square_side(self.crs)
        return np.append(self.x, centres.real), np.append(self.y, centres.imag)

    def cells(self, crs: str, resolution: float) -> Grid:
        """The cells that hold a point or overlap a square."""
        return self._with_squares(crs, resolution, self.x, self.y)

    def surroundings(self, crs: str, resolution: float) -> Grid:
        """The cells that are near a point or a square."""
        around = cells_around(crs, resolution, *self.points())
        return self._with_squares(crs, resolution, *around.centres()) if len(self.squares) else around

    def _with_squares(self, crs: str, resolution: float, x: Array, y: Array) -> Grid:
        side = square_side(self.crs)
        eastings = [x]
        northings = [y]
        for corner in self.squares * side:
            box = Grid.box(crs, resolution, (corner.real, corner.imag, corner.real + side, corner.imag + side))
            eastings.append(np.tile(box.x, box.height))
            northings.append(np.repeat(box.y, box.width))
        return Grid.of_points(crs, resolution, np.concatenate(eastings), np.concatenate(northings))
