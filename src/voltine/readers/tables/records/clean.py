"""Opportunistic records to detections of a species in a cell on a day."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa

from voltine.config.tables import Records
from voltine.covariates.geometry import metres_per_unit
from voltine.covariates.grid import Grid
from voltine.covariates.squares import Footprint
from voltine.errors import InputError
from voltine.inference.arrays import Array
from voltine.occupancy.rows import RECORDER, SOURCE
from voltine.readers.files.header import TableKind
from voltine.readers.files.table import Table, read_table
from voltine.readers.layouts import roles
from voltine.readers.ledger import Ledger
from voltine.readers.tables.records.columns import RecordColumns
from voltine.readers.tables.records.located import SQUARE_METRES, is_dated_at_all, located_records
from voltine.readers.tables.records.observers import read_recorders, read_sources
from voltine.readers.tables.records.ordering import distinct_rows
from voltine.readers.tables.row_filters import drop_non_detections
from voltine.readers.tables.sites.locations import recoded
from voltine.readers.values.dates import read_days
from voltine.readers.values.places import LOCATION_NEED, read_locations
from voltine.readers.values.precision import imprecise, warn_of_rounding
from voltine.readers.values.species import drop_higher_taxa, read_species
from voltine.readers.values.timing import place_in_season
from voltine.scheme.kept_cells import is_kept, kept_from
from voltine.scheme.season import Season
from voltine.scheme.taxa import sensitive_names
from voltine.scheme.views import View, views_of

_LAYOUT = TableKind("records", roles.RECORDS, ("species", "date|year month day|year day_of_year", LOCATION_NEED))
_STRAY_METRES = 1_000_000


@dataclass(frozen=True)
class CleanRecords:
    """Distinct detections: `frame` has species (a place in `species`), cell, year and day (from 1 in the season).

    It is sorted by year, cell, day and species, and includes the cells that are recorded in too few years.
    """

    grid: Grid
    species: list[str]
    frame: pd.DataFrame
    ledger: Ledger
    located: pd.DataFrame
    """For range sizes: species (a place in `located_species`), year, x and y of every record that is usable at all."""
    located_species: list[str]
    views: list[View]
    columns: RecordColumns

    def frame_of(self, view: View) -> pd.DataFrame:
        """The detections that a view holds."""
        if len(view.held) == len(self.species):
            return self.frame
        return self.frame[np.isin(self.species, view.held)[self.frame["species"]]]


def read_records(
    source: Records,
    *,
    season: Season,
    synonyms: dict[str, list[str]],
    grid: Grid | None,
    crs: str | None,
    resolution: float,
    min_years: int,
    baseline_until: int | None,
    sensitive: Sequence[str] = (),
) -> CleanRecords:
    """Keep the records that are dated to the day, located to one cell, on the grid and in the season.

    Without a `grid`, the cells are those with records, on `crs` or else on one that suits the locations. The species
    that the patterns in `sensitive` match bring their whole 10 km squares to it.
    """
    table = read_table(source, _LAYOUT, Ledger())
    tally = table.tally
    observers = {SOURCE: read_sources(table), RECORDER: read_recorders(table)}
    drop_non_detections(table, source)
    species = read_species(table, synonyms)
    tally.drop(species.isna(), "no species")
    drop_higher_taxa(table, species)
    year, day = place_in_season(table, read_days(table), season)
    named = species[is_dated_at_all(table)].remove_unused_categories().categories
    hidden = sensitive_names(list(sensitive), synonyms, species.categories)
    tally.sensitive = np.asarray(species.isin(hidden)) if hidden else None
    grid, cell, (usable, x, y) = _cells(table, grid, crs, resolution)
    located = located_records(table, usable, species=recoded(species, named), year=year, x=x, y=y)
    del x, y
    table.roles.clear()
    table.others.clear()
    pa.default_memory_pool().release_unused()

    rows = np.flatnonzero(tally.kept)
    species = species[rows].remove_unused_categories()
    columns = {"species": species.codes.astype(np.int32), "cell": cell[rows], "year": year[rows], "day": day[rows]}
    names = species.categories.tolist()
    columns |= {name: values[rows] for name, values in observers.items() if values is not None}
    if SOURCE in columns and len(columns[SOURCE].unique()) < 2:
        del columns[SOURCE]
    frame, first = distinct_rows(columns)
    is_repeat = np.ones(len(rows), bool)
    is_repeat[first] = False
    tally.drop(rows[is_repeat], "duplicate")
    rows = rows[first]
    found = RecordColumns(carried=(SOURCE,) if SOURCE in frame else ())
    records = CleanRecords(grid, names, frame, table.ledger, located, named.tolist(), views_of(names, hidden), found)
    for view in records.views:
        tally.drop(rows[_in_scarce_cells(records, view, min_years, baseline_until)], "cell recorded in too few years")
    return records


def _in_scarce_cells(records: CleanRecords, view: View, min_years: int, baseline_until: int | None) -> Array:
    """The rows of the frame, among those of the species that a view analyses, whose cells it does not keep."""
    held = records.frame_of(view)
    year = held["year"].to_numpy()
    cell = held["cell"].to_numpy()
    first_kept = kept_from(year, cell, len(records.grid.cells), min_years)
    too_few = ~is_kept(first_kept[cell], year, baseline_until)
    is_analysed = np.isin(records.species, view.analysed)[held["species"]]
    return held.index[too_few & is_analysed].to_numpy()


def _cells(
    table: Table, grid: Grid | None, crs: str | None, resolution: float
) -> tuple[Grid, Array, tuple[Array, Array, Array]]:
    """The grid and each row's cell; then whether it counts towards a range, and where."""
    tally, usable, mapped = table.tally, is_dated_at_all(table), grid is not None
    locations = read_locations(table)
    tally.drop(locations.blank, "no location")
    tally.drop(locations.system < 0, "unreadable location")
    tally.require_rows()
    if grid is not None:
        crs, resolution = grid.crs, grid.resolution
    crs = crs or locations.infer_crs(tally.kept)
    if crs is None:
        raise InputError(
            f"{table.where(0, table.title('easting'))}: eastings and northings do not say which CRS they are on. "
            "Set grid.crs, such as EPSG:27700 for the British grid."
        )
    coarse, square = imprecise(table, locations, crs, resolution), SQUARE_METRES / metres_per_unit(crs)
    tally.drop(coarse, "imprecise location")
    if coarse.any() or resolution > square:
        usable &= ~imprecise(table, locations, crs, square)
    warn_of_rounding(table, locations, resolution * metres_per_unit(crs))
    x, y = locations.on(crs, tally.kept | usable)
    del locations
    tally.drop(np.isnan(x), "outside the grid")
    tally.require_rows()
    if grid is None:
        _drop_strays(table, x, y, crs)
    kept = tally.kept
    if grid is None:
        blurred = np.zeros_like(kept) if tally.sensitive is None else kept & tally.sensitive
        grid = Footprint.of(x, y, crs, exact=kept & ~blurred, blurred=blurred).cells(crs, resolution)
    cell = np.full(len(table), -1, np.int32)
    cell[kept] = grid.locate(x[kept], y[kept])
    tally.drop(cell < 0, "outside the grid")
    tally.require_rows()
    usable &= np.isfinite(x) & ~tally.has("far from the other records") & ~tally.has("outside the grid")
    if mapped:
        others = np.flatnonzero(usable & ~kept)
        usable[others] = grid.locate(x[others], y[others]) >= 0
    return grid, cell, (usable, x, y)


def _drop_strays(table: Table, x: Array, y: Array, crs: str) -> None:
    """Points so far from the rest that their coordinates must be swapped or mistyped. They would stretch the grid."""
    rows = np.flatnonzero(table.tally.kept)
    rows = rows[:: 1 + len(rows) // 100_000]
    east, north = np.median(x[rows]), np.median(y[rows])
    reach = max(_STRAY_METRES / metres_per_unit(crs), 10 * np.quantile(np.hypot(x[rows] - east, y[rows] - north), 0.9))
    if (far := ((np.abs(x - east) > reach) | (np.abs(y - north) > reach)) & table.tally.kept).any():
        table.warn(
            f"{far.sum():,} records lie over {reach * metres_per_unit(crs) / 1000:,.0f} km from the rest and are left "
            f"out, first at line {table.tally.line[far.argmax()]}. Their coordinates may be swapped."
        )
        table.tally.drop(far, "far from the other records")
