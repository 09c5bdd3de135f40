"""Compare a surface of a NetCDF file with a direct calculation in xarray.

python -m validation.climate_files FILE VARIABLE --year 2018 --months 5 6 --crs EPSG:27700 --centre 170000 40000

The grid is a square of cells about the centre. The direct calculation selects the months with xarray's own decoding,
and takes the pixel nearest to each cell. Cells near the edge of a pixel mix two, so they are not compared.
"""

import argparse

import numpy as np
import xarray as xr
from pyproj import CRS, Transformer

from voltine.config import parse
from voltine.covariates.grid import Grid
from voltine.covariates.study_area import StudyArea
from voltine.preparation.gridding import CovariateSettings, Gridding

SIDE = 60
"""The grid's width and height, in cells."""

CLEARANCE = 0.02
"""A compared cell lies at least this share of a pixel inside it."""


def by_voltine(given: argparse.Namespace, grid: Grid) -> np.ndarray:
    raster = {key: getattr(given, key) for key in ("path", "variable", "months", "statistic", "base")}
    settings = CovariateSettings.of(parse({"records": "records.csv", "rasters": {"climate": raster}}))
    gridding = Gridding(settings, StudyArea(grid), [given.year])
    values = gridding.in_memory().covariate(given.year, "climate").values
    print(*gridding.what_was_read())
    return values


def reduced(given: argparse.Namespace, variable: xr.DataArray) -> xr.DataArray:
    """Take the statistic in each pixel. The months must lie in one calendar year, and a sum must be of amounts."""
    time = variable[variable.dims[0]]
    chosen = variable.astype(float)[(time.dt.year == given.year) & time.dt.month.isin(given.months)]
    if given.statistic == "mean":
        return chosen.groupby(f"{time.name}.month").mean(skipna=False).mean("month", skipna=False)
    if given.statistic == "sum":
        return chosen.sum(time.name, skipna=False)
    celsius = chosen - (273.15 if variable.units == "K" else 0)
    by_day = (celsius - given.base).clip(min=0).resample({time.name: "D"}).mean(skipna=False)
    return by_day.sum(time.name, skipna=False)


def by_xarray(given: argparse.Namespace, grid: Grid) -> tuple[np.ndarray, np.ndarray]:
    """Return the value at each cell, and whether the cell lies well inside one pixel."""
    dataset = xr.open_dataset(given.path)
    variable = dataset[given.variable]
    image = reduced(given, variable)
    mapping = variable.attrs.get("grid_mapping")
    crs = CRS.from_cf(dataset[mapping].attrs) if mapping else CRS("EPSG:4326")
    east, north = grid.centres()
    corners = 0.5 * grid.resolution * np.array([[-1, -1, 1, 1], [-1, 1, -1, 1]])
    to_file = Transformer.from_crs(grid.crs, crs, always_xy=True)
    x, y = to_file.transform(east[:, None] + corners[0], north[:, None] + corners[1])
    if crs.is_geographic and image[image.dims[1]].max() > 180:
        x = x % 360
    is_inside = np.ones(len(east), bool)
    nearest = []
    for dimension, at_corners in zip(image.dims, (y, x), strict=True):
        centres = image[dimension].to_numpy()
        nearest.append(np.abs(at_corners.mean(axis=1)[:, None] - centres).argmin(axis=1))
        reach = (0.5 - CLEARANCE) * np.abs(np.diff(centres)).min()
        is_inside &= (np.abs(at_corners - centres[nearest[-1], None]) < reach).all(axis=1)
    return image.to_numpy()[tuple(nearest)], is_inside


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("path")
    parser.add_argument("variable", help="one whose dimensions are time, north and east")
    parser.add_argument("--year", type=int, required=True)
    parser.add_argument("--months", type=int, nargs="+", required=True)
    parser.add_argument("--statistic", default="mean")
    parser.add_argument("--base", type=float)
    parser.add_argument("--crs", required=True)
    parser.add_argument("--centre", type=float, nargs=2, required=True)
    parser.add_argument("--resolution", type=float, default=1000)
    given = parser.parse_args()
    offsets = given.resolution * (np.arange(SIDE) - SIDE / 2)
    east, north = np.meshgrid(given.centre[0] + offsets, given.centre[1] + offsets)
    grid = Grid.of_points(given.crs, given.resolution, east.ravel(), north.ravel())
    ours = by_voltine(given, grid)
    direct, is_inside = by_xarray(given, grid)
    n_unlike = (np.isnan(ours) != np.isnan(direct))[is_inside].sum()
    is_compared = is_inside & np.isfinite(direct)
    difference = np.abs(ours - direct)[is_compared].max()
    print(
        f"{is_compared.sum():,} cells with {len(np.unique(direct[is_compared])):,} different values. The largest "
        f"difference is {difference:.1e}, and {n_unlike} cells are missing in only one."
    )


if __name__ == "__main__":
    main()
