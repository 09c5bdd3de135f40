"""Read the records and any table of their visits, and keep the rows that have a day and a cell."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from voltine.config.frescalo import Frescalo
from voltine.config.tables import Records
from voltine.config.visit_columns import VisitColumns
from voltine.covariates.grid import Grid
from voltine.errors import InputError
from voltine.frescalo.squares import SquareRecords
from voltine.inference.arrays import Array
from voltine.occupancy.rows import NO_SPECIES, OUTCOME, SCOPE, Outcome, Scope
from voltine.readers.files.header import TableKind
from voltine.readers.files.table import Table, read_table
from voltine.readers.layouts import roles
from voltine.readers.ledger import Ledger
from voltine.readers.ledger.tally import INCOMPLETE
from voltine.readers.tables.records.carried import read_carried, spare_names
from voltine.readers.tables.records.checklists import join_by_id, take_places
from voltine.readers.tables.records.coarsening import Coarsening
from voltine.readers.tables.records.frescalo_account import advise_on_frescalo
from voltine.readers.tables.records.gathering import Gathering
from voltine.readers.tables.records.groups import count_groups, labelled_groups
from voltine.readers.tables.records.kept_rows import KeptRows
from voltine.readers.tables.records.labels import Labels
from voltine.readers.tables.records.located import located_records
from voltine.readers.tables.records.observers import Observers
from voltine.readers.tables.records.outcomes import (
    nil_names,
    read_outcomes,
    read_scopes,
    unfill_incomplete_lists,
    with_stated_scope,
)
from voltine.readers.tables.records.placing import PlacedRows, cells_on, footprint, place
from voltine.readers.tables.records.specimens import (
    Specimens,
    account_for_specimens,
    cells_of_specimens,
    refuse_unread_days,
)
from voltine.readers.tables.records.stack import Stack
from voltine.readers.tables.records.walks import CountedWalks
from voltine.readers.tables.sites.locations import recoded
from voltine.readers.values.membership import lineages
from voltine.readers.values.named_squares import place_by_square
from voltine.readers.values.places import LOCATION_NEED
from voltine.readers.values.scopes import read_stated_scopes
from voltine.readers.values.species import drop_higher_taxa, read_species
from voltine.readers.values.year_spans import YEAR_ROLES
from voltine.scheme.season import Season
from voltine.scheme.taxa import sensitive_names

_DAY_NEED = "date|year month day|year day_of_year"
_PLACE_NEED = f"{LOCATION_NEED}|square"
_RECORDS = TableKind("records", roles.RECORDS, ("species", _DAY_NEED, _PLACE_NEED), lenient=roles.OPTIONAL)
_ANY_RECORDS = replace(
    _RECORDS, needs=("species", _PLACE_NEED), needs_beside=(("day", _DAY_NEED), ("day_of_year", _DAY_NEED))
)
_JOINED_RECORDS = replace(_RECORDS, needs=("species", f"{_DAY_NEED}|visit", f"{_PLACE_NEED}|visit"))
_CHECKLISTS = TableKind("checklists", roles.CHECKLISTS, (_DAY_NEED, LOCATION_NEED))


@dataclass(frozen=True, kw_only=True)
class RecordArea:
    """Where the records are to be placed. Without a `grid`, the cells are those with records."""

    grid: Grid | None
    crs: str | None
    """None leaves it to be inferred from the locations."""
    resolution: float


def read_kept_rows(
    source: Records,
    area: RecordArea,
    *,
    season: Season,
    synonyms: dict[str, list[str]],
    sensitive: Sequence[str],
    wanted: VisitColumns,
    walks: CountedWalks | None,
    frescalo: Frescalo | None,
) -> KeptRows | Specimens:
    """Read the tables, and account for each row that cannot be used. The `walks` only widen a grid that has no map."""
    if source.ranges_only and walks:
        raise InputError("records.ranges_only makes no visits, so it cannot go with occupancy.transects. Remove one.")
    needs_visits = bool(source.visits or walks)
    stack = _read_tables(source, wanted, needs_visits=needs_visits, takes_years=frescalo is not None)
    table = stack.records
    place_by_square(table, over_corners=frescalo is not None)
    advise_on_frescalo(table, is_wanted=frescalo is not None)
    carried = read_carried(stack, wanted)
    observers = Observers.of(stack)
    labels = Labels.of(stack)
    species, columns = _species_and_outcomes(stack, source, synonyms)
    hidden = sensitive_names(list(sensitive), synonyms, species.categories)
    table.tally.sensitive = np.asarray(species.isin(hidden)) if hidden else None
    stated = read_stated_scopes(stack.tables)
    higher = lineages(table, species.codes, len(species.categories)) if stated else []
    group_uses = count_groups(table, species)
    pa.default_memory_pool().release_unused()

    was_kept = table.tally.kept
    join = join_by_id(stack, labels, spares_coarse=frescalo is not None)
    placed = place(
        stack,
        season,
        crs=area.crs,
        resolution=area.resolution,
        is_mapped=area.grid is not None,
        needs_visits=needs_visits,
        ranges_only=source.ranges_only,
        has_other_use=frescalo is not None,
    )
    coarsening = None
    if frescalo:
        coarsening = Coarsening(
            settings=frescalo,
            stack=stack,
            join=join,
            placed=placed,
            season=season,
            study_area=area.grid,
            species=species,
            is_present=columns[OUTCOME][: len(table)] == Outcome.PRESENT,
            was_kept=was_kept,
            sensitive=hidden,
            groups=labelled_groups(group_uses),
        )
    if source.ranges_only or (placed.may_be_specimens and not _makes_a_visit(table, placed, area.grid)):
        squares = coarsening.squares() if coarsening else None
        return _specimens(stack, species, placed, columns[OUTCOME], area, hidden, squares)
    grid = area.grid or _grid_of(stack, placed, walks, area.resolution)
    cell = cells_on(grid, stack, placed)
    if join:
        take_places(stack, join, placed, cell)
    located, located_species = _located(table, species, placed, columns[OUTCOME], area.grid)
    squares = coarsening.squares() if coarsening else None
    written_crs = placed.written_crs
    columns |= {"cell": cell, "year": placed.year, "day": placed.day}
    del placed, cell, coarsening
    for one in stack.tables:
        one.roles.clear()
        one.others.clear()
    pa.default_memory_pool().release_unused()

    gathering = Gathering(
        stack=stack, columns=columns, observers=observers, labels=labels, carried=carried, named=wanted.named, join=join
    )
    replicates = gathering.settle()
    unfill_incomplete_lists(table, columns[OUTCOME], columns[SCOPE])
    stack.drop(np.flatnonzero((columns["species"] == NO_SPECIES) & (columns[SCOPE] == Scope.PARTIAL)), INCOMPLETE)
    numbers = np.flatnonzero(stack.kept).astype(np.int32)
    return KeptRows(
        stack=stack,
        numbers=numbers,
        columns={name: columns.pop(name)[numbers] for name in list(columns)},
        species=species.categories.tolist(),
        sensitive=hidden,
        grid=grid,
        located=located,
        located_species=located_species,
        written_crs=written_crs,
        squares=squares,
        carried=list(carried),
        spare=spare_names(stack),
        replicates=replicates,
        group_uses=group_uses,
        stated=stated,
        lineages=dict(zip(species.categories, higher, strict=False)),
    )


def _read_tables(source: Records, wanted: VisitColumns, *, needs_visits: bool, takes_years: bool) -> Stack:
    ledger = Ledger()
    asked = tuple(name for name in wanted.named if name not in ("source", "year"))
    if not needs_visits:
        records = read_table(source, replace(_ANY_RECORDS, asked=asked), ledger)
        refuse_unread_days(records, source, _ANY_RECORDS)
        return Stack(records, None)
    kind = _JOINED_RECORDS if source.visits else _RECORDS
    if takes_years:
        species_need, time_need, place_need = kind.needs
        kind = replace(kind, needs=(species_need, "|".join([time_need, *YEAR_ROLES]), place_need))
    records = read_table(source, replace(kind, asked=asked), ledger)
    visits = read_table(source.visits, replace(_CHECKLISTS, asked=asked), ledger) if source.visits else None
    return Stack(records, visits)


def _species_and_outcomes(
    stack: Stack, source: Records, synonyms: dict[str, list[str]]
) -> tuple[pd.Categorical, dict[str, Any]]:
    """Return the records' species, and the species' code, outcome and scope of every row of the stack."""
    table = stack.records
    species = read_species(table, synonyms)
    nil = nil_names(species)
    is_nil = np.asarray(species.isin(nil)) if nil else np.zeros(len(table), bool)
    species = species.remove_categories(nil) if nil else species
    outcome = read_outcomes(table, source, is_nil)
    table.tally.drop(species.isna() & ~is_nil, "no species")
    drop_higher_taxa(table, species)
    scope = read_scopes(table, is_nil)
    table.roles.pop("species")
    if stack.visits is None:
        return species, {"species": species.codes, OUTCOME: outcome, SCOPE: scope}
    of_visits = with_stated_scope(stack.visits, np.full(len(stack.visits), Scope.COMPLETE, np.int8))
    return species, {
        "species": stack.joined([species.codes, None], NO_SPECIES),
        OUTCOME: stack.joined([outcome, None], Outcome.ABSENT),
        SCOPE: stack.joined([scope, of_visits]),
    }


def _grid_of(stack: Stack, placed: PlacedRows, walks: CountedWalks | None, resolution: float) -> Grid:
    looked = footprint(stack, placed)
    if walks:
        looked = looked.joined(walks.footprint(placed.crs))
    return looked.cells(placed.crs, resolution)


def _located(
    table: Table, species: pd.Categorical, placed: PlacedRows, outcome: Array, study_area: Grid | None
) -> tuple[pd.DataFrame, list[str]]:
    """Return the presences that have a place, and the names for their species' codes."""
    own = slice(len(table))
    names = species[placed.is_candidate[own]].remove_unused_categories().categories
    points = located_records(
        placed.in_range[own] & (outcome[own] == Outcome.PRESENT),
        study_area,
        species=recoded(species, names),
        first_year=placed.first_year_found[own],
        year=placed.year_found[own],
        x=placed.x[own],
        y=placed.y[own],
        side=placed.side[own],
    )
    return points, names.tolist()


def _makes_a_visit(table: Table, placed: PlacedRows, study_area: Grid | None) -> bool:
    """Return whether any row has a day in the season and a cell of the study area."""
    kept = table.tally.kept
    return bool((study_area.locate(placed.x[kept], placed.y[kept]) >= 0).any() if study_area else kept.any())


def _specimens(
    stack: Stack,
    species: pd.Categorical,
    placed: PlacedRows,
    outcome: Array,
    area: RecordArea,
    sensitive: list[str],
    squares: SquareRecords | None,
) -> Specimens:
    """Keep the presences for range sizes alone."""
    table = stack.records
    located, names = _located(table, species, placed, outcome, area.grid)
    is_present = outcome == Outcome.PRESENT
    is_inside = placed.in_range & is_present
    is_inside[is_inside] = located["is_inside"].to_numpy()
    account_for_specimens(table, placed, is_present, is_inside, has_frescalo=squares is not None)
    return Specimens(
        ledger=table.ledger,
        grid=area.grid or cells_of_specimens(footprint(stack, placed), placed.crs, area.resolution),
        sensitive=sensitive,
        located=located,
        located_species=names,
        written_crs=placed.written_crs,
        squares=squares,
    )
