"""A gridded covariate's value in each year."""

from collections.abc import Iterator
from itertools import groupby

import numpy as np

from voltine.config.maps import Raster
from voltine.covariates.grid import Grid
from voltine.covariates.weather import month_window
from voltine.inference.arrays import Array
from voltine.readers.maps.layers import Layer
from voltine.readers.maps.rasters import average_onto, commonest_onto


def layers_for(raster: Raster, layers: list[Layer], year: int) -> list[list[Layer]]:
    """Those of each month of the year's window, or none at all if a month is missing."""
    if layers[0].month is None:
        return [[layer] for layer in layers if layer.year == year - raster.lag]
    window = month_window(raster.months or range(1, 13), raster.lag)
    by_month = [[one for one in layers if (one.year, one.month) == (year - back, month)] for month, back in window]
    return by_month if all(by_month) else []


def yearly_values(raster: Raster, layers: list[Layer], years: list[int], grid: Grid) -> Iterator[tuple[int, Array]]:
    """For each year that has them, the mean of the months' means."""
    for year in years:
        if by_month := layers_for(raster, layers, year):
            yield year, np.mean([_mean(raster, month, grid) for month in by_month], axis=0)


def _mean(raster: Raster, layers: list[Layer], grid: Grid) -> Array:
    total = np.zeros(len(grid.cells), np.float32)
    for path, in_file in groupby(layers, lambda layer: layer.path):
        bands, file = [layer.band for layer in in_file], raster.model_copy(update={"path": path})
        values = commonest_onto(file, grid, bands[0]) if raster.classes else average_onto(file, grid, bands)
        total += values * np.float32(len(bands) / len(layers))
    return total
