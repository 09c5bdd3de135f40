"""One table of weekly or monthly counts, or of annual totals, to its visits and each species' count on them."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from voltine.config.tables import Counts
from voltine.errors import InputError
from voltine.inference.arrays import Array
from voltine.readers.files.header import TableKind
from voltine.readers.files.nested_events import SUBEVENT
from voltine.readers.files.table import Table, read_table
from voltine.readers.layouts import roles
from voltine.readers.tables.counts.methods import divide_by_method, forget_false_methods, read_methods
from voltine.readers.tables.counts.row_counts import Naming, RowCounts, read_counted
from voltine.readers.tables.counts.section_totals import total_counts
from voltine.readers.tables.counts.stand_ins import complete_lone_files, count_from_first_year, refuse_short_years
from voltine.readers.tables.counts.visits import DistinctVisits, WalkOfRows, read_walks, warn_of_unjoined_sections
from voltine.readers.tables.counts.within_year import require_totals, warn_of_rounds_without_zeros
from voltine.readers.tables.sites.links import has_routes, split_by_route, with_visit_columns, with_walks_of_sections
from voltine.readers.tables.sites.locations import recoded
from voltine.readers.values.covariates import per_group, read_covariates
from voltine.readers.values.months import (
    describe_months,
    is_monthly,
    read_monthly_timing,
    warn_of_first_days,
    with_months,
)
from voltine.readers.values.season_fit import judge_season, judge_weeks
from voltine.readers.values.timing import has_calendar_weeks, is_dated, read_timing, read_years
from voltine.scheme.season import CALENDAR_YEAR, Season

_VISIT_NEEDS = ("site", "date|year month day|year day_of_year|year week|year month")


@dataclass(frozen=True, kw_only=True)
class Survey:
    """`visit`, `code` and `count` follow the table's rows. The first two are −1 where there is none."""

    table: Table
    visit: Array
    code: Array
    count: Array
    visits: DistinctVisits
    species: list[str]
    counts: pd.DataFrame
    listed: Array
    """Whether a species has each visit only if it has a row in `counts`. Otherwise no row means a zero."""
    known_without_species: Array
    """Whether each visit is in the visits table, or is marked as a walk that found nothing."""
    dated: bool = False
    monthly: bool = False
    annual: bool = False
    season: Season = field(default_factory=Season)
    """The season that the visits' days and weeks are counted in."""
    routed: bool = False
    """Whether the sites are routes within those of the table."""
    visits_table: tuple[Table, Array] | None = None
    """With the visit of each of its rows."""

    @property
    def tables(self) -> list[tuple[Table, Array]]:
        """The counts and then any table of visits, each with the visit of each of its rows."""
        return [(self.table, self.visit), *filter(None, [self.visits_table])]


def read_weekly(table: Table, source: Counts, season: Season, season_given: bool, naming: Naming) -> Survey:
    """Read counts that have a date, a week or a month. Their zeros are left to be settled."""
    listing = _visits_table(source, table) if source.visits else None
    table = with_visit_columns(with_walks_of_sections(table, listing), listing) if listing else table
    dated = is_dated(table)
    monthly = is_monthly(table)
    complete_lone_files(table)
    for one in filter(None, (table, listing)):
        count_from_first_year(one, source.first_year)
    if routed := has_routes(table):
        for one in filter(None, (table, listing)):
            split_by_route(one)
    calendar = not monthly and has_calendar_weeks(table, source.weeks, season, season_given)
    if monthly:
        season = season if season_given else CALENDAR_YEAR
        describe_months(table, season_given=season_given)

    def walks_of(one: Table) -> WalkOfRows:
        if monthly:
            found = read_walks(one, lambda: read_monthly_timing(one, season))
        else:
            found = read_walks(one, lambda: read_timing(one, season, season_given, calendar=calendar))
        if dated or monthly or calendar:
            dates = season.dates_of(found.timing["year"].to_numpy(), found.timing["day"].to_numpy())
            judge_season(one.tally, dates, season, has_fringe=False)
        else:
            judge_weeks(one.tally, season)
        return found

    walks = walks_of(table)
    counted = read_counted(table, source, naming)
    walks = _repeats_as_visits(walks, counted) if source.repeats == "visits" else walks
    if listing is None:
        is_walk = counted.placed & (~counted.count.blank | _empty_walks(walks, counted))
        visits = DistinctVisits(walks, is_walk, labelled=True)
        listed_visit = np.zeros(0, np.int32)
    else:
        visits, listed_visit = _listed_visits(listing, table, walks_of)
    warn_of_unjoined_sections(table, visits)
    visit = visits.find(walks)
    table.tally.drop(visit < 0, "not in the visits table")
    table.tally.require_rows()
    forget_false_methods(table, visit, counted.species.codes, counted.is_public, implied=source.zeros == "implied")
    lender = np.arange(len(visits))
    if division := divide_by_method(table, visit, counted.is_public, listing, listed_visit):
        visits.divide(division.origin)
        visit = division.of_counts
        listed_visit = division.of_listing
        lender = division.lender
    if listing:
        _describe_visits(listing, listed_visit, visits, lender)
    if dated:
        warn_of_first_days(table, visits.frame, season)
    survey = _summed(table, counted, visits, visit, source)
    return replace(
        survey,
        known_without_species=survey.known_without_species | (listing is not None),
        dated=dated or calendar,
        monthly=monthly,
        season=season,
        routed=routed,
        visits_table=(listing, listed_visit) if listing else None,
    )


def read_annual(table: Table, source: Counts, naming: Naming, *, alone: bool) -> Survey:
    """Read annual totals, in which a blank or no row is a missed year."""
    complete_lone_files(table, annual=True)
    refuse_short_years(table)
    count_from_first_year(table, source.first_year)
    if routed := has_routes(table):
        split_by_route(table)
    walks = read_walks(table, lambda: read_years(table))
    counted = read_counted(table, source, naming)
    visits = DistinctVisits(walks, counted.placed & ~counted.count.blank, labelled=False)
    visit = visits.find(walks)
    implied = alone and source.zeros == "implied"
    forget_false_methods(table, visit, counted.species.codes, counted.is_public, implied=implied)
    require_totals(table, walks, counted, source.repeats)
    if division := divide_by_method(table, visit, counted.is_public, None, np.zeros(0, np.int32)):
        visits.divide(division.origin)
        visit = division.of_counts
    missing = "a zero if its site has another's that year" if implied else "a missed year"
    table.note(f"there is no date or week, so each count is a year's total. A species' missing row is {missing}.")
    survey = _summed(table, counted, visits, visit, source)
    if division and alone and source.zeros == "auto":
        warn_of_rounds_without_zeros(table, survey.counts, visits.frame)
    return replace(survey, listed=np.full(len(visits), not implied), annual=True, routed=routed)


def _empty_walks(walks: WalkOfRows, counted: RowCounts) -> Array:
    """Rows with neither species nor count, unless they only pad every site and year out to the same weeks."""
    if is_dated(walks.table) or not (counted.marks_walk & counted.count.blank).any():
        return counted.marks_walk
    weeks = walks.timing.assign(site=walks.site.codes)[counted.placed].groupby(["site", "year"])["week"].nunique()
    if weeks.nunique() > 1:
        return counted.marks_walk
    walks.table.warn(
        "every site has a row for every week, so those with no species and no count are taken as missed weeks. "
        "Give them a count of 0 if they were walked."
    )
    return np.zeros(len(counted.placed), bool)


def _repeats_as_visits(walks: WalkOfRows, counted: RowCounts) -> WalkOfRows:
    """A species' second row of a visit and section belongs to a second visit, and so on."""
    keys = {
        "site": walks.site,
        "label": walks.label,
        "species": counted.species,
        "section": walks.table.names("section"),
        "method": read_methods(walks.table.column("method")),
    }
    rows = walks.timing.assign(**{name: labels.codes for name, labels in keys.items()})
    number = rows.groupby(list(rows)).cumcount()
    return replace(walks, label=pd.Categorical(rows["label"].astype(np.int64) * (number.max() + 1) + number))


def _summed(table: Table, counted: RowCounts, visits: DistinctVisits, visit: Array, source: Counts) -> Survey:
    """Sum each visit's sections into a survey, whose flags are left at their defaults."""
    names = counted.species[table.tally.kept].remove_unused_categories().categories
    code = recoded(counted.species, names)
    values = np.where(table.overlong, np.nan, counted.count.values)
    usable = (counted.placed | table.overlong) & (visit >= 0) & (code >= 0)
    counts = total_counts(table, np.flatnonzero(usable), code, visit, values, repeats=source.repeats)
    table.others.clear()
    table.tally.require_rows()
    placed_visit = np.where(counted.placed, visit, -1)
    is_marked = np.zeros(len(visits), bool)
    is_marked[placed_visit[(placed_visit >= 0) & (code < 0)]] = True
    return Survey(
        table=table,
        visit=placed_visit,
        code=code,
        count=values,
        visits=visits,
        species=names.tolist(),
        counts=counts,
        listed=np.zeros(len(visits), bool),
        known_without_species=is_marked,
    )


def _visits_table(source: Counts, counts: Table) -> Table:
    assert source.visits is not None
    if source.repeats == "visits":
        raise InputError("`counts.repeats: visits` cannot be used with `counts.visits`, which lists the visits itself.")
    date_format = source.visits.date_format or source.date_format
    layout = TableKind(
        "visits",
        roles.VISITS,
        _VISIT_NEEDS,
        extras=True,
        named=(source.effort,),
        asked=(SUBEVENT,),
        lenient=roles.LENIENT,
    )
    table = read_table(source.visits.model_copy(update={"date_format": date_format}), layout, counts.ledger)
    return with_months(table)


def _listed_visits(
    table: Table, counts: Table, walks_of: Callable[[Table], WalkOfRows]
) -> tuple[DistinctVisits, Array]:
    """Return the visits that a table lists, and the visit of each of its rows."""
    if is_monthly(table) != is_monthly(counts):
        raise InputError(
            f"{table.headers[0].where}: of the counts and visits tables, one gives only months. Give both dates, or "
            "take the month from the other's dates with its `columns: {month: NAME}`."
        )
    if is_dated(table) != is_dated(counts):
        raise InputError(
            f"{table.headers[0].where}: of the counts and visits tables, one has dates and the other only weeks. "
            "Give both dates, or choose weeks with `columns: {week: NAME}`."
        )
    walks = walks_of(table)
    table.tally.require_rows()
    visits = DistinctVisits(walks, table.tally.kept, labelled="visit" in table and "visit" in counts)
    return visits, np.where(table.tally.kept, visits.find(walks), -1)


def _describe_visits(table: Table, visit: Array, visits: DistinctVisits, lender: Array) -> None:
    """Give each visit the covariates that a table of visits has for its `lender`, and drop the table's duplicates."""
    rows = np.flatnonzero(table.tally.kept)
    covariates = per_group(read_covariates(table, rows), visit[rows], len(visits))
    visits.frame = visits.frame.join(covariates.take(lender).reset_index(drop=True))
    again = pd.DataFrame({"visit": visit, "section": table.names("section").codes}).duplicated().to_numpy()
    table.tally.drop(again, "duplicate")
