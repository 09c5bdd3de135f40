"""Choose one level, ensemble member or the like from a variable, by the config's `select`."""

import xarray as xr

from voltine.config.maps import Raster
from voltine.errors import InputError

_MOST_LISTED = 12


def selected(group: xr.Dataset, name: str, raster: Raster) -> xr.Dataset:
    """Keep the values that `select` names."""
    dimensions = [str(dimension) for dimension in group[name].dims]
    for dimension, wanted in raster.select.items():
        if dimension not in dimensions:
            raise InputError(
                f"`select` names '{dimension}', but the dimensions of '{name}' in {raster.path} are "
                f"{', '.join(dimensions)}."
            )
        values = listed(group, dimension)
        if _written(wanted) not in values:
            more = f" and {len(values) - _MOST_LISTED} more" if len(values) > _MOST_LISTED else ""
            raise InputError(
                f"`select` asks for {dimension} {wanted}, but {raster.path} has "
                f"{', '.join(values[:_MOST_LISTED])}{more}."
            )
        group = group.isel({dimension: values.index(_written(wanted))})
    return group


def listed(group: xr.Dataset, dimension: str) -> list[str]:
    """Write the values along a dimension as a config would. Without a coordinate they count from 1."""
    if dimension not in group.variables or group[dimension].ndim != 1:
        return [str(number) for number in range(1, group.sizes[dimension] + 1)]
    return [_written(value) for value in group[dimension].to_numpy().tolist()]


def _written(value: str | bytes | float) -> str:
    try:
        return f"{float(value):.7g}"
    except ValueError:
        return value.decode() if isinstance(value, bytes) else str(value)
