"""Give each row of the records and of their visits a day in the season and a cell of the grid."""

from dataclasses import dataclass

import numpy as np

from voltine.covariates.geometry import metres_per_unit
from voltine.covariates.grid import Grid
from voltine.covariates.squares import Footprint
from voltine.errors import InputError
from voltine.inference.arrays import Array
from voltine.readers.files.table import Table
from voltine.readers.tables.records.located import years_of_finding
from voltine.readers.tables.records.stack import Stack
from voltine.readers.values.dates import read_days
from voltine.readers.values.places import Locations, read_locations
from voltine.readers.values.precision import imprecise, stated_sides, warn_of_rounding
from voltine.readers.values.season_fit import judge_season
from voltine.readers.values.timing import place_in_season
from voltine.scheme.season import Season

OFF_GRID = "outside the grid"
_IMPRECISE = "imprecise location"
_USUAL_METRES = (10, 100, 1000, 2000, 5000, 10_000, 20_000, 50_000, 100_000)
_STRAY = "far from the other records"
_STRAY_METRES = 1_000_000
_DAYLESS = ("imprecise date", "no date")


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
    is_candidate: Array
    """Whether nothing but its date or its place could keep the row from counting towards a range."""
    in_range: Array
    """Whether it is a candidate that has a place, however coarse."""
    year_found: Array
    """The year that it names, even in a vague date, or 0."""
    first_year_found: Array
    """The first year, if it names a range of them."""
    side: Array
    """The side in metres of the square to which its place is said to be known, or 0."""
    written_crs: str | None
    """The CRS in which most of the places were written."""
    unplaced: dict[str, Array]
    """The rows of the last table that have no place, under each reason."""
    may_be_specimens: bool
    """Whether the rows may serve range sizes alone, so that none of them need make a visit."""


@dataclass(frozen=True, kw_only=True)
class _Timing:
    year: Array
    day: Array
    has_day: Array
    year_found: Array
    first_year_found: Array


@dataclass(frozen=True, kw_only=True)
class _Points:
    x: Array
    y: Array
    side: Array
    in_range: Array


def place(
    stack: Stack,
    season: Season,
    *,
    crs: str | None,
    resolution: float,
    is_mapped: bool,
    needs_visits: bool,
    ranges_only: bool,
    has_other_use: bool = False,
) -> PlacedRows:
    """Drop the rows that lack a day in the season or a place within one cell.

    Args:
        stack: The rows.
        season: The part of the year that makes visits.
        crs: The CRS to put them on, or None to infer it.
        resolution: The side of a cell.
        is_mapped: Whether a map gives the study area, which makes no point a stray.
        needs_visits: Whether to stop if no row is left, even though most never had a day.
        ranges_only: Whether the rows are to serve range sizes alone, whatever their dates.
        has_other_use: Whether an analysis takes the imprecise rows, so that none need make a visit.
    """
    is_candidate = [table.tally.kept for table in stack.tables]
    timing = [_timing(table, season) for table in stack.tables]
    n_dayless = sum(int(stack.records.tally.has(reason).sum()) for reason in _DAYLESS)
    may_be_specimens = ranges_only or (not needs_visits and 2 * n_dayless > is_candidate[0].sum())
    locations = [read_locations(table) for table in stack.tables]
    unplaced = [_drop_unplaced(one) for one in locations][-1]
    if has_other_use and not needs_visits and not stack.records.tally.kept.any():
        may_be_specimens = True
    if not may_be_specimens:
        _require_rows(stack)
    chosen = (is_candidate[-1] if may_be_specimens else stack.tables[-1].tally.kept) & (locations[-1].system >= 0)
    if not chosen.any():
        keep_whatever_the_date(stack.records, is_candidate[0], unplaced)
        _require_rows(stack)
    written_crs = locations[-1].written_crs(chosen)
    crs = crs or _inferred_crs(locations[-1], chosen)
    points = []
    for candidates in is_candidate:
        points.append(_points(locations.pop(0), candidates, crs, resolution, has_strays=not (is_mapped or ranges_only)))
    may_be_specimens |= has_other_use and not needs_visits
    if not may_be_specimens:
        _require_rows(stack)
    return PlacedRows(
        crs=crs,
        year=stack.joined([one.year for one in timing]),
        day=stack.joined([one.day for one in timing]),
        has_day=stack.joined([one.has_day for one in timing]),
        x=stack.joined([one.x for one in points]),
        y=stack.joined([one.y for one in points]),
        is_candidate=stack.joined(is_candidate),
        in_range=stack.joined([one.in_range for one in points]),
        year_found=stack.joined([one.year_found for one in timing]),
        first_year_found=stack.joined([one.first_year_found for one in timing]),
        side=stack.joined([one.side for one in points]),
        written_crs=written_crs,
        unplaced=unplaced,
        may_be_specimens=may_be_specimens,
    )


def keep_whatever_the_date(table: Table, is_candidate: Array, unplaced: dict[str, Array]) -> None:
    """Keep again the rows that were dropped for their dates or their precision, unless they have no place at all."""
    table.tally.fate[is_candidate] = 0
    for reason, rows in unplaced.items():
        table.tally.drop(rows, reason)


def footprint(stack: Stack, placed: PlacedRows) -> Footprint:
    """Return where the kept rows are, with the sensitive species' rows as whole squares."""
    kept = stack.kept
    blurred = kept & stack.is_sensitive
    return Footprint.of(placed.x, placed.y, placed.crs, exact=kept & ~blurred, blurred=blurred)


def cells_on(grid: Grid, stack: Stack, placed: PlacedRows) -> Array:
    """Return each row's cell, or −1. The rows that are off the grid are dropped."""
    kept = stack.kept
    cell = np.full(len(kept), -1, np.int32)
    cell[kept] = grid.locate(placed.x[kept], placed.y[kept])
    stack.drop(np.flatnonzero(kept & (cell < 0)), OFF_GRID)
    _require_rows(stack)
    return cell


def _require_rows(stack: Stack) -> None:
    """Stop if no row is left. With a table of visits it is that one's rows, since the records may take their places."""
    stack.tables[-1].tally.require_rows()


def _timing(table: Table, season: Season) -> _Timing:
    days = read_days(table)
    year, day = place_in_season(table, days, season)
    judge_season(table.tally, days, season, has_fringe=True)
    has_day = ~np.isnat(days)
    first, last = years_of_finding(table, year, has_day)
    return _Timing(year=year, day=day, has_day=has_day, year_found=last, first_year_found=first)


def _drop_unplaced(locations: Locations) -> dict[str, Array]:
    """Drop the rows that have no place, and return them under each reason."""
    unplaced = {"no location": locations.blank, "unreadable location": locations.system < 0}
    for reason, rows in unplaced.items():
        locations.table.tally.drop(rows, reason)
    return unplaced


def _inferred_crs(locations: Locations, rows: Array) -> str:
    table = locations.table
    crs = locations.infer_crs(rows)
    if crs is None:
        raise InputError(
            f"{table.where(0, table.title('easting'))}: eastings and northings do not say which CRS they are on. "
            "Set grid.crs, such as EPSG:27700 for the British grid."
        )
    return crs


def _points(locations: Locations, is_candidate: Array, crs: str, resolution: float, *, has_strays: bool) -> _Points:
    table = locations.table
    tally = table.tally
    side = stated_sides(table, locations)
    tally.drop(imprecise(side, locations, crs, resolution), _IMPRECISE)
    _advise_resolution(table, side, crs, resolution)
    warn_of_rounding(table, locations, resolution * metres_per_unit(crs))
    x, y = locations.on(crs, is_candidate)
    if n_lost := int((is_candidate & (locations.system >= 0) & np.isnan(x)).sum()):
        table.warn(
            f"{n_lost:,} rows lie too far away to be put on {crs}, and are in no range. If their coordinates are "
            "right, set `grid.crs` to one that covers them, such as EPSG:6933 for the whole world."
        )
    del locations
    tally.drop(np.isnan(x), OFF_GRID)
    if has_strays and tally.kept.any():
        _drop_strays(table, x, y, crs)
    return _Points(x=x, y=y, side=side, in_range=np.isfinite(x) & ~tally.has(_STRAY))


def _advise_resolution(table: Table, side: Array, crs: str, resolution: float) -> None:
    """Say which size of cell would keep most of the imprecise rows, if any would."""
    sides = side[table.tally.has(_IMPRECISE)]
    if not len(sides):
        return
    usual = float(np.quantile(sides, 0.75, method="higher"))
    unit = metres_per_unit(crs)
    if usual <= resolution * unit:
        advice = f"Their squares lie across the cells. Set `grid.resolution` to a multiple of {usual / unit:.0f}."
    elif usual > _USUAL_METRES[-1]:
        advice = (
            "Many are hidden or vaguer than 100 km, so ask their provider for the exact places. A precision that "
            "cannot be read counts as such, so check its column in `columns` too."
        )
    else:
        wanted = next(size for size in _USUAL_METRES if size >= usual * (1 - 1e-6)) / unit
        advice = f"`grid.resolution: {wanted:.0f}` keeps most of them, in larger cells."
    table.tally.remedies[_IMPRECISE] = advice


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
