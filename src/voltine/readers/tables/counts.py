"""Transect counts, with any visits and sites tables, to sites, visits and counts."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from voltine.config.tables import Counts
from voltine.errors import InputError
from voltine.inference.arrays import Array
from voltine.readers.files.cells import distinct, repeated
from voltine.readers.files.header import Layout
from voltine.readers.files.table import Table, read_table
from voltine.readers.layouts import roles
from voltine.readers.ledger import Ledger
from voltine.readers.tables.sections import total_counts
from voltine.readers.tables.sites import locate_sites, read_sites, recoded
from voltine.readers.tables.visits import TOTAL, Visits, read_walks
from voltine.readers.values.covariates import per_group, read_covariates, varies
from voltine.readers.values.numbers import Numbers, read_count
from voltine.readers.values.timing import TIME_NEED, is_dated
from voltine.scheme.season import Season

_COUNTS = Layout("counts", roles.COUNTS, ("site", "count", TIME_NEED), extras=True, wide=True)
_VISITS = Layout("visits", roles.VISITS, ("site", "date|year month day|year week"), extras=True)


@dataclass(frozen=True)
class CleanCounts:
    """Counts summed over sections.

    `sites` has site, x, y and covariates, sorted by name. `visits` has site (a row of `sites`), year, week, day and
    covariates. `counts` has species (a place in `species`), visit (a row of `visits`) and count, where −1 means
    that the visit is missing for that species. With `zeros_listed`, a species' visits are its rows in `counts`;
    otherwise it has every visit, with zero where it has no row. `weeks` are the season's first and last.
    """

    species: list[str]
    sites: pd.DataFrame
    crs: str | None
    visits: pd.DataFrame
    counts: pd.DataFrame
    zeros_listed: bool
    weeks: tuple[int, int]
    dated: bool
    ledger: Ledger


def read_counts(
    source: Counts, *, season: Season, season_given: bool, synonyms: dict[str, list[str]], crs: str | None
) -> CleanCounts:
    """Read and clean a scheme's counts. Week numbers are held to the season only if `season_given`."""
    table = read_table(source, _COUNTS, Ledger())
    tally, dated = table.tally, is_dated(table)
    _complete_one_season(table)
    walks = read_walks(table, season, season_given)
    tally.drop(table.matches("species", TOTAL), "row of totals")
    species, count = table.species(synonyms), read_count(table)
    placed = tally.kept
    tally.drop(species.isna(), "no species")
    tally.drop(count.blank, "no count")
    tally.drop(count.unreadable, "count is not a whole number")
    tally.require_rows()

    if source.visits is None:
        # A blank count is a missed visit, but a dated row with neither species nor count is a walk that saw nothing.
        visits = Visits(walks, placed & (~count.blank | (species.isna() & dated)), labelled=True)
    else:
        visits = _listed_visits(source, table, season, season_given)
    visit = visits.find(walks)
    tally.drop(visit < 0, "not in the visits table")
    tally.require_rows()

    names = species[tally.kept].remove_unused_categories().categories
    code = recoded(species, names)
    usable = (placed | table.overlong) & (visit >= 0)
    zeros_listed = _zeros_listed(source, table, count)
    values = np.where(table.overlong, np.nan, count.values)
    counts = total_counts(table, np.flatnonzero(usable & (code >= 0)), code, visit, values)
    tally.require_rows()

    rows = np.flatnonzero(placed & (visit >= 0))
    sites, crs = _sites_and_covariates(source, table, rows, visit[rows], visits, crs)
    week = visits.frame["week"]
    weeks = (1, season.weeks) if dated or season_given else (int(week.min()), int(week.max()))
    return CleanCounts(names.tolist(), sites, crs, visits.frame, counts, zeros_listed, weeks, dated, table.ledger)


def _complete_one_season(table: Table) -> None:
    """Give a lone file of one species or one season the column that it lacks, if its rows show that it is one."""
    stand_ins = {"species": Path(table.tally.files[0]).name.split(".")[0]} | ({} if is_dated(table) else {"year": "1"})
    for role, value in stand_ins.items():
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


def _listed_visits(source: Counts, counts: Table, season: Season, season_given: bool) -> Visits:
    assert source.visits is not None
    date_format = source.visits.date_format or source.date_format
    table = read_table(source.visits.model_copy(update={"date_format": date_format}), _VISITS, counts.ledger)
    if is_dated(table) != is_dated(counts):
        raise InputError(
            f"{table.headers[0].where}: of the counts and visits tables, one has dates and the other only weeks. "
            "Give both dates, or choose weeks with `columns: {week: NAME}`."
        )
    walks = read_walks(table, season, season_given)
    table.tally.require_rows()
    visits = Visits(walks, table.tally.kept, labelled="visit" in table and "visit" in counts)
    rows = np.flatnonzero(table.tally.kept)
    covariates = per_group(read_covariates(table, rows), visits.find(walks)[rows], len(visits))
    visits.frame = visits.frame.join(covariates)
    table.tally.drop(np.setdiff1d(rows, visits.first_rows, assume_unique=True), "duplicate")
    return visits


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


def _sites_and_covariates(
    source: Counts, table: Table, rows: Array, visit: Array, visits: Visits, crs: str | None
) -> tuple[pd.DataFrame, str | None]:
    """The sites and their CRS. The counts table's other columns join the sites or the visits."""
    site, n_sites = visits.frame["site"].to_numpy()[visit], len(visits.sites)
    if source.sites is None:
        sites, crs = locate_sites(table, rows, site, n_sites, crs)
    else:
        sites, crs = read_sites(source.sites, visits.sites, crs, table.ledger)
        if sites["x"].isna().all():
            sites[["x", "y"]], crs = locate_sites(table, rows, site, n_sites, crs)
    for name, values in read_covariates(table, rows).items():
        if name in sites or name in visits.frame:
            continue
        if not varies(values, site):
            sites = sites.join(per_group(values.to_frame(), site, n_sites))
        elif not varies(values, visit):
            visits.frame = visits.frame.join(per_group(values.to_frame(), visit, len(visits)))
        else:
            table.note(f"column '{name}' varies within a visit, and is not a covariate.")
    for level, covariates in (("site", sites.columns[2:]), ("visit", visits.frame.columns[4:])):
        if len(covariates):
            table.note(f"the {level} covariates are {', '.join(covariates)}.")
    sites.insert(0, "site", visits.sites)
    return sites, crs
