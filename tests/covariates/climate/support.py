"""Small climate files, and the surfaces that a config makes of them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from voltine.config import parse
from voltine.covariates.grid import Grid
from voltine.covariates.study_area import StudyArea
from voltine.preparation.gridding import CovariateSettings, Gridding

BRITISH = "EPSG:27700"
LATITUDES = 52 + 0.5 * np.arange(4)
LONGITUDES = -3 + 0.5 * np.arange(4)


def block(west, south, width, height, resolution=1000, crs=BRITISH):
    x, y = np.meshgrid(west + resolution * (np.arange(width) + 0.5), south + resolution * (np.arange(height) + 0.5))
    return Grid.of_points(crs, resolution, x.ravel(), y.ravel())


MIDLANDS = block(400_000, 290_000, 3, 2)
"""Six cells, all in the pixel at 52.5° N, 2° W."""


@dataclass(frozen=True)
class Read:
    surfaces: dict
    warnings: list
    sentence: str
    attributes: dict

    @property
    def first_cell(self):
        return {year: float(values[0]) for year, values in self.surfaces.items()}


def read(path, years=(2019,), grid=MIDLANDS, **settings):
    config = parse({"records": "records.csv", "rasters": {"t": {"path": str(path), **settings}}})
    gridding = Gridding(CovariateSettings.of(config), StudyArea(grid), list(years))
    surfaces = {surface.year: surface.values for surface in gridding.surfaces() if surface.name == "t"}
    attributes = gridding.summaries["t"].attributes if surfaces else {}
    return Read(surfaces, gridding.warnings, " ".join(gridding.what_was_read()), attributes)


def days(first="2019-01-01", last="2019-12-31", step="D"):
    return pd.date_range(first, last, freq=step)


def climate(time, values=1.0, name="tg", bounds=None, **attributes):
    """A field that is the same everywhere. `time` is dates, or numbers and their attributes."""
    length = len(time[0] if isinstance(time, tuple) else time)
    field = np.broadcast_to(np.asarray(values, float).reshape(-1, 1, 1), (length, 4, 4)).copy()
    axes = {
        "time": ("time", *time) if isinstance(time, tuple) else time,
        "latitude": ("latitude", LATITUDES, {"units": "degrees_north"}),
        "longitude": ("longitude", LONGITUDES, {"units": "degrees_east"}),
    }
    dataset = xr.Dataset({name: (list(axes), field, attributes)}, axes)
    if not isinstance(time, tuple):
        dataset["time"].encoding.update(units="hours since 1950-01-01", dtype="float64")
    if bounds is not None:
        dataset["time_bnds"] = (("time", "bnds"), np.column_stack(bounds))
        dataset["time"].attrs["bounds"] = "time_bnds"
    return dataset


def save(dataset, folder, name="t.nc", **options):
    dataset.to_netcdf(folder / name, **options)
    return folder / name
