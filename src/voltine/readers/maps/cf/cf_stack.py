"""A variable of a NetCDF file or Zarr store as a stack of maps, of which only the study area is read."""

import functools
import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np
import xarray as xr

from voltine.config.maps import Raster
from voltine.covariates.grid import Grid
from voltine.errors import InputError
from voltine.inference.arrays import Array, blocks
from voltine.readers.maps.cf.axes import axes_of
from voltine.readers.maps.cf.files import open_variable
from voltine.readers.maps.cf.overlay import Overlay, Placing, overlays_of
from voltine.readers.maps.cf.placing import placing_of
from voltine.readers.maps.cf.selecting import listed, selected
from voltine.readers.maps.cf.times import GIVE_FIRST_YEAR, stamps_of
from voltine.readers.maps.cf.unpacking import attributes_of, unpack
from voltine.readers.maps.dating.names import stamp_in_file_name
from voltine.readers.maps.dating.stamps import Stamp
from voltine.readers.maps.stack import Piece, Quantity

_VALUES_UNPACKED = 2_000_000
"""About how many values are worked on at once."""

_BYTES_READ_AHEAD = 64_000_000
"""A file that is compressed in long runs of time is read in such runs, up to this size, so that each is opened once."""

_BANDS_READ = 32
"""The fewest bands that are read at once, if they fit."""


@dataclass(frozen=True)
class _Slab:
    """A run of bands as they are stored, on (band, pixel of the overlay)."""

    overlay: Overlay
    first: int
    stored: Array


class CfStack:
    """Its bands run through every dimension other than the map's two, of which the last changes fastest."""

    def __init__(self, raster: Raster, group: xr.Dataset, name: str) -> None:
        self.path = raster.path
        self._raster = raster
        self._group = selected(group, name, raster)
        self._name = name
        self._variable = self._group[name].variable
        self._axes = axes_of(self._group, name, raster.path)
        self._sizes = [self._variable.sizes[dimension] for dimension in self._axes.others]
        self.count = math.prod(self._sizes)
        self._slab: _Slab | None = None
        if not self.count:
            raise InputError(f"'{name}' in {self.path} has no maps. Fetch the file again, or narrow `path`.")

    @property
    def quantity(self) -> Quantity:
        attributes = self._variable.attrs
        methods = re.findall(r"time: (\w+)", str(attributes.get("cell_methods", "")))
        of_grib = "mean" if str(attributes.get("GRIB_stepType", "")).startswith("avg") else ""
        return Quantity(self._name, str(attributes.get("units", "")).strip(), methods[-1] if methods else of_grib)

    def stamps(self) -> list[Stamp]:
        time = self._axes.time
        for dimension, size in zip(self._axes.others, self._sizes, strict=True):
            if size > 1 and (time is None or dimension not in time.dims):
                raise self._undated(dimension)
        if time is None:
            return []
        if self.count > 1:
            return stamps_of(time, self._group, self.path)
        return self._lone_stamp(time)

    def _undated(self, dimension: str) -> InputError:
        values = listed(self._group, dimension)
        in_order = "" if self._axes.time is not None else f" {GIVE_FIRST_YEAR}"
        return InputError(
            f"'{self._name}' in {self.path} has {len(values)} maps along '{dimension}', which holds no dates. "
            f"Choose one, as in `select: {{{dimension}: {values[0]}}}`, or choose one `band`.{in_order}"
        )

    def _lone_stamp(self, time: xr.DataArray) -> list[Stamp]:
        """Date a single map, unless its time is only a leftover: unreadable, or a scalar that its name belies."""
        try:
            (stamp,) = stamps_of(time, self._group, self.path)
        except InputError:
            return []
        named = stamp_in_file_name(self.path)
        if time.ndim or named is None:
            return [stamp]
        is_same_month = named.days > 31 or named.time.month == stamp.within.month
        return [stamp] if named.time.year == stamp.within.year and is_same_month else []

    @functools.cached_property
    def _placing(self) -> Placing:
        return placing_of(self._group, self._name, self._axes, self._raster)

    def pieces(self, grid: Grid, bands: list[int]) -> Iterator[Piece]:
        for overlay in overlays_of(self._placing, grid):
            if not len(overlay.pixels):
                continue
            for block in blocks(len(bands), _VALUES_UNPACKED // len(overlay.pixels)):
                stored = np.array([self._stored(overlay, band - 1) for band in bands[block]])
                yield Piece(overlay.cells, block, unpack(stored, attributes_of(self._variable)), overlay.samples.dot)

    def _stored(self, overlay: Overlay, index: int) -> Array:
        """Return one band's pixels as they are stored, from the slab that was last read if it has them."""
        slab = self._slab
        if slab is None or slab.overlay is not overlay or not 0 <= index - slab.first < len(slab.stored):
            slab = self._slab = self._read(overlay, index)
        return slab.stored[index - slab.first]

    def _read(self, overlay: Overlay, index: int) -> _Slab:
        """Read the crop of a band and of some that follow it."""
        axes = self._axes
        starts = dict(zip(axes.others, map(int, np.unravel_index(index, self._sizes or [1])), strict=False))
        where = {dimension: slice(start, start + 1) for dimension, start in starts.items()}
        long = [dimension for dimension in axes.others if self._variable.sizes[dimension] > 1]
        if long:
            start = starts[long[-1]]
            where[long[-1]] = slice(start, start + self._run_length(overlay, long[-1], start))
        where[axes.row] = slice(overlay.rows[0], overlay.rows[-1] + 1)
        runs = np.split(overlay.columns, np.flatnonzero(np.diff(overlay.columns) > 1) + 1)
        parts = [self._variable.isel(where | {axes.column: slice(run[0], run[-1] + 1)}).load() for run in runs]
        crop = xr.Variable.concat(parts, axes.column).transpose(..., axes.row, axes.column).to_numpy()
        rows, columns = np.divmod(overlay.pixels, len(overlay.columns))
        stored = crop[..., overlay.rows[rows] - overlay.rows[0], columns]
        return _Slab(overlay, index, stored.reshape(-1, len(overlay.pixels)))

    def _run_length(self, overlay: Overlay, dimension: str, start: int) -> int:
        """Choose how many bands to read, so that the run ends where one of the file's chunks does."""
        chunk = self._variable.encoding.get("preferred_chunks", {}).get(dimension, 1)
        end = math.ceil((start + _BANDS_READ) / chunk) * chunk
        bytes_in_band = len(overlay.rows) * len(overlay.columns) * self._variable.dtype.itemsize
        return max(1, min(end - start, _BYTES_READ_AHEAD // bytes_in_band))


@contextmanager
def open_cf_stack(raster: Raster) -> Iterator[CfStack]:
    """Open the one file or store that `raster.path` names."""
    with open_variable(raster.path, raster.variable) as (group, name):
        yield CfStack(raster, group, name)
