"""Open a NetCDF file or a Zarr store without reading its values, and choose the variable to read."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import xarray as xr

from voltine.errors import InputError, suggestion
from voltine.readers.maps.source import COORDINATE_NAMES

_REFERRING = ("coordinates", "bounds", "climatology", "grid_mapping", "ancillary_variables", "cell_measures")
"""The attributes by which a variable names those that only describe it."""


@contextmanager
def open_variable(path: str, variable: str | None) -> Iterator[tuple[xr.Dataset, str]]:
    """Yield the group that holds a variable, with its values and times still as they are stored, and its name."""
    try:
        with _open_tree(path) as tree:
            _require_whole(path, tree)
            maps = _maps_in(tree)
            group, name = maps[_chosen(path, variable, maps)]
            yield group, name
    except InputError:
        raise
    except (OSError, RuntimeError, KeyError, ValueError) as error:
        raise _unreadable(path, error) from None


def _open_tree(path: str) -> xr.DataTree:
    engine = "zarr" if Path(path).is_dir() else "netcdf4"
    with warnings.catch_warnings(action="ignore"):  # such as that a store's metadata are not consolidated
        return xr.open_datatree(path, engine=engine, chunks=None, decode_cf=False, cache=False)


def _unreadable(path: str, cause: object) -> InputError:
    return InputError(
        f"{path} cannot be read as a raster ({cause}). Check that it is a whole NetCDF file or Zarr store, "
        "and fetch it again if it was cut short."
    )


def _require_whole(path: str, tree: xr.DataTree) -> None:
    """Refuse a classic NetCDF file that is too short for its values, since the library would read the rest as 0."""
    if Path(path).is_dir():
        return
    with Path(path).open("rb") as file:
        is_classic = file.read(3) == b"CDF"
    size = Path(path).stat().st_size
    if is_classic and size < tree.nbytes:
        raise _unreadable(path, f"it has {size:,} bytes, and its values need {tree.nbytes:,}")


def _maps_in(tree: xr.DataTree) -> dict[str, tuple[xr.Dataset, str]]:
    """List the numeric variables of two or more dimensions. One in a group has a name like `/group/name`."""
    maps = {}
    for node in tree.subtree:
        group = node.to_dataset()
        for name, variable in group.data_vars.items():
            if variable.ndim >= 2 and variable.dtype.kind in "iuf":
                maps[str(name) if node.is_root else f"{node.path}/{name}"] = (group, str(name))
    return maps


def _chosen(path: str, variable: str | None, maps: dict[str, tuple[xr.Dataset, str]]) -> str:
    if variable in maps:
        return str(variable)
    offered = [key for key, (group, name) in maps.items() if not _only_describes(group, name)]
    if variable is None and len(offered) == 1:
        return offered[0]
    if not offered:
        raise InputError(f"{path} holds no map: none of its variables has two dimensions or more. Check its `path`.")
    hint = suggestion(variable, offered) if variable else ""
    raise InputError(f"{path}: set `variable` to one of those that it holds: {', '.join(offered)}.{hint}")


def _only_describes(group: xr.Dataset, name: str) -> bool:
    others = [variable for other, variable in group.variables.items() if other != name]
    named = {word for other in others for key in _REFERRING for word in str(other.attrs.get(key, "")).split()}
    return name in named or COORDINATE_NAMES.fullmatch(name) is not None
