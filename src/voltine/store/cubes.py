"""Cubes in Zarr format 2, which xarray and the GDAL in QGIS both open with their CRS."""

import contextlib
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import zarr

from voltine import __version__
from voltine.covariates.grid import Grid
from voltine.store import FORMAT_VERSION
from voltine.store.atomic import whole
from voltine.store.layers import CODEC, FILL, Layers, tile_shape


class Cube:
    """A cube that is being written."""

    def __init__(self, folder: Path, attributes: Mapping[str, Any]) -> None:
        stamp = {"voltine_format_version": FORMAT_VERSION, "voltine_version": __version__, "Conventions": "CF-1.10"}
        self.folder = folder
        self.sizes: dict[str, int] = {}
        """The length of each dimension so far."""
        self.variables: dict[str, Layers] = {}
        """The variables that are filled slice by slice."""
        self._crs_attributes: dict[str, Any] = {}
        self.group = zarr.create_group(str(folder), zarr_format=2, attributes=stamp | dict(attributes))

    def _create(self, name: str, dimensions: tuple[str, ...], attributes: Mapping[str, Any], **options: Any) -> Any:
        located = self._crs_attributes if dimensions[-2:] == ("y", "x") else {}
        return self.group.create_array(
            name,
            shape=tuple(self.sizes[dimension] for dimension in dimensions),
            compressors=CODEC,
            chunk_key_encoding={"name": "v2", "separator": "/"},
            attributes={"_ARRAY_DIMENSIONS": list(dimensions), **located, **attributes},
            config={"write_empty_chunks": True},
            **options,
        )

    def add(self, name: str, dimensions: tuple[str, ...], values: Any, fill: Any = None, **attributes: Any) -> None:
        """Add a variable that fits in memory. One that is named after its dimension is a coordinate."""
        values = np.asarray(values)
        if values.dtype == object:
            values = values.astype(str)
        self.sizes.update(zip(dimensions, values.shape, strict=True))
        is_coordinate = dimensions == (name,)
        if values.dtype.kind == "f" and not is_coordinate:
            fill = np.nan
        chunks = tuple(max(size, 1) for size in values.shape)
        array = self._create(name, dimensions, attributes, dtype=values.dtype, chunks=chunks, fill_value=fill)
        array[...] = values

    def add_grid(self, grid: Grid) -> None:
        """Add the coordinates `y` and `x`, and the CRS for every variable on them."""
        import pyproj

        crs = pyproj.CRS(grid.crs)
        units = crs.axis_info[0].unit_name
        self.add("y", ("y",), grid.y, standard_name="projection_y_coordinate", axis="Y", units=units)
        self.add("x", ("x",), grid.x, standard_name="projection_x_coordinate", axis="X", units=units)
        transform = f"{grid.west} {grid.resolution} 0.0 {grid.north} 0.0 {-grid.resolution}"
        self.add("spatial_ref", (), np.int32(0), **crs.to_cf(), GeoTransform=transform)
        self._crs_attributes = {
            "grid_mapping": "spatial_ref",
            "coordinates": "spatial_ref",
            "_CRS": {"wkt": crs.to_wkt()},
        }

    def add_periods(self, periods: list[str], spans: Sequence[Mapping[str, tuple[int, int]]]) -> None:
        """Add the coordinate `period`, and the first and last years that each species has in each."""
        self.add("period", ("period",), periods)
        first_years = np.full((len(spans), len(periods)), -1, np.int32)
        last_years = first_years.copy()
        for species, own in enumerate(spans):
            for place, period in enumerate(periods):
                if period in own:
                    first_years[species, place], last_years[species, place] = own[period]
        self.add("period_first_year", ("species", "period"), first_years, fill=-1)
        self.add("period_last_year", ("species", "period"), last_years, fill=-1)

    def layers(self, name: str, dimensions: tuple[str, ...], dtype: str = "float32", **attributes: Any) -> Layers:
        """Add a variable to fill slice by slice: single-precision numbers, or `int8` flags with −1 for no value."""
        shape = tuple(self.sizes[dimension] for dimension in dimensions)
        chunks = (*(1 for _ in shape[:-2]), *tile_shape(shape))
        self._create(name, dimensions, attributes, dtype=dtype, chunks=chunks, fill_value=FILL[dtype])
        self.variables[name] = Layers(self.folder / name, shape, chunks, dtype)
        return self.variables[name]


@contextlib.contextmanager
def new_cube(path: Path, *, simulated: bool, **attributes: Any) -> Iterator[Cube]:
    """Yield a cube that appears at `path` only once it is complete."""
    with whole(path) as draft:
        yield Cube(draft, {"data": "simulated" if simulated else "observed", **attributes})
        zarr.consolidate_metadata(str(draft), zarr_format=2)
        (draft / ".snakemake_timestamp").touch()  # else Snakemake would add it, and the manifest would lack it
