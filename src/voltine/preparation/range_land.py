"""The grid's cells as the land on which ranges are measured."""

import numpy as np
from pyproj import Proj

from voltine.covariates.geometry import metres_per_unit
from voltine.covariates.grid import Grid
from voltine.inference.arrays import Array
from voltine.occupancy.range_shifts.land import Land
from voltine.store.work.covariates import Gridded

_METRES_IN = {"ft": 0.3048, "foot": 0.3048, "feet": 0.3048, "us survey foot": 0.3048, "km": 1000, "dm": 0.1, "cm": 0.01}
"""A raster of heights that states any other unit, or none, is taken to be in metres."""


def land_of(gridded: Gridded, elevation_raster: str | None) -> Land:
    """Describe all the cells, in kilometres that rise to the east and north. A raster with years is no height."""
    grid = gridded.grid
    kilometres = metres_per_unit(grid.crs) / 1000
    east, north = np.array(grid.centres()) * kilometres * _axis_signs(grid)[:, None]
    elevation = None
    if elevation_raster in gridded.contents.static:
        units = str(gridded.contents.attributes.get(elevation_raster, {}).get("units", ""))
        elevation = gridded.covariate(0, elevation_raster).values.astype(float) * _METRES_IN.get(units.casefold(), 1)
    return Land(east=east, north=north, side=grid.resolution * kilometres, elevation=elevation)


def _axis_signs(grid: Grid) -> Array:
    """Return −1 for an axis that counts westward or southward, as South Africa's do, and otherwise 1."""
    x = grid.x.mean() + np.array([0, grid.resolution, 0])
    y = grid.y.mean() + np.array([0, 0, grid.resolution])
    longitude, latitude = Proj(grid.crs)(x, y, inverse=True)
    eastward = (longitude[1] - longitude[0] + 180) % 360 - 180
    return np.where([eastward < 0, latitude[2] < latitude[0]], -1.0, 1.0)
