"""The land and the regions as paths, in km east and south of the grid's north-west corner."""

import json

import numpy as np
import shapely
from rasterio.features import shapes

from voltine.covariates.grid import Grid
from voltine.inference.arrays import Array
from voltine.scheme.regions import RegionSet


def outline_script(
    grid: Grid, region_sets: list[RegionSet], metres_per_unit: float, *, with_land: bool, smallest_km2: float
) -> bytes:
    """Without `with_land` the cells follow the data, and have no coast. Regions below `smallest_km2` are left out."""
    km = grid.resolution * metres_per_unit / 1000
    land = _paths(grid, np.zeros(len(grid.cells), np.int16), km).get(0, "") if with_land else ""
    regions = []
    for one in region_sets:
        is_large = km**2 * np.bincount(one.region[one.region >= 0]) >= smallest_km2
        paths = _paths(grid, one.region, km)
        regions += [(one.names[number], path) for number, path in paths.items() if is_large[number]]
    content = {"west": grid.west, "north": grid.north, "unitsPerKm": 1000 / metres_per_unit, "land": land}
    return f"const VOLTINE_MAP = {json.dumps(content | {'regions': regions})};\n".encode()


def _paths(grid: Grid, number: Array, km: float) -> dict[int, str]:
    image, rings = grid.raster(number, -1, "int16"), dict[int, list[str]]()
    for polygon, value in shapes(image, mask=image >= 0):
        for ring in polygon["coordinates"]:
            points = shapely.get_coordinates(shapely.Polygon(ring).simplify(0.75)) * km
            rings.setdefault(int(value), []).append("M" + " ".join(f"{x:g},{y:g}" for x, y in points.tolist()) + "Z")
    return {value: "".join(parts) for value, parts in rings.items()}
