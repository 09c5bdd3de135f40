"""The land and the regions as paths, which every map draws."""

import json

import numpy as np
import shapely
from rasterio.features import shapes

from voltine.covariates.geometry import metres_per_unit
from voltine.covariates.grid import Grid
from voltine.inference.arrays import Array
from voltine.scheme.regions import RegionSet


def outline_script(grid: Grid | None, region_sets: list[RegionSet], *, smallest_km2: float) -> bytes:
    """Return the script that holds the outlines of a study area, or none if there is no such `grid`.

    The paths are in km east and south of the grid's north-west corner. Regions below `smallest_km2` are left out.
    """
    content: dict[str, object] = {"left": 0, "top": 0, "land": "", "regions": []}
    if grid:
        km_per_unit = metres_per_unit(grid.crs) / 1000
        km = grid.resolution * km_per_unit
        regions = []
        for one in region_sets:
            is_large = km**2 * np.bincount(one.region[one.region >= 0]) >= smallest_km2
            paths = _paths(grid, one.region, km)
            regions += [(one.names[number], path) for number, path in paths.items() if is_large[number]]
        land = _paths(grid, np.zeros(len(grid.cells), np.int16), km).get(0, "")
        content = {"left": grid.west * km_per_unit, "top": -grid.north * km_per_unit, "land": land, "regions": regions}
    return f"const VOLTINE_MAP = {json.dumps(content)};\n".encode()


def _paths(grid: Grid, number: Array, km: float) -> dict[int, str]:
    image, rings = grid.raster(number, -1, "int16"), dict[int, list[str]]()
    for polygon, value in shapes(image, mask=image >= 0):
        for ring in polygon["coordinates"]:
            points = shapely.get_coordinates(shapely.Polygon(ring).simplify(0.75)) * km
            rings.setdefault(int(value), []).append("M" + " ".join(f"{x:g},{y:g}" for x, y in points.tolist()) + "Z")
    return {value: "".join(parts) for value, parts in rings.items()}
