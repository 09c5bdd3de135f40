"""One band's mean, or its commonest class, in each cell."""

import numpy as np

from voltine.config.maps import Raster
from voltine.covariates.grid import Grid
from voltine.errors import InputError
from voltine.inference.arrays import Array
from voltine.readers.maps.formats import open_stack
from voltine.readers.maps.stack import check_bands

_MOST_CLASSES = 64
"""A raster with more values than this is taken for classes only if the config says so."""


def average_onto(raster: Raster, grid: Grid) -> Array:
    """Average the config's `band` over the part of each cell that has data. A cell without any is NaN."""
    means = np.full(len(grid.cells), np.nan, np.float32)
    with open_stack(raster, raster.path) as stack, np.errstate(invalid="ignore"):
        check_bands(stack.path, stack.count, [raster.band], "band")
        for piece in stack.pieces(grid, [raster.band]):
            known = ~np.isnan(piece.values[0])
            means[piece.cells] = piece.sum_by_cell(np.where(known, piece.values[0], 0)) / piece.sum_by_cell(known)
    return means


def commonest_onto(raster: Raster, grid: Grid) -> Array:
    """Find each cell's commonest code in the config's `band`, or the lowest of a tie.

    Every cell is NaN if the raster holds measurements.
    """
    commonest = np.full(len(grid.cells), np.nan, np.float32)
    with open_stack(raster, raster.path) as stack:
        check_bands(stack.path, stack.count, [raster.band], "band")
        for piece in stack.pieces(grid, [raster.band]):
            values = piece.values[0]
            codes = np.unique(values[~np.isnan(values)])
            has_fractions = (codes != codes.round()).any()
            if has_fractions and raster.classes:
                raise InputError(f"{raster.path} holds fractions, so it is not of classes. Remove `classes`.")
            if has_fractions or (len(codes) > _MOST_CLASSES and not raster.classes):
                return np.full_like(commonest, np.nan)
            if len(codes):
                counts = np.array([piece.sum_by_cell(values == code) for code in codes])
                commonest[piece.cells] = np.where(counts.any(axis=0), codes[counts.argmax(axis=0)], np.nan)
    return commonest
