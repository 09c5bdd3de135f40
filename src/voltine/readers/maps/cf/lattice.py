"""Pixels in rows and columns on a CRS. Their numbers are cropped and warped onto the grid, in place of their values."""

import math
from collections.abc import Hashable, Iterator
from dataclasses import dataclass

import numpy as np
import rioxarray  # noqa: F401 (it gives arrays their `rio`)
import xarray as xr
from pyproj import CRS, Transformer
from rasterio.io import MemoryFile
from rasterio.transform import Affine

from voltine.covariates.grid import Grid
from voltine.inference.arrays import Array
from voltine.readers.maps.cf.overlay import Overlay
from voltine.readers.maps.source import Source, around

_MOST_PIXELS = 4_000_000
"""The most pixels in a crop. Their numbers are warped in single precision, which is exact to 16 million."""

_OUTLINE_POINTS = 41
"""Points along each side of the mesh by which the grid's box is found on the raster's CRS."""

_MARGIN = 0.02
"""The share of the box that is added on each side, since its edges curve between those points."""

_LARGEST_GAP = 5
"""Neighbours that are more than this many usual steps apart have a hole between them."""

_EVEN_STEPS = 1500
"""The fewest even steps by which an uneven axis, such as Gaussian latitudes, is drawn across the box."""


@dataclass(frozen=True)
class _Strip:
    """Even steps along one axis, across the study area."""

    edge: float
    step: float
    positions: Array
    """The row or column of the file that each step lies in, or −1."""

    @property
    def kept(self) -> Array:
        """The rows or columns that it needs, ascending."""
        return np.unique(self.positions[self.positions >= 0])

    @property
    def places(self) -> Array:
        """The place in `kept` of each step, or NaN."""
        return np.where(self.positions >= 0, np.searchsorted(self.kept, self.positions), np.nan)


@dataclass(frozen=True)
class Lattice:
    """The centres of a raster's columns and rows, in any order and spacing."""

    crs: CRS
    x: Array
    y: Array
    has_bands: bool
    """Whether it has more than one map."""

    @property
    def identity(self) -> Hashable:
        return self.crs.to_wkt(), self.x.tobytes(), self.y.tobytes(), self.has_bands

    def overlays(self, grid: Grid) -> Iterator[Overlay]:
        yield from self._overlays(grid, np.arange(len(grid.cells)))

    def _overlays(self, part: Grid, cells: Array) -> Iterator[Overlay]:
        """Yield the overlay of a part of the grid, or those of its halves if it has too many pixels."""
        strips = self._strips(part)
        if strips is None:
            return
        across, up = strips
        if len(across.positions) * len(up.positions) <= _MOST_PIXELS or len(cells) == 1:
            yield Overlay.of_samples(cells, up.kept, across.kept, self._samples(part, across, up))
            return
        east, north = part.centres()
        along = east if np.ptp(east) > np.ptp(north) else north
        is_first = along <= (along.min() + along.max()) / 2
        for half in (is_first, ~is_first):
            yield from self._overlays(Grid.of_points(part.crs, part.resolution, east[half], north[half]), cells[half])

    def _strips(self, grid: Grid) -> tuple[_Strip, _Strip] | None:
        """Crop both axes to the grid's box, or return None if the raster misses it."""
        east = grid.west + np.linspace(0, grid.width * grid.resolution, _OUTLINE_POINTS)
        north = grid.north - np.linspace(0, grid.height * grid.resolution, _OUTLINE_POINTS)
        x, y = Transformer.from_crs(grid.crs, self.crs, always_xy=True).transform(*np.meshgrid(east, north))
        is_placed = np.isfinite(x) & np.isfinite(y)
        if not is_placed.any():
            return None
        x = x[is_placed]
        centres = self.x
        if self.crs.is_geographic:
            middle = x[len(x) // 2]
            x = around(x, middle)
            centres = around(centres, middle)
        across = _strip(centres, x)
        up = _strip(self.y, y[is_placed])
        return (across, up) if across and up else None

    def _samples(self, grid: Grid, across: _Strip, up: _Strip) -> Iterator[tuple[Array, Array]]:
        """Warp an image of the pixels' numbers, with the lattice of samples that every raster gets."""
        numbers = np.add.outer(up.places[::-1] * len(across.kept), across.places).astype(np.float32)
        top = up.edge + up.step * len(up.positions)
        image = xr.DataArray(numbers, dims=("y", "x"))
        image = image.rio.write_transform(Affine(across.step, 0, across.edge, 0, -up.step, top))
        with MemoryFile() as file:
            image.rio.write_nodata(np.nan).rio.to_raster(file.name, driver="GTiff", recalc_transform=False)
            with file.open() as dataset:
                source = Source(file.name, dataset, self.crs, is_excerpt=self.has_bands)
                for places, (samples,) in source.windows(grid, [1]):
                    yield np.searchsorted(grid.cells, places), np.nan_to_num(samples, nan=-1).astype(np.int32)


def _strip(centres: Array, wanted: Array) -> _Strip | None:
    """Lay even steps over the pixels of an axis that span the `wanted` coordinates, or return None if none do."""
    ordered, positions = np.unique(centres, return_index=True)
    gaps = np.diff(ordered)
    gaps = np.where(gaps > _LARGEST_GAP * np.median(gaps), np.median(gaps), gaps)
    lower = ordered - np.append(gaps[0], gaps) / 2
    upper = ordered + np.append(gaps, gaps[-1]) / 2
    low = wanted.min() - _MARGIN * np.ptp(wanted)
    high = wanted.max() + _MARGIN * np.ptp(wanted)
    near = np.flatnonzero((upper > low) & (lower < high))
    if not len(near):
        return None
    step = (upper[near[-1]] - lower[near[0]]) / len(near)
    even_edges = lower[near[0]] + step * np.arange(len(near))
    if np.abs(lower[near] - even_edges).max() < 0.01 * step:
        return _Strip(lower[near[0]], step, positions[near])
    step = min((upper - lower)[near].min() / 2, (high - low) / _EVEN_STEPS)
    middles = low + step * (np.arange(math.ceil((high - low) / step)) + 0.5)
    holder = np.searchsorted(lower, middles, side="right") - 1
    return _Strip(low, step, np.where((holder >= 0) & (middles <= upper[holder]), positions[holder], -1))
