"""The time axis that GDAL keeps in the tags of a raster that it has converted from NetCDF."""

import rasterio
import xarray as xr

from voltine.errors import InputError
from voltine.readers.maps.cf.axes import is_time
from voltine.readers.maps.cf.times import stamps_of
from voltine.readers.maps.dating.stamps import Stamp


def tagged_stamps(dataset: rasterio.DatasetReader, path: str) -> list[Stamp]:
    """List the date of each band, or nothing if the tags hold no time. They keep no bounds."""
    dimensions = [name for name in dataset.tags()["NETCDF_DIM_EXTRA"].strip("{}").split(",") if name]
    coordinates = [_coordinate(dataset, name) for name in dimensions]
    time = next((one for one in coordinates if one is not None and is_time(one)), None)
    if time is None:
        return []
    if len(set(time.to_numpy())) < dataset.count:
        raise InputError(f"{path} has other dimensions than time ({', '.join(dimensions)}). Read its NetCDF file.")
    return stamps_of(time, xr.Dataset(), path)


def _coordinate(dataset: rasterio.DatasetReader, name: str) -> xr.DataArray | None:
    values = [dataset.tags(band).get(f"NETCDF_DIM_{name}", "") for band in dataset.indexes]
    prefix = f"{name}#"
    attributes = {tag.removeprefix(prefix): text for tag, text in dataset.tags().items() if tag.startswith(prefix)}
    try:
        return xr.DataArray([float(value) for value in values], dims=name, name=name, attrs=attributes)
    except ValueError:
        return None
