"""From stored numbers to values: fill and missing values, the valid range, and packing (CF 2.5.1 and 8.1)."""

import warnings
from typing import Any

import netCDF4
import numpy as np
import xarray as xr

from voltine.inference.arrays import Array

_PACKING = ("scale_factor", "add_offset", "_Unsigned")
_MARKS = ("_FillValue", "missing_value")


def attributes_of(variable: xr.Variable) -> dict[Any, Any]:
    """Return a variable's attributes. Zarr 3 keeps its fill value apart, where 0 is only the default."""
    fill = variable.encoding.get("fill_value")
    if not fill or "_FillValue" in variable.attrs:
        return variable.attrs
    return variable.attrs | {"missing_value": [fill, *np.ravel(variable.attrs.get("missing_value", []))]}


def unpack(stored: Array, attributes: dict[Any, Any]) -> Array:
    """Turn a variable's stored numbers into its values, with NaN for every kind of missing one."""
    values = _decoded(stored, _packing(attributes) | _marks(stored.dtype, attributes))
    lowest, highest = _valid_range(stored.dtype, attributes)
    return np.where(np.isfinite(values) & (values >= lowest) & (values <= highest), values, np.nan)


def values_of(variable: xr.DataArray) -> Array:
    """Read the whole of a small variable, such as a coordinate."""
    return _decoded(variable.to_numpy(), _packing(variable.attrs) | _marks(variable.dtype, variable.attrs))


def _decoded(stored: Array, attributes: dict[str, Any]) -> Array:
    variable = xr.Variable("point", stored.ravel(), attributes)
    with warnings.catch_warnings(action="ignore", category=xr.SerializationWarning):  # of several missing values
        decoded = xr.decode_cf(xr.Dataset({"value": variable}))
    return decoded["value"].to_numpy().astype(float).reshape(stored.shape)


def _packing(attributes: dict[Any, Any]) -> dict[str, Any]:
    return {key: attributes[key] for key in _PACKING if key in attributes}


def _marks(dtype: np.dtype, attributes: dict[Any, Any]) -> dict[str, Any]:
    """List the numbers that mark a missing value, in the variable's own type, which their files often do not use.

    Without a `_FillValue`, whatever was never written holds NetCDF's default for the type. Bytes have none. That of
    floating point is never a measurement, so it is missing in any case.
    """
    given = [mark for key in _MARKS for mark in np.ravel(attributes.get(key, [])) if _fits(mark, dtype)]
    marks = [dtype.type(float(mark) if isinstance(mark, str) else mark) for mark in given]
    code = dtype.str[1:]
    has_default = dtype.kind == "f" or ("_FillValue" not in attributes and dtype.itemsize > 1)
    if has_default and code in netCDF4.default_fillvals:
        marks.append(dtype.type(netCDF4.default_fillvals[code]))
    return {"_FillValue": marks[0], "missing_value": np.array(marks)} if marks else {}


def _fits(mark: Any, dtype: np.dtype) -> bool:
    try:
        number = float(mark)
    except (TypeError, ValueError):
        return False
    if dtype.kind == "f":
        return abs(number) <= float(np.finfo(dtype).max)
    return number.is_integer() and np.iinfo(dtype).min <= number <= np.iinfo(dtype).max


def _valid_range(dtype: np.dtype, attributes: dict[Any, Any]) -> tuple[float, float]:
    """Find the least and greatest valid values, unpacked."""
    limits = [attributes.get("valid_min"), attributes.get("valid_max")]
    if np.size(attributes.get("valid_range", ())) == 2:
        limits = list(attributes["valid_range"])
    direction = 1 if np.ravel(attributes.get("scale_factor", 1))[0] > 0 else -1
    lowest = _limit(limits[0], dtype, attributes, default=-np.inf * direction)
    highest = _limit(limits[1], dtype, attributes, default=np.inf * direction)
    return min(lowest, highest), max(lowest, highest)


def _limit(given: Any, dtype: np.dtype, attributes: dict[Any, Any], default: float) -> float:
    """Unpack one end of the valid range. CF gives it packed, but a fraction beside whole numbers cannot be."""
    if given is None or np.asarray(given).dtype.kind not in "iuf":
        return default
    limit = np.ravel(given)[:1]
    is_packed = limit.dtype.kind != "f" or dtype.kind == "f"
    if not is_packed or not _fits(limit[0], dtype):
        return float(limit[0])
    return float(_decoded(limit.astype(dtype), _packing(attributes))[0])
