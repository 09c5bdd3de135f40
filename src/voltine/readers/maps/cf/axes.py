"""Tell a variable's dimensions apart, in whatever order it has them (CF chapter 4)."""

import re
from dataclasses import dataclass

import xarray as xr

from voltine.errors import InputError


@dataclass(frozen=True)
class Direction:
    """The marks by which a coordinate is known to run east or north."""

    axis: str
    degrees: str
    """The standard name of the coordinate in true degrees."""
    units: re.Pattern[str]
    names: re.Pattern[str]

    def marks(self, coordinate: xr.DataArray) -> bool:
        """Say whether the attributes or the name of a coordinate give it this direction."""
        names = [coordinate.name, coordinate.attrs.get("standard_name", "")]
        has_axis = str(coordinate.attrs.get("axis", "")).upper() == self.axis
        return has_axis or self.in_degrees(coordinate) or any(self.names.fullmatch(str(name)) for name in names)

    def in_degrees(self, coordinate: xr.DataArray) -> bool:
        """Say whether a coordinate is a true longitude or latitude, as a rotated one is not."""
        standard_name = str(coordinate.attrs.get("standard_name", ""))
        if standard_name.startswith(("grid_", "projection_")) or coordinate.name in ("rlon", "rlat"):
            return False
        is_named = str(coordinate.name).lower() in (self.degrees, self.degrees[:3]) or standard_name == self.degrees
        return is_named or self.units.fullmatch(str(coordinate.attrs.get("units", ""))) is not None


EAST = Direction(
    "X",
    "longitude",
    re.compile(r"degrees?[_ ]?(east|e)", re.IGNORECASE),
    re.compile(r"xc?|r?lon|(grid_)?longitude|eastings?|projection_x_coordinate", re.IGNORECASE),
)
NORTH = Direction(
    "Y",
    "latitude",
    re.compile(r"degrees?[_ ]?(north|n)", re.IGNORECASE),
    re.compile(r"yc?|r?lat|(grid_)?latitude|northings?|projection_y_coordinate", re.IGNORECASE),
)

_TIME_UNITS = re.compile(r"\s*\w+\s+(since|as)\s.*", re.IGNORECASE)
_TIME_NAMES = ("time", "valid_time", "date", "year")


@dataclass(frozen=True)
class Axes:
    """The dimensions of a variable, and the coordinates that place and date it."""

    row: str
    column: str
    others: list[str]
    """The dimensions along which it has bands, in the file's order."""
    x: xr.DataArray | None
    y: xr.DataArray | None
    longitude: xr.DataArray | None
    """The longitude of every pixel, which a file may have beside or in place of `x`."""
    latitude: xr.DataArray | None
    time: xr.DataArray | None


def axes_of(group: xr.Dataset, name: str, path: str) -> Axes:
    """Find the axes of a variable. Where nothing marks them, its last two dimensions are north and east."""
    dimensions = [str(dimension) for dimension in group[name].dims]
    nearby = [group[other] for other in group.variables if other != name and set(group[other].dims) <= set(dimensions)]
    numeric = [one for one in nearby if one.dtype.kind in "iuf"]
    lines = sorted((one for one in numeric if one.ndim == 1), key=lambda one: one.name != one.dims[0])
    sheets = [one for one in numeric if one.ndim == 2]
    x = next(filter(EAST.marks, lines), None)
    y = next(filter(NORTH.marks, lines), None)
    longitude = next(filter(EAST.in_degrees, sheets), None)
    latitude = next(filter(NORTH.in_degrees, sheets), None)
    time = _time(nearby)
    if x is not None and y is not None:
        plane = [str(y.dims[0]), str(x.dims[0])]
    elif longitude is not None:
        plane = [str(dimension) for dimension in longitude.dims]
    else:
        plane = [dimension for dimension in dimensions if time is None or dimension not in time.dims][-2:]
    if len(set(plane)) < 2:
        raise InputError(f"'{name}' in {path} is a list of places, not a map. Give stations as a table in `weather`.")
    row, column = plane
    return Axes(
        row=row,
        column=column,
        others=[dimension for dimension in dimensions if dimension not in plane],
        x=next((one for one in lines if one.name == column), None) if x is None else x,
        y=next((one for one in lines if one.name == row), None) if y is None else y,
        longitude=longitude,
        latitude=latitude,
        time=time,
    )


def _time(nearby: list[xr.DataArray]) -> xr.DataArray | None:
    """Choose the time coordinate that best dates the maps, if there is any."""
    times = [one for one in nearby if one.ndim <= 1 and is_time(one)]
    return min(times, key=_drawbacks, default=None)


def _drawbacks(time: xr.DataArray) -> tuple[bool, ...]:
    """List what counts against a time coordinate, with the worst first."""
    return time.ndim == 0, not _has_time_units(time), _is_forecast_start(time), time.name not in time.dims


def _has_time_units(coordinate: xr.DataArray) -> bool:
    return _TIME_UNITS.fullmatch(str(coordinate.attrs.get("units", ""))) is not None


def is_time(coordinate: xr.DataArray) -> bool:
    """Say whether the attributes or the name of a coordinate make it a time."""
    if coordinate.ndim == 0 and _is_forecast_start(coordinate):
        return False
    attributes = coordinate.attrs
    is_marked = attributes.get("standard_name") == "time" or str(attributes.get("axis", "")).upper() == "T"
    return is_marked or _has_time_units(coordinate) or str(coordinate.name).lower() in _TIME_NAMES


def _is_forecast_start(coordinate: xr.DataArray) -> bool:
    return coordinate.attrs.get("standard_name") == "forecast_reference_time"
