"""Cubes in Zarr format 2, which xarray and the GDAL in QGIS both open with their CRS."""

import contextlib
import itertools
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import zarr

from voltine import __version__
from voltine.covariates.grid import Grid
from voltine.inference.arrays import Array
from voltine.store import FORMAT_VERSION
from voltine.store.atomic import whole
from voltine.store.layers import CODEC, FILL, Layers, tile_shape
from voltine.store.work.maps import SpeciesMaps, When


class Cube:
    """A cube that is being written."""

    def __init__(self, folder: Path, attributes: Mapping[str, Any]) -> None:
        stamp = {"voltine_format_version": FORMAT_VERSION, "voltine_version": __version__, "Conventions": "CF-1.10"}
        self.folder, self.sizes, self.spatial = folder, dict[str, int](), dict[str, Any]()
        self.variables: dict[str, Layers] = {}
        self.group = zarr.create_group(str(folder), zarr_format=2, attributes=stamp | dict(attributes))

    def _create(self, name: str, dimensions: tuple[str, ...], attributes: Mapping[str, Any], **options: Any) -> Any:
        located = self.spatial if dimensions[-2:] == ("y", "x") else {}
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
        """A variable that fits in memory. One that is named after its dimension is that dimension's coordinate."""
        values = np.asarray(values)
        values = values.astype(str) if values.dtype == object else values
        self.sizes.update(zip(dimensions, values.shape, strict=True))
        fill = np.nan if values.dtype.kind == "f" and dimensions != (name,) else fill
        chunks = tuple(max(size, 1) for size in values.shape)
        self._create(name, dimensions, attributes, dtype=values.dtype, chunks=chunks, fill_value=fill)[...] = values

    def add_grid(self, grid: Grid) -> None:
        """The coordinates `y` and `x`, and the CRS for every variable on them."""
        import pyproj

        crs = pyproj.CRS(grid.crs)
        for name, values in (("y", grid.y), ("x", grid.x)):
            units = crs.axis_info[0].unit_name
            self.add(
                name, (name,), values, standard_name=f"projection_{name}_coordinate", axis=name.upper(), units=units
            )
        transform = f"{grid.west} {grid.resolution} 0.0 {grid.north} 0.0 {-grid.resolution}"
        self.add("spatial_ref", (), np.int32(0), **crs.to_cf(), GeoTransform=transform)
        self.spatial = {"grid_mapping": "spatial_ref", "coordinates": "spatial_ref", "_CRS": {"wkt": crs.to_wkt()}}

    def add_periods(self, periods: list[str], spans: Sequence[Mapping[str, tuple[int, int]]]) -> None:
        """The coordinate `period`, and the first and last years that each species has in each."""
        self.add("period", ("period",), periods)
        ends = np.array([[of_species.get(name, (-1, -1)) for name in periods] for of_species in spans], np.int32)
        for name, values in (("period_first_year", ends[..., 0]), ("period_last_year", ends[..., 1])):
            self.add(name, ("species", "period"), values, fill=-1)

    def layers(self, name: str, dimensions: tuple[str, ...], dtype: str = "float32", **attributes: Any) -> Layers:
        """A variable to fill slice by slice: single-precision numbers, or `int8` flags with −1 for no value."""
        shape = tuple(self.sizes[dimension] for dimension in dimensions)
        chunks = (*(1 for _ in shape[:-2]), *tile_shape(shape))
        self._create(name, dimensions, attributes, dtype=dtype, chunks=chunks, fill_value=FILL[dtype])
        self.variables[name] = Layers(self.folder / name, shape, chunks, dtype)
        return self.variables[name]

    def link_maps(self, species: Sequence[SpeciesMaps], years: Sequence[int], periods: Sequence[str]) -> None:
        """Put every species' finished maps in their variables."""
        place = dict[When, int]([*zip(years, itertools.count()), *zip(periods, itertools.count())])
        for number, maps in enumerate(species):
            maps.link(lambda name, when, number=number: self.variables[name].files((number, place[when])))  # type: ignore[misc]


@contextlib.contextmanager
def new_cube(path: Path, *, simulated: bool, **attributes: Any) -> Iterator[Cube]:
    """A cube that appears at `path` only once it is complete."""
    with whole(path) as draft:
        yield Cube(draft, {"data": "simulated" if simulated else "observed", **attributes})
        zarr.consolidate_metadata(str(draft), zarr_format=2)
        (draft / ".snakemake_timestamp").touch()  # else Snakemake would add it, and the manifest would lack it


def yearly_labels(tables: Sequence[pd.DataFrame], column: str) -> tuple[Array, Array]:
    """The years of all the species' tables, and a column on (species, year), with `no_data` for a missing row."""
    years = np.unique(np.concatenate([table["year"] for table in tables])).astype(np.int32)
    by_year = [dict(zip(table["year"].tolist(), table[column].tolist(), strict=True)) for table in tables]
    return years, np.array([[own.get(year, "no_data") for year in years.tolist()] for own in by_year], dtype=str)
