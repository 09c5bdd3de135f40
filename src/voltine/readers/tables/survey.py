"""One table of weekly counts, or of annual totals, to its visits and each species' count on them."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from voltine.config.tables import Counts
from voltine.errors import InputError
from voltine.inference.arrays import Array
from voltine.readers.files.cells import distinct, repeated
from voltine.readers.files.header import Layout
from voltine.readers.files.table import Table, read_table
from voltine.readers.layouts import roles
from voltine.readers.tables.sections import total_counts
from voltine.readers.tables.sites import recoded
from voltine.readers.tables.visits import TOTAL, Visits, Walks, read_walks
from voltine.readers.values.covariates import per_group, read_covariates
from voltine.readers.values.numbers import Numbers, read_count
from voltine.readers.values.timing import is_dated, read_timing, read_years
from voltine.scheme.season import Season

_VISIT_NEEDS = ("site", "date|year month day|year week")


@dataclass(frozen=True, kw_only=True)
class Survey:
    """`visit`, `code` and `count` follow the table's rows. The first two are −1 where there is none."""

    table: Table
    visit: Array
    code: Array
    count: Array
    visits: Visits
    species: list[str]
    counts: pd.DataFrame
    zeros_listed: bool
    dated: bool = False
    annual: bool = False
    visits_table: tuple[Table, Array] | None = None
    """With the visit of each of its rows."""


def read_weekly(
    table: Table, source: Counts, season: Season, season_given: bool, synonyms: dict[str, list[str]]
) -> Survey:
    tally, dated, visits_table = table.tally, is_dated(table), None
    _complete_one_season(table)
    walks = read_walks(table, lambda: read_timing(table, season, season_given))
    species, count, placed = _species_and_count(table, synonyms)
    if source.visits is None:
        # A blank count is a missed visit, but a dated row with neither species nor count is a walk that saw nothing.
        visits = Visits(walks, placed & (~count.blank | (species.isna() & dated)), labelled=True)
    else:
        visits, visits_table = _listed_visits(source, table, season, season_given)
    visit = visits.find(walks)
    tally.drop(visit < 0, "not in the visits table")
    tally.require_rows()
    zeros_listed = _zeros_listed(source, table, count)
    fields = _summed(table, species, count, visit, placed)
    return Survey(**fields, visits=visits, zeros_listed=zeros_listed, dated=dated, visits_table=visits_table)


def read_annual(table: Table, source: Counts, synonyms: dict[str, list[str]], *, alone: bool) -> Survey:
    """A blank, or no row, is a missed year."""
    _complete_one_season(table, annual=True)
    walks = read_walks(table, lambda: read_years(table))
    species, count, placed = _species_and_count(table, synonyms)
    _require_one_row_a_year(table, walks, species, count)
    visits, implied = Visits(walks, placed & ~count.blank, labelled=False), alone and source.zeros == "implied"
    missing = "a zero if its site has another's that year" if implied else "a missed year"
    table.note(f"there is no date or week, so each count is a year's total. A species' missing row is {missing}.")
    fields = _summed(table, species, count, visits.find(walks), placed)
    return Survey(**fields, visits=visits, zeros_listed=not implied, annual=True)


def _species_and_count(table: Table, synonyms: dict[str, list[str]]) -> tuple[pd.Categorical, Numbers, Array]:
    """And whether each row says where and when, whatever else it lacks."""
    tally = table.tally
    tally.drop(table.matches("species", TOTAL), "row of totals")
    species, count, placed = table.species(synonyms), read_count(table), tally.kept
    tally.drop(species.isna(), "no species")
    tally.drop(count.blank, "no count")
    tally.drop(count.unreadable, "count is not a whole number")
    tally.require_rows()
    return species, count, placed


def _summed(table: Table, species: pd.Categorical, count: Numbers, visit: Array, placed: Array) -> dict[str, Any]:
    """The fields of a survey that follow from summing each visit's sections."""
    names = species[table.tally.kept].remove_unused_categories().categories
    code, values = recoded(species, names), np.where(table.overlong, np.nan, count.values)
    usable = (placed | table.overlong) & (visit >= 0)
    counts = total_counts(table, np.flatnonzero(usable & (code >= 0)), code, visit, values)
    table.tally.require_rows()
    rows = {"visit": np.where(placed, visit, -1), "code": code, "count": values}
    return rows | {"table": table, "species": names.tolist(), "counts": counts}


def _require_one_row_a_year(table: Table, walks: Walks, species: pd.Categorical, count: Numbers) -> None:
    """Several counts of one site and year are visits whose date was not recognised."""
    keys = {"site": walks.site.codes, "year": walks.timing["year"], "species": species.codes}
    rows = pd.DataFrame(keys | {"section": table.names("section").codes, "count": count.values})[table.tally.kept]
    again = rows.duplicated([*keys, "section"])
    if (again & ~rows.duplicated()).any() or again.mean() > 0.5:
        header, row = table.headers[0], int(again.idxmax())
        raise InputError(
            f"{table.where(row, table.title('count'))}: this site, year and species already has a count, so these are "
            "not annual totals, and the table needs a column for date, or year and month and day, or week. Its columns "
            f"are {', '.join(map(repr, header.names[:30]))}. Name it with `columns: {{date: NAME}}` or "
            f"`{{week: NAME}}`."
        )


def _complete_one_season(table: Table, *, annual: bool = False) -> None:
    """Give a lone file of one species or one season the column that it lacks, if its rows show that it is one."""
    stand_ins = {"species": Path(table.tally.files[0]).name.split(".")[0]}
    for role, value in (stand_ins if annual or is_dated(table) else stand_ins | {"year": "1"}).items():
        lacking = [header for header in table.headers if role not in {*header.roles, *table.source.constants}]
        if not lacking:
            continue
        keys = {name: distinct(text)[0] for name, text in table.roles.items() if name != "count"}
        if len(table.headers) > 1 or is_dated(table) or pd.DataFrame(keys).duplicated().any():
            raise InputError(
                f"{lacking[0].where}: the counts table needs a column for {role}. Name it with "
                f"`columns: {{{role}: NAME}}`, or give one value for all rows with `constants: {{{role}: VALUE}}`."
            )
        table.roles[role] = repeated(value, len(table))
        table.note(f"no column gives the {role}, so it is taken as '{value}'. Set `constants` to change that.")


def _listed_visits(
    source: Counts, counts: Table, season: Season, season_given: bool
) -> tuple[Visits, tuple[Table, Array]]:
    assert source.visits is not None
    date_format = source.visits.date_format or source.date_format
    layout = Layout("visits", roles.VISITS, _VISIT_NEEDS, extras=True, named=(source.effort,))
    table = read_table(source.visits.model_copy(update={"date_format": date_format}), layout, counts.ledger)
    if is_dated(table) != is_dated(counts):
        raise InputError(
            f"{table.headers[0].where}: of the counts and visits tables, one has dates and the other only weeks. "
            "Give both dates, or choose weeks with `columns: {week: NAME}`."
        )
    walks = read_walks(table, lambda: read_timing(table, season, season_given))
    table.tally.require_rows()
    visits = Visits(walks, table.tally.kept, labelled="visit" in table and "visit" in counts)
    rows, visit = np.flatnonzero(table.tally.kept), np.where(table.tally.kept, visits.find(walks), -1)
    visits.frame = visits.frame.join(per_group(read_covariates(table, rows), visit[rows], len(visits)))
    again = pd.DataFrame({"visit": visit, "section": table.names("section").codes}).duplicated().to_numpy()
    table.tally.drop(again, "duplicate")
    return visits, (table, visit)


def _zeros_listed(source: Counts, table: Table, count: Numbers) -> bool:
    zeros = int((count.values[table.tally.kept] == 0).sum())
    if source.zeros != "auto":
        listed, cause = source.zeros == "listed", f"`zeros` is {source.zeros}"
    elif source.visits is not None:
        listed, cause = False, "there is a visits table"
    else:
        listed, cause = zeros > 0, f"{zeros:,} of the {table.tally.kept.sum():,} counts are zeros"
    rule = "a species' visits are its own rows" if listed else "a visit without a count of a species is a zero"
    table.note(f"{cause}, so {rule}.")
    return listed
