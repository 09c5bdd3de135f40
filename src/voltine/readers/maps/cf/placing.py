"""Where a variable's pixels lie on the Earth: its grid mapping and its coordinates (CF chapter 5 and appendix F)."""

import functools
import json
import re
from typing import Any

import numpy as np
import xarray as xr
from pyproj import CRS
from pyproj.exceptions import CRSError

from voltine.config.maps import Raster
from voltine.covariates.geometry import usable_crs
from voltine.errors import InputError
from voltine.inference.arrays import Array
from voltine.readers.maps.cf.axes import EAST, NORTH, Axes
from voltine.readers.maps.cf.lattice import Lattice
from voltine.readers.maps.cf.mesh import Mesh
from voltine.readers.maps.cf.overlay import Placing
from voltine.readers.maps.cf.unpacking import values_of
from voltine.readers.maps.source import check_degrees, not_placed

_WKT_KEYS = ("crs_wkt", "spatial_ref")
_OTHER_KEYS = ("epsg_code", "EPSG_code", "epsg", "proj4", "proj4_params", "proj4text", "esri_pe_string", "crs")
"""The attributes in which programs write a CRS outside the conventions."""

_METRES_IN = {"m": 1.0, "meter": 1.0, "metre": 1.0, "km": 1000.0, "kilometer": 1000.0, "kilometre": 1000.0}

_FARTHEST_ORIGIN_KM = 50_000
"""A false easting or northing is in the coordinates' units, but one past this can only be in metres."""


def placing_of(group: xr.Dataset, name: str, axes: Axes, raster: Raster) -> Placing:
    """Place the pixels by their two axes and a CRS, or else by the longitude and latitude of each."""
    given = raster.crs or _stated_crs(group, name, axes, raster.path)
    has_axes = axes.x is not None and axes.y is not None
    if not (has_axes and given) and axes.longitude is not None and axes.latitude is not None:
        longitude = values_of(axes.longitude.transpose(axes.row, axes.column))
        return Mesh(longitude, values_of(axes.latitude.transpose(axes.row, axes.column)))
    if axes.x is None or axes.y is None:
        raise not_placed(raster.path)
    crs = usable_crs(given, raster.path, "crs")
    x = _in_units_of(crs, axes.x)
    y = _in_units_of(crs, axes.y)
    if min(len(np.unique(x)), len(np.unique(y))) < 2 or np.isnan(x).any() or np.isnan(y).any():
        raise not_placed(raster.path)
    check_degrees(crs, (np.abs(x).min(), np.abs(y).max()), raster.path, "crs")
    return Lattice(crs, x, y, has_bands=group[name].size > len(x) * len(y))


def _stated_crs(group: xr.Dataset, name: str, axes: Axes, path: str) -> CRS | None:
    """Find the CRS that the file gives. Longitude and latitude are in WGS 84 unless it gives them another."""
    mapping = _mapping(group, name, axes)
    in_degrees = _in_true_degrees(axes)
    if not {"grid_mapping_name", *_WKT_KEYS} & set(mapping):
        crs = _outside_conventions(mapping, group[name].attrs, group.attrs)
    else:
        try:
            crs = _from_mapping(json.dumps(_in_metres(mapping, axes), default=lambda value: value.tolist()))
        except (CRSError, KeyError, ValueError, TypeError) as error:
            crs = _outside_conventions(mapping)
            if crs is None and not in_degrees:
                raise InputError(
                    f"The grid mapping of {path} cannot be understood ({error}). Set `crs` to that of its coordinates."
                ) from None
    return CRS("EPSG:4326") if in_degrees and (crs is None or crs.is_projected) else crs


def _in_true_degrees(axes: Axes) -> bool:
    """Say whether the axes are longitude and latitude. Some programs give those names to metres."""
    if axes.x is None or axes.y is None:
        return False
    return EAST.in_degrees(axes.x) and NORTH.in_degrees(axes.y) and bool(np.abs(values_of(axes.y)).max() <= 90)


def _mapping(group: xr.Dataset, name: str, axes: Axes) -> dict[Any, Any]:
    """Return the attributes of the variable's grid mapping, or of the file's only one if it names none."""
    named = str(group[name].attrs.get("grid_mapping", "")).strip()
    for mapping, coordinates in re.findall(r"(\S+):((?:\s+[^\s:]+(?=\s|$))+)", named):
        if axes.x is not None and axes.x.name in coordinates.split():
            named = mapping
    if named in group.variables:
        return group[named].attrs
    marks = {"grid_mapping_name", *_WKT_KEYS}
    found = [one.attrs for key, one in group.variables.items() if key == "crs" or marks & set(one.attrs)]
    return found[0] if len(found) == 1 else {}


def _in_metres(mapping: dict[Any, Any], axes: Axes) -> dict[Any, Any]:
    metres = _metres_in(axes.x) or 1.0
    origin = {key: float(np.ravel(mapping[key])[0]) for key in ("false_easting", "false_northing") if key in mapping}
    if any(abs(value) > _FARTHEST_ORIGIN_KM for value in origin.values()):
        return mapping
    return mapping | {key: value * metres for key, value in origin.items()}


@functools.cache
def _from_mapping(attributes: str) -> CRS:
    """Build a CRS, which is slow enough to matter over hundreds of files."""
    return CRS.from_cf(json.loads(attributes))


def _outside_conventions(*holders: dict[Any, Any]) -> CRS | None:
    """Return the first CRS that can be made of the attributes of a mapping, a variable or a file."""
    texts = []
    for attributes in holders:
        of_gdal = attributes.get("_CRS", {})  # as GDAL writes it in a Zarr store
        texts += [of_gdal.get("wkt"), *(attributes.get(key) for key in _OTHER_KEYS)]
    found = (_from_text(str(text)) for text in texts if text is not None)
    return next((crs for crs in found if crs is not None), None)


@functools.cache
def _from_text(text: str) -> CRS | None:
    try:
        return CRS.from_user_input(text)
    except CRSError:
        return None


def _metres_in(coordinate: xr.DataArray | None) -> float | None:
    units = "" if coordinate is None else str(coordinate.attrs.get("units", ""))
    return _METRES_IN.get(units.strip().lower().rstrip("s"))


def _in_units_of(crs: CRS, coordinate: xr.DataArray) -> Array:
    metres = _metres_in(coordinate)
    if metres is None or not crs.is_projected:
        return values_of(coordinate)
    return values_of(coordinate) * (metres / crs.axis_info[0].unit_conversion_factor)
