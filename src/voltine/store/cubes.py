"""Cubes in Zarr format 2, which xarray and the GDAL in QGIS both open with their CRS."""

import contextlib
import itertools
import json
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, Self

import numcodecs
import numpy as np
import pandas as pd
import zarr

from voltine import __version__
from voltine.covariates.grid import Grid
from voltine.inference.arrays import Array
from voltine.store import FORMAT_VERSION
from voltine.store.atomic import whole

_FILL = {"float32": np.nan, "int8": -1}
_CHUNK = 2048
_CODEC = numcodecs.Zstd(level=-5)  # the digits of a map barely compress, so this only squeezes out the sea


class Layers:
    """A variable that is written a slice at a time, where a slice is its last two axes.

    Each slice is its own chunks, so it has one writer, and what is never written reads as missing. Chunks go straight
    to their files, as the Zarr library's round trip through its event loop would cost more than the map.
    """

    def __init__(self, folder: Path, shape: tuple[int, ...], chunks: tuple[int, ...], dtype: str = "float32") -> None:
        self.folder, self.shape, self.chunks, self.dtype = folder, shape, chunks, dtype

    def _tiles(self, place: tuple[int, ...]) -> Iterator[tuple[Path, tuple[slice, slice]]]:
        height, width = self.chunks[-2:]
        for row, column in itertools.product(range(-(-self.shape[-2] // height)), range(-(-self.shape[-1] // width))):
            window = slice(row * height, (row + 1) * height), slice(column * width, (column + 1) * width)
            yield self.folder / "/".join(map(str, (*place, row, column))), window

    @classmethod
    def open(cls, cube: Path, name: str) -> Self:
        """A variable of a finished cube."""
        layout = json.loads((cube / name / ".zarray").read_text())
        return cls(cube / name, tuple(layout["shape"]), tuple(layout["chunks"]), np.dtype(layout["dtype"]).name)

    def files(self, place: tuple[int, ...]) -> list[Path]:
        """The chunks of the slice at `place`."""
        return [path for path, _ in self._tiles(place)]

    def read(self, place: tuple[int, ...]) -> Array:
        """The slice at `place` on the leading axes."""
        values = np.empty(self.shape[-2:], dtype=self.dtype)
        for path, window in self._tiles(place):
            if not path.exists():
                values[window] = _FILL[self.dtype]
            elif self.chunks[-2:] == values.shape:
                _CODEC.decode(path.read_bytes(), out=values)
            else:
                tile = np.frombuffer(_CODEC.decode(path.read_bytes()), self.dtype).reshape(self.chunks[-2:])
                values[window] = tile[: values[window].shape[0], : values[window].shape[1]]
        return values

    def write(self, place: tuple[int, ...], values: Array) -> None:
        """Store the slice at `place` on the leading axes."""
        for path, window in self._tiles(place):
            tile = values[window]
            if tile.shape != self.chunks[-2:]:
                tile = np.pad(tile, [(0, full - size) for full, size in zip(self.chunks[-2:], tile.shape, strict=True)])
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(_CODEC.encode(np.ascontiguousarray(tile, dtype=self.dtype)))


class Cube:
    """A cube that is being written."""

    def __init__(self, folder: Path, attributes: Mapping[str, Any]) -> None:
        stamp = {"voltine_format_version": FORMAT_VERSION, "voltine_version": __version__, "Conventions": "CF-1.10"}
        self.folder, self.sizes, self.spatial = folder, dict[str, int](), dict[str, Any]()
        self.group = zarr.create_group(str(folder), zarr_format=2, attributes=stamp | dict(attributes))

    def _create(self, name: str, dimensions: tuple[str, ...], attributes: Mapping[str, Any], **options: Any) -> Any:
        located = self.spatial if dimensions[-2:] == ("y", "x") else {}
        return self.group.create_array(
            name,
            shape=tuple(self.sizes[dimension] for dimension in dimensions),
            compressors=_CODEC,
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
        chunks = (*(1 for _ in shape[:-2]), *(max(1, min(size, _CHUNK)) for size in shape[-2:]))
        self._create(name, dimensions, attributes, dtype=dtype, chunks=chunks, fill_value=_FILL[dtype])
        return Layers(self.folder / name, shape, chunks, dtype)


@contextlib.contextmanager
def new_cube(path: Path, *, simulated: bool, **attributes: Any) -> Iterator[Cube]:
    """A cube that appears at `path` only once it is complete."""
    with whole(path) as draft:
        yield Cube(draft, {"data": "simulated" if simulated else "observed", **attributes})
        zarr.consolidate_metadata(str(draft), zarr_format=2)


def labels(cube: Path, dimension: str) -> list[Any]:
    """A finished cube's coordinate."""
    return np.asarray(zarr.open_array(cube / dimension, mode="r", zarr_format=2)[:]).tolist()


def yearly_labels(tables: Sequence[pd.DataFrame], column: str) -> tuple[Array, Array]:
    """The years of all the species' tables, and a column on (species, year), with `no_data` for a missing row."""
    years = np.unique(np.concatenate([table["year"] for table in tables])).astype(np.int32)
    found = [table.set_index("year")[column].reindex(years, fill_value="no_data").tolist() for table in tables]
    return years, np.array(found, dtype=str)
