"""Compare surfaces of several producers' NetCDF files with a direct calculation in xarray.

    python -m validation.climate_files FOLDER

FOLDER holds the files of `SAMPLES`, and docs/validation.md says which projects publish them.

The grid is a square of cells about a centre. The direct calculation selects the months with xarray's own decoding,
and takes the pixel nearest to each cell. Cells near the edge of a pixel mix two, so they are not compared.
"""

import sys
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import xarray as xr
from pyproj import CRS, Transformer

from validation.arguments import Parser
from voltine.config import parse
from voltine.covariates.grid import Grid
from voltine.covariates.study_area import StudyArea
from voltine.preparation.gridding import CovariateSettings, Gridding

SIDE = 60
"""The grid's width and height, in cells."""

CLEARANCE = 0.02
"""A compared cell lies at least this share of a pixel inside it."""


@dataclass(frozen=True, kw_only=True)
class Sample:
    """A statistic of one file, and where to compare it. The variable's dimensions are time, north and east."""

    file: str
    variable: str
    year: int
    months: tuple[int, ...] = (6, 7, 8)
    statistic: str = "mean"
    base: float | None = None
    crs: str
    centre: tuple[float, float]
    resolution: float = 1000


_ERA5 = Sample(
    file="data_stream-oper_stepType-instant.nc",
    variable="t2m",
    year=2018,
    months=(5,),
    crs="EPSG:27700",
    centre=(170_000, 40_000),
)
SAMPLES = (
    _ERA5,
    replace(_ERA5, statistic="degree_days", base=5),
    replace(_ERA5, file="data_stream-oper_stepType-accum.nc", variable="tp", statistic="sum"),
    Sample(file="test_lcc.nc", variable="tas", year=2010, crs="EPSG:3416", centre=(253_000, 376_000), resolution=200),
    Sample(
        file="bcsd_obs_1999.nc",
        variable="pr",
        year=1999,
        statistic="sum",
        crs="EPSG:32617",
        centre=(600_000, 3_950_000),
    ),
    Sample(
        file="tas_Amon_CanESM2_rcp85_r1i1p1_200701-200712.nc",
        variable="tas",
        year=2007,
        crs="EPSG:27700",
        centre=(400_000, 400_000),
        resolution=10_000,
    ),
    Sample(
        file="tasmax_day_HadGEM2-CC_rcp85_r1i1p1_na10kgrid_qm-moving-50bins-detrend_2095.nc",
        variable="tasmax",
        year=2095,
        months=(3, 4, 5),
        statistic="degree_days",
        base=5,
        crs="EPSG:32618",
        centre=(620_000, 4_820_000),
    ),
)


def by_voltine(given: Sample, path: Path, grid: Grid) -> np.ndarray:
    raster = {"path": str(path)} | {key: getattr(given, key) for key in ("variable", "months", "statistic", "base")}
    settings = CovariateSettings.of(parse({"records": "records.csv", "rasters": {"climate": raster}}))
    gridding = Gridding(settings, StudyArea(grid), [given.year])
    values = gridding.in_memory().covariate(given.year, "climate").values
    print(*gridding.what_was_read())
    return values


def reduced(given: Sample, variable: xr.DataArray) -> xr.DataArray:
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


def by_xarray(given: Sample, path: Path, grid: Grid) -> tuple[np.ndarray, np.ndarray]:
    """Return the value at each cell, and whether the cell lies well inside one pixel."""
    dataset = xr.open_dataset(path)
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


def compare(given: Sample, path: Path) -> None:
    """Print what was read from a file, and how far the two calculations are apart."""
    offsets = given.resolution * (np.arange(SIDE) - SIDE / 2)
    east, north = np.meshgrid(given.centre[0] + offsets, given.centre[1] + offsets)
    grid = Grid.of_points(given.crs, given.resolution, east.ravel(), north.ravel())
    ours = by_voltine(given, path, grid)
    direct, is_inside = by_xarray(given, path, grid)
    n_unlike = (np.isnan(ours) != np.isnan(direct))[is_inside].sum()
    is_compared = is_inside & np.isfinite(direct)
    difference = np.abs(ours - direct)[is_compared].max()
    print(
        f"{is_compared.sum():,} cells with {len(np.unique(direct[is_compared])):,} different values. The largest "
        f"difference is {difference:.1e}, and {n_unlike} cells are missing in only one."
    )


def main(folder: Path) -> None:
    missing = sorted({sample.file for sample in SAMPLES if not (folder / sample.file).exists()})
    if missing:
        sys.exit(f"{folder} lacks {', '.join(missing)}. See 'Climate files' in docs/validation.md for their sources.")
    for sample in SAMPLES:
        print(f"\n{sample.file}, {sample.statistic} of {sample.variable}:")
        compare(sample, folder / sample.file)


if __name__ == "__main__":
    parser = Parser(__doc__)
    parser.add_folder("where the files are")
    main(parser.parse_args().folder)
