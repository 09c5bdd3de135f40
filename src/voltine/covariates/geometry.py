"""The grid as GIS libraries see it: its CRS and its affine transform."""

from typing import Any

from pyproj import CRS
from pyproj.exceptions import CRSError

from voltine.covariates.grid import Grid
from voltine.errors import InputError


def usable_crs(given: Any, subject: str, key: str) -> CRS:
    """`given` as a CRS that places things on the Earth. The error names the `subject` and the `key` that sets it."""
    remedy = f"Set `{key}` to the CRS of its coordinates, such as EPSG:27700."
    if not given:
        raise InputError(f"{subject} has no CRS. {remedy}")
    try:
        crs = CRS.from_user_input(given)
    except CRSError:
        raise InputError(f"{subject} has a CRS that cannot be understood ('{given}'). {remedy}") from None
    if not (crs.is_projected or crs.is_geographic):
        raise InputError(f"{subject} has a CRS that is not tied to the Earth ('{crs.name}'). {remedy}")
    return crs


def projected_crs(given: Any) -> str:
    """The text of a CRS on which a grid can be laid."""
    crs = usable_crs(given, "The grid", "grid.crs")
    if not crs.is_projected:
        raise InputError(
            f"The grid needs a projected CRS, but '{crs.name}' is in degrees. "
            "Set `grid.crs` to a projected one, such as EPSG:27700 for Britain or EPSG:3035 for Europe."
        )
    return crs.to_string()


def affine(grid: Grid, subdivisions: int = 1) -> Any:
    """The transform from (column, row) to coordinates, with each cell cut into `subdivisions` along a side."""
    from rasterio.transform import Affine  # here, as the jobs that only read a CRS need not load GDAL

    step = grid.resolution / subdivisions
    return Affine(step, 0, grid.west, 0, -step, grid.north)


def parse_crs(crs: str) -> CRS:
    """The CRS that a setting names."""
    try:
        return CRS.from_user_input(crs)
    except CRSError:
        raise InputError(f"'{crs}' is not a known CRS. Set `crs` to a code such as EPSG:27700.") from None


def metres_per_unit(crs: str | None) -> float:
    """The length of a projected CRS's unit. An unknown CRS is taken to be in metres."""
    return 1.0 if crs is None else parse_crs(crs).axis_info[0].unit_conversion_factor
