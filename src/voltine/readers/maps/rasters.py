"""A raster's mean, or its commonest class, in each cell."""

import numpy as np

from voltine.config.maps import Raster
from voltine.covariates.grid import Grid
from voltine.errors import InputError
from voltine.inference.arrays import Array
from voltine.readers.maps.source import check_bands, opened

_MOST_CLASSES = 64
"""A raster with more values than this is taken for classes only if the config says so."""


def average_onto(raster: Raster, grid: Grid, bands: list[int] | None = None) -> Array:
    """The bands' mean over the part of each cell that has data, and NaN where there is none."""
    means, bands = np.full(len(grid.cells), np.nan, np.float32), bands or [raster.band]
    with opened(raster) as source, np.errstate(invalid="ignore"):
        check_bands(source, bands, "band")
        for places, samples in source.windows(grid, bands):
            totals = np.nansum(samples, axis=(0, 2), dtype=float)
            means[np.searchsorted(grid.cells, places)] = totals / (~np.isnan(samples)).sum(axis=(0, 2))
    return means


def commonest_onto(raster: Raster, grid: Grid, band: int) -> Array:
    """Each cell's commonest code, or the lowest of a tie. All NaN if the raster holds measurements."""
    commonest = np.full(len(grid.cells), np.nan, np.float32)
    with opened(raster) as source:
        check_bands(source, [band], "band")
        for places, (samples,) in source.windows(grid, [band]):
            codes = np.unique(samples[~np.isnan(samples)])
            if (codes != codes.round()).any() and raster.classes:
                raise InputError(f"{raster.path} holds fractions, so it is not of classes. Remove `classes`.")
            if (codes != codes.round()).any() or (len(codes) > _MOST_CLASSES and not raster.classes):
                return np.full_like(commonest, np.nan)
            if len(codes):
                counts = np.array([(samples == code).sum(axis=1) for code in codes])
                found = np.where(counts.any(axis=0), codes[counts.argmax(axis=0)], np.nan)
                commonest[np.searchsorted(grid.cells, places)] = found
    return commonest
