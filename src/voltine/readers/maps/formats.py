"""Open a raster with xarray if it is NetCDF or Zarr, and with GDAL otherwise."""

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
        return any((path / mark).is_file() for mark in _ZARR_MARKS)
    with path.open("rb") as file:
        start = file.read(4)
    return start.startswith(b"CDF") or (start == b"\x89HDF" and path.suffix.lower() not in _OTHER_HDF5)
