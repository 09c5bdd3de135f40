"""A GeoTIFF, or any other raster that GDAL reads, as a stack of maps."""

import functools
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np
import rasterio

from voltine.config.maps import Raster
from voltine.covariates.grid import Grid
from voltine.errors import InputError
from voltine.inference.arrays import Array
from voltine.readers.maps.dating.names import stamps_in_band_names
from voltine.readers.maps.dating.stamps import Stamp
from voltine.readers.maps.source import Source, opened
from voltine.readers.maps.stack import Piece, Quantity

_MOST_WARPED_BANDS = 12
"""GDAL warps every band of a file, whichever are read. So those of a longer stack are first picked out."""


@dataclass(frozen=True)
class GdalStack:
    """A raster whose bands are sampled on a lattice of points in each cell."""

    source: Source
    band: int
    """The config's, whose units stand for those of the file."""

    @property
    def path(self) -> str:
        return self.source.path

    @property
    def count(self) -> int:
        return self.source.dataset.count

    @property
    def quantity(self) -> Quantity:
        return Quantity(units=self.source.dataset.units[min(self.band, self.count) - 1] or "")

    def stamps(self) -> list[Stamp]:
        dataset = self.source.dataset
        if "NETCDF_DIM_EXTRA" not in dataset.tags():
            return stamps_in_band_names(dataset.descriptions)
        from voltine.readers.maps.cf.gdal_tags import tagged_stamps  # here, as most runs need not load xarray

        return tagged_stamps(dataset, self.path) or stamps_in_band_names(dataset.descriptions)

    def pieces(self, grid: Grid, bands: list[int]) -> Iterator[Piece]:
        for places, samples in self._windows(grid, bands):
            cells = np.searchsorted(grid.cells, places)
            sum_by_cell = functools.partial(_sum_samples, len(cells))
            yield Piece(cells, slice(None), samples.reshape(len(bands), -1), sum_by_cell)

    def _windows(self, grid: Grid, bands: list[int]) -> Iterator[tuple[Array, Array]]:
        if self.count <= max(_MOST_WARPED_BANDS, len(bands)):
            yield from self.source.windows(grid, bands)
            return
        with rasterio.open(f"vrt://{self.source.dataset.name}?bands={','.join(map(str, bands))}") as picked:
            yield from replace(self.source, dataset=picked, is_excerpt=True).windows(grid, list(picked.indexes))


@contextmanager
def open_gdal_stack(raster: Raster) -> Iterator[GdalStack]:
    """Open the one file that `raster.path` names."""
    if raster.select:
        raise InputError(f"{raster.path} is not NetCDF or Zarr, so it has nothing to `select`. Choose a `band`.")
    with opened(raster) as source:
        yield GdalStack(source, raster.band)


def _sum_samples(n_cells: int, values: Array) -> Array:
    return values.reshape(n_cells, -1).sum(axis=1, dtype=float)
