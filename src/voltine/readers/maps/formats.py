"""Open a raster with xarray if it is NetCDF or Zarr, and with GDAL otherwise."""

import warnings
from contextlib import AbstractContextManager
from pathlib import Path

from voltine.config.maps import Raster
from voltine.readers.maps.gdal_stack import open_gdal_stack
from voltine.readers.maps.stack import Stack

_ZARR_MARKS = (".zgroup", "zarr.json")
_OTHER_HDF5 = (".h5", ".hdf5", ".he5", ".hdf", ".kea", ".bag")
"""NetCDF-4 is HDF5, and so are these formats, which have their own ways of placing a map."""


def open_stack(raster: Raster, path: str) -> AbstractContextManager[Stack]:
    """Open one of the files that `raster.path` names."""
    one_file = raster.model_copy(update={"path": path})
    if not _follows_cf(Path(path)):
        return open_gdal_stack(one_file)
    from voltine.readers.maps.cf.cf_stack import open_cf_stack  # here, as most runs need not load xarray

    return open_cf_stack(one_file)


def _follows_cf(path: Path) -> bool:
    if not path.is_file():
        return any((path / mark).is_file() for mark in _ZARR_MARKS) and _has_members(path)
    with path.open("rb") as file:
        start = file.read(4)
    return start.startswith(b"CDF") or (start == b"\x89HDF" and path.suffix.lower() not in _OTHER_HDF5)


def _has_members(store: Path) -> bool:
    """Say whether the Zarr library finds anything in a store. It cannot read the draft of format 3 that GDAL writes."""
    import zarr

    try:
        with warnings.catch_warnings(action="ignore"):
            return bool(zarr.open_group(store, mode="r").nmembers())
    except (OSError, KeyError, TypeError, ValueError):
        return False
