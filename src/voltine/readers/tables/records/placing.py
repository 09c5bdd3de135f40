"""Give each row of the records and of their visits a day in the season and a cell of the grid."""

from dataclasses import dataclass

import numpy as np

from voltine.covariates.geometry import metres_per_unit
from voltine.covariates.grid import Grid
from voltine.covariates.squares import Footprint
from voltine.errors import InputError
from voltine.inference.arrays import Array
from voltine.readers.files.table import Table
from voltine.readers.tables.records.located import SQUARE_METRES, is_dated_at_all
from voltine.readers.tables.records.stack import Stack
from voltine.readers.values.dates import read_days
from voltine.readers.values.places import Locations, read_locations
from voltine.readers.values.precision import imprecise, warn_of_rounding
from voltine.readers.values.timing import place_in_season
from voltine.scheme.season import Season

OFF_GRID = "outside the grid"
_STRAY = "far from the other records"
_STRAY_METRES = 1_000_000


@dataclass(frozen=True, kw_only=True)
class PlacedRows:
    """When and where each row of a stack is."""

    crs: str
    year: Array
    day: Array
    x: Array
    y: Array
    has_day: Array
    """Whether the row's own date names a day."""
    is_dated: Array
    """Whether the row has a date at all, even a vague one or one outside the season."""
    in_range: Array
    """Whether its place is known well enough to count towards a range."""


@dataclass(frozen=True, kw_only=True)
class _Timing:
    year: Array
    day: Array
    has_day: Array


@dataclass(frozen=True, kw_only=True)
class _Points:
    x: Array
    y: Array
    in_range: Array


def place(stack: Stack, season: Season, *, crs: str | None, resolution: float, is_mapped: bool) -> PlacedRows:
    """Drop the rows that lack a day in the season or a place within one cell. A map makes no point a stray."""
    timing = [_timing(table, season) for table in stack.tables]
    is_dated = [is_dated_at_all(table) for table in stack.tables]
    locations = [_located(table) for table in stack.tables]
    _require_rows(stack)
    crs = crs or _inferred_crs(locations[-1])
    points = []
    for dated in is_dated:
        points.append(_points(locations.pop(0), dated, crs, resolution, is_mapped=is_mapped))
    _require_rows(stack)
    return PlacedRows(
        crs=crs,
        year=stack.joined([one.year for one in timing]),
        day=stack.joined([one.day for one in timing]),
        has_day=stack.joined([one.has_day for one in timing]),
        x=stack.joined([one.x for one in points]),
        y=stack.joined([one.y for one in points]),
        is_dated=stack.joined(is_dated),
        in_range=stack.joined([one.in_range for one in points]),
    )


def footprint(stack: Stack, placed: PlacedRows) -> Footprint:
    """Return where the kept rows are, with the sensitive species' rows as whole squares."""
    kept = stack.kept
    blurred = kept & stack.is_sensitive
    return Footprint.of(placed.x, placed.y, placed.crs, exact=kept & ~blurred, blurred=blurred)


def cells_on(grid: Grid, stack: Stack, placed: PlacedRows, *, is_mapped: bool) -> Array:
    """Return each row's cell, or −1. The rows that are off the grid are dropped, and count towards no range."""
    kept = stack.kept
    cell = np.full(len(kept), -1, np.int32)
    cell[kept] = grid.locate(placed.x[kept], placed.y[kept])
    is_off = kept & (cell < 0)
    stack.drop(np.flatnonzero(is_off), OFF_GRID)
    _require_rows(stack)
    placed.in_range[is_off] = False
    if is_mapped:
        others = np.flatnonzero(placed.in_range & ~kept)
        placed.in_range[others] = grid.locate(placed.x[others], placed.y[others]) >= 0
    return cell


def _require_rows(stack: Stack) -> None:
    """Stop if no row is left. With a table of visits it is that one's rows, since the records may take their places."""
    stack.tables[-1].tally.require_rows()


def _timing(table: Table, season: Season) -> _Timing:
    days = read_days(table)
    year, day = place_in_season(table, days, season)
    return _Timing(year=year, day=day, has_day=~np.isnat(days))


def _located(table: Table) -> Locations:
    locations = read_locations(table)
    table.tally.drop(locations.blank, "no location")
    table.tally.drop(locations.system < 0, "unreadable location")
    return locations


def _inferred_crs(locations: Locations) -> str:
    table = locations.table
    crs = locations.infer_crs(table.tally.kept)
    if crs is None:
        raise InputError(
            f"{table.where(0, table.title('easting'))}: eastings and northings do not say which CRS they are on. "
            "Set grid.crs, such as EPSG:27700 for the British grid."
        )
    return crs


def _points(locations: Locations, is_dated: Array, crs: str, resolution: float, *, is_mapped: bool) -> _Points:
    table = locations.table
    tally = table.tally
    is_coarse = imprecise(table, locations, crs, resolution)
    tally.drop(is_coarse, "imprecise location")
    in_range = is_dated.copy()
    square = SQUARE_METRES / metres_per_unit(crs)
    if is_coarse.any() or resolution > square:
        in_range &= ~imprecise(table, locations, crs, square)
    warn_of_rounding(table, locations, resolution * metres_per_unit(crs))
    x, y = locations.on(crs, tally.kept | in_range)
    del locations
    tally.drop(np.isnan(x), OFF_GRID)
    if not is_mapped and tally.kept.any():
        _drop_strays(table, x, y, crs)
    return _Points(x=x, y=y, in_range=in_range & np.isfinite(x) & ~tally.has(_STRAY))


def _drop_strays(table: Table, x: Array, y: Array, crs: str) -> None:
    """Drop the points so far from the rest that they must be swapped or mistyped. They would stretch the grid."""
    rows = np.flatnonzero(table.tally.kept)
    rows = rows[:: 1 + len(rows) // 100_000]
    east = np.median(x[rows])
    north = np.median(y[rows])
    usual_distance = np.quantile(np.hypot(x[rows] - east, y[rows] - north), 0.9)
    reach = max(_STRAY_METRES / metres_per_unit(crs), 10 * usual_distance)
    far = ((np.abs(x - east) > reach) | (np.abs(y - north) > reach)) & table.tally.kept
    if far.any():
        table.warn(
            f"{far.sum():,} records lie over {reach * metres_per_unit(crs) / 1000:,.0f} km from the rest and are left "
            f"out, first at line {table.tally.line[far.argmax()]}. Their coordinates may be swapped."
        )
        table.tally.drop(far, _STRAY)
