"""Grid references, eastings and northings, and latitudes and longitudes, brought onto one CRS."""

from dataclasses import dataclass, replace

import numpy as np
from pyproj import Transformer
from pyproj.exceptions import ProjError

from voltine.covariates.geometry import parse_crs
from voltine.errors import InputError
from voltine.inference.arrays import Array, blocks
from voltine.readers.files.cells import distinct, is_missing
from voltine.readers.files.table import Table
from voltine.readers.layouts.datum_names import WGS84
from voltine.readers.values.datums import Datums
from voltine.readers.values.gridrefs import GRIDS, parse_gridrefs
from voltine.readers.values.numbers import read_numbers

LOCATION_NEED = "gridref|easting northing|latitude longitude"

_DEGREES, _EASTINGS = len(GRIDS), len(GRIDS) + 1
_LARGEST_SLIP = 1000
"""A latitude up to this is a mistyped one, and a larger one is a northing."""


@dataclass(frozen=True)
class Locations:
    """Points as they were written. `system` is each one's place in `systems`, or −1 where there is no point.

    `size` is the side in metres of a grid reference's square, and 0 for a point. A system of None is unknown.
    """

    table: Table
    systems: tuple[str | None, ...]
    system: Array
    x: Array
    y: Array
    size: Array
    blank: Array

    def infer_crs(self, rows: Array) -> str | None:
        """A projected CRS that suits most of the rows (a mask). None if they are bare eastings and northings."""
        crs = self.written_crs(rows)
        if crs is not None and parse_crs(crs).is_geographic:
            chosen = rows & (self.system == self._commonest(rows))
            zone = int((_median_longitude(self.x[chosen]) + 180) // 6) % 60 + 1
            crs = f"EPSG:{(32600 if np.median(self.y[chosen]) >= 0 else 32700) + zone}"
        if crs is not None:
            self.table.note(f"no CRS is set, so {crs} is taken from the locations. Set grid.crs to choose another.")
        return crs

    def written_crs(self, rows: Array) -> str | None:
        """Return the CRS in which most of the rows (a mask) were written, if it is known."""
        commonest = self._commonest(rows)
        return None if commonest is None else self.systems[commonest]

    def _commonest(self, rows: Array) -> int | None:
        uses = np.bincount(self.system[rows] + 1, minlength=len(self.systems) + 1)[1:]
        if self.systems[_EASTINGS] is None and uses.sum() > uses[_EASTINGS]:
            uses[_EASTINGS] = 0
        return int(np.argmax(uses)) if uses.any() else None

    def on(self, crs: str | None, rows: Array) -> tuple[Array, Array]:
        """The x and y of the rows (a mask) on a CRS. Other rows, and those that cannot be projected, are NaN."""
        x, y = np.full(len(rows), np.nan), np.full(len(rows), np.nan)
        for code, system in enumerate(self.systems):
            chosen = np.flatnonzero(rows & (self.system == code))
            if not len(chosen):
                continue
            if system is None and crs is not None:
                self._check_bare(chosen, crs)
            transformer = None if system is None or crs is None else _transformer(system, crs)
            for block in blocks(len(chosen), 1_000_000):
                part = chosen[block]
                east, north = self.x[part], self.y[part]
                x[part], y[part] = transformer.transform(east, north) if transformer else (east, north)
        lost = ~(np.isfinite(x) & np.isfinite(y))
        x[lost] = y[lost] = np.nan
        return x, y

    def native(self, crs: str) -> Array:
        """Whether each row was written on this CRS."""
        same = [system is None or parse_crs(system) == parse_crs(crs) for system in self.systems]
        return np.array([*same, False])[self.system]

    def _check_bare(self, rows: Array, crs: str) -> None:
        if np.abs(self.x[rows]).max() <= 180 and np.abs(self.y[rows]).max() <= 90:
            raise InputError(
                f"{self.table.where(rows[0], self.table.title('easting'))}: the coordinates look like degrees. "
                f"Set the table's `crs` to {WGS84} if they are, or to {crs} if they are not."
            )
        self.table.note(f"eastings and northings are taken to be on {crs}. Set the table's `crs` if they are not.")


def _median_longitude(longitudes: Array) -> float:
    """Return the median longitude, which is taken across the 180th meridian if the points are closer that way."""
    eastward = longitudes % 360
    return float(np.median(eastward if eastward.std() < longitudes.std() - 1e-6 else longitudes))


def read_locations(table: Table) -> Locations:
    """Read each row's grid reference, or else its coordinates. Degrees come before eastings whose CRS is not stated.

    The table's `crs` is that of all its degrees or of all its eastings. Other rows take the system that they name.
    """
    stated = table.source.crs or _stated_srid(table)
    projected = stated is not None and not parse_crs(stated).is_geographic
    systems = (*GRIDS, WGS84 if projected or stated is None else stated, stated)
    codes, texts = distinct(table.column("gridref"))
    squares = parse_gridrefs(texts)
    size = np.nan_to_num(squares.size).astype(np.float32)[codes]
    found = Locations(
        table, systems, squares.grid[codes], squares.x[codes], squares.y[codes], size, is_missing(texts)[codes]
    )
    datums = Datums.of(table)
    pairs = [("longitude", "latitude"), ("easting", "northing")]
    for across, up in reversed(pairs) if projected else pairs:
        if across in table and up in table and (found.system < 0).any():
            # eBMS calls its columns longitude and latitude whatever their SRID.
            degrees = across == "longitude" and not (projected and "srid" in table)
            is_in_range = _fill(found, across, up, degrees)
            if stated is None:
                found = _on_own_grids(found, datums, across, up)
            if not is_in_range and degrees:
                _fill_projected(found, projected)
    in_degrees = found.system == _DEGREES
    if stated is not None and not projected:
        datums.warn_of_overruling(stated, in_degrees, found.x, found.y)
        return found
    return _with_systems(found, datums.shifted(in_degrees, found.x, found.y))


def _on_own_grids(found: Locations, datums: Datums, across: str, up: str) -> Locations:
    """Put the coordinates that cannot be degrees on the projected CRS that their own rows name."""
    grids = datums.projected()
    is_open = np.zeros(len(found.system), bool)
    for rows in grids.values():
        is_open[rows] = found.system[rows] < 0
    if is_open.any():
        is_slip = np.abs(read_numbers(found.table, up, thousands=False).values) <= _LARGEST_SLIP
        _fill(found, across, up, degrees=False, among=is_open & ~is_slip)
    return _with_systems(found, {crs: rows[found.system[rows] == _EASTINGS] for crs, rows in grids.items()})


def _with_systems(found: Locations, rows_of: dict[str, Array]) -> Locations:
    """Return the locations with some rows (positions) on systems of their own."""
    if not rows_of:
        return found
    system = found.system.astype(np.int16)
    for code, rows in enumerate(rows_of.values(), len(found.systems)):
        system[rows] = code
    return replace(found, systems=(*found.systems, *rows_of), system=system)


def _fill_projected(found: Locations, projected: bool) -> None:
    """Longitudes and latitudes that are all far too large for degrees."""
    table, source = found.table, found.table.tally.source
    if projected:
        _fill(found, "longitude", "latitude", degrees=False)
    elif (found.system < 0).all() and "easting" not in table:
        setting = f"counts: {{{source}: {{path: FILE, crs: CRS}}}}" if source == "sites" else "crs: CRS"
        raise InputError(
            f"{table.where(0, table.title('longitude'))}: the coordinates are too large to be degrees. "
            f"Say what they are on with `{setting}`, such as EPSG:3035."
        )


def _fill(found: Locations, across: str, up: str, degrees: bool, among: Array | bool = True) -> bool:
    """Place the rows `among` a mask that have no place yet. Return False if there are numbers, and none is in range."""
    x, y = (read_numbers(found.table, role, thousands=not degrees) for role in (across, up))
    blank = (x.blank & y.blank) | ((x.values == 0) & (y.values == 0))
    limit_x, limit_y = (180, 90) if degrees else (1e8, 1e8)
    rows = among & (found.system < 0) & ~blank & (np.abs(x.values) <= limit_x) & (np.abs(y.values) <= limit_y)
    found.system[rows] = _DEGREES if degrees else _EASTINGS
    np.copyto(found.x, x.values, where=rows)
    np.copyto(found.y, y.values, where=rows)
    found.blank[~blank] = False
    return bool(rows.any() or not (np.abs(y.values) > _LARGEST_SLIP).any())


def _stated_srid(table: Table) -> str | None:
    _, texts = distinct(table.column("srid"))
    stated = sorted(set(texts[~is_missing(texts)].str.upper().str.removeprefix("EPSG:")))
    if len(stated) > 1:
        raise InputError(f"{table.where(0, table.title('srid'))}: there are several SRIDs. Convert the rows to one.")
    return f"EPSG:{stated[0]}" if stated else None


def _transformer(source: str, target: str) -> Transformer | None:
    if parse_crs(source) == parse_crs(target):
        return None
    try:
        return Transformer.from_crs(parse_crs(source), parse_crs(target), always_xy=True)
    except ProjError:
        raise InputError(f"Locations cannot be converted from {source} to {target}. Check each `crs`.") from None
