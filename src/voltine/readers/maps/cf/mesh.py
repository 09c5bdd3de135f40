"""Pixels that have only a longitude and a latitude each. A sample takes the pixel with the nearest centre."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass

import numpy as np
from pyproj import Transformer
from scipy.spatial import KDTree

from voltine.covariates.grid import Grid
from voltine.inference.arrays import Array, blocks
from voltine.readers.maps.cf.overlay import Overlay

_SUBDIVISIONS = 5
"""Samples along a cell's side."""

_CELLS_AT_ONCE = 40_000

_REACH = 1.1
"""A sample is outside the raster if it is more than this many half-diagonals from the nearest pixel's centre."""


@dataclass(frozen=True)
class Mesh:
    """The centre of each pixel in WGS 84, on (row, column)."""

    longitude: Array
    latitude: Array

    @property
    def identity(self) -> Hashable:
        return self.longitude.shape, self.longitude.tobytes(), self.latitude.tobytes()

    def overlays(self, grid: Grid) -> Iterator[Overlay]:
        to_grid = Transformer.from_crs("EPSG:4326", grid.crs, always_xy=True)
        x, y = to_grid.transform(self.longitude, self.latitude)
        with np.errstate(invalid="ignore"):
            reach = _REACH * np.hypot(_spacing(x, y, axis=0), _spacing(x, y, axis=1)) / 2
            beyond_east = np.abs(x - grid.x.mean()) - grid.width * grid.resolution / 2
            beyond_north = np.abs(y - grid.y.mean()) - grid.height * grid.resolution / 2
            is_near = np.isfinite(reach) & (np.maximum(beyond_east, beyond_north) < reach)
        if not is_near.any():
            return
        rows = np.flatnonzero(is_near.any(axis=1))
        columns = np.flatnonzero(is_near.any(axis=0))
        numbers = np.flatnonzero(is_near[np.ix_(rows, columns)])
        tree = KDTree(np.column_stack([x[is_near], y[is_near]]))
        found = _nearest(grid, tree, numbers, reach[is_near])
        yield Overlay.of_samples(np.arange(len(grid.cells)), rows, columns, found)


def _spacing(x: Array, y: Array, axis: int) -> Array:
    """Measure the distance from each pixel to the nearer of its neighbours along an axis."""
    before = np.hypot(np.diff(x, axis=axis, prepend=np.nan), np.diff(y, axis=axis, prepend=np.nan))
    after = np.hypot(np.diff(x, axis=axis, append=np.nan), np.diff(y, axis=axis, append=np.nan))
    return np.fmin(before, after)


def _nearest(grid: Grid, tree: KDTree, numbers: Array, reach: Array) -> Iterator[tuple[Array, Array]]:
    centres = np.column_stack(grid.centres())
    along_side = ((np.arange(_SUBDIVISIONS) + 0.5) / _SUBDIVISIONS - 0.5) * grid.resolution
    offsets = np.stack(np.meshgrid(along_side, along_side), axis=-1).reshape(-1, 2)
    for block in blocks(len(centres), _CELLS_AT_ONCE):
        distance, nearest = tree.query(centres[block, None] + offsets)
        yield np.r_[block], np.where(distance <= reach[nearest], numbers[nearest], -1)
