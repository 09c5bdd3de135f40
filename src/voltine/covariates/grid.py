"""The study area as a set of square cells on a projected CRS."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from voltine.errors import InputError
from voltine.inference.arrays import Array

NATIONAL = "national"
"""The region that stands for the whole study area."""

MAX_CELLS = 50_000_000
"""The most cells in the grid's bounding box. Europe at 1 km has about 20 million."""


@dataclass(frozen=True)
class Grid:
    """Cells inside a north-up box whose edges are multiples of `resolution` (in the CRS's units).

    `cells` holds their places in the box (row × width + column), ascending. A cell's number is its place in
    `cells`, and every per-cell array follows that order.
    """

    crs: str
    resolution: float
    west: float
    north: float
    width: int
    height: int
    cells: Array

    @classmethod
    def box(cls, crs: str, resolution: float, bounds: tuple[float, float, float, float]) -> Self:
        """The smallest box around (west, south, east, north), with no cells yet."""
        west, south = np.floor(np.round(np.array(bounds[:2]) / resolution, 6))
        east, north = np.ceil(np.round(np.array(bounds[2:]) / resolution, 6))
        width, height = max(east - west, 1), max(north - south, 1)
        if not width * height <= MAX_CELLS:
            raise InputError(
                f"The grid would span {width:,.0f} by {height:,.0f} cells, above the limit of {MAX_CELLS:,}. "
                "Check the coordinates and their CRS for strays, or raise grid.resolution."
            )
        return cls(crs, resolution, west * resolution, north * resolution, int(width), int(height), np.zeros(0, int))

    @classmethod
    def of_points(cls, crs: str, resolution: float, x: Array, y: Array) -> Self:
        """The cells that hold the points, in their smallest box."""
        x, y = ((np.floor(values / resolution) + 0.5) * resolution for values in (x, y))
        box = cls.box(crs, resolution, (x.min(), y.min(), x.max(), y.max()))
        return cls(crs, resolution, box.west, box.north, box.width, box.height, np.unique(box.places(x, y)))

    def places(self, x: Array, y: Array) -> Array:
        """The place of each point in the box, or −1. A cell owns its western and southern edges."""
        column = np.floor(x / self.resolution) - round(self.west / self.resolution)
        row = round(self.north / self.resolution) - 1 - np.floor(y / self.resolution)
        inside = (column >= 0) & (column < self.width) & (row >= 0) & (row < self.height)
        with np.errstate(invalid="ignore"):
            return np.where(inside, row * self.width + column, -1).astype(np.int64)

    def locate(self, x: Array, y: Array) -> Array:
        """The number of the cell that holds each point, or −1."""
        numbers = np.full(self.width * self.height + 1, -1, dtype=np.int32)
        numbers[self.cells] = np.arange(len(self.cells))
        return numbers[self.places(x, y)]

    @property
    def x(self) -> Array:
        """The centres of the box's columns, west to east."""
        return self.west + (np.arange(self.width) + 0.5) * self.resolution

    @property
    def y(self) -> Array:
        """The centres of the box's rows, north to south."""
        return self.north - (np.arange(self.height) + 0.5) * self.resolution

    def centres(self) -> tuple[Array, Array]:
        """The easting and northing of each cell's centre."""
        return self.x[self.cells % self.width], self.y[self.cells // self.width]

    def raster(self, values: Array, fill: float = np.nan, dtype: str = "float32") -> Array:
        """Per-cell values laid out on (y, x)."""
        image = np.full(self.width * self.height, fill, dtype=dtype)
        image[self.cells] = values
        return image.reshape(self.height, self.width)
