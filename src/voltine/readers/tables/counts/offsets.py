"""The effort of each of a survey's visits, from its length and from the sections that it took."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from voltine.abundance.sections import Routes
from voltine.config.tables import Counts
from voltine.inference.arrays import Array
from voltine.readers.files.nested_events import SUBEVENT
from voltine.readers.files.table import Table
from voltine.readers.tables.counts.effort_columns import EffortColumn, fill_gaps, read_effort
from voltine.readers.tables.counts.routes import SectionRows, routes_of, walked_in_counts
from voltine.readers.tables.counts.survey import Survey
from voltine.readers.values.covariates import per_group, varies

Measured = tuple[Table, Array, EffortColumn]
"""A table with a column of effort, and each of its rows' site among the survey's, or −1."""


@dataclass(frozen=True, kw_only=True)
class VisitOffsets:
    """Arrays follow a survey's visits. `values` is None if nothing but the sections is known to vary within a site."""

    values: Array | None = None
    kilometres: Array
    title: str | None = None
    routes: Routes | None = None
    by_section: pd.DataFrame | None = None
    """Each species' total count in each section."""


def visit_effort(survey: Survey, source: Counts, of_sites: Measured | None, held: Array) -> VisitOffsets:
    """From the visits table, or else the counts' own columns, or else the sites table.

    Only the rows of the counts that are `held` (a mask) show which sections were walked.
    """
    visits = survey.visits.frame
    if source.effort == "none":
        return VisitOffsets(kilometres=np.full(len(visits), np.nan))
    measured, visit = _measured(survey, source) or (of_sites, None)
    column, found = measured[2] if measured else None, _sections(survey, held)
    values, routes, by_section = np.full(len(visits), np.nan), None, None
    if measured and column and not column.by_section:
        values = (
            _means(column.values, measured[1], visits["site"].to_numpy())
            if visit is None
            else _means(column.values, visit, np.arange(len(visits)))
        )
    elif measured and not found:
        values = _section_sizes(measured).groupby(level=0).sum(min_count=1).reindex(visits["site"]).to_numpy()
    if found:
        walked, names, by_section = found
        sizes = np.full(len(names), np.nan)
        if measured and column and column.by_section:
            sizes = _section_sizes(measured).reindex(names).to_numpy()
            values = (
                pd.Series(sizes[walked["section"]])
                .groupby(walked["visit"].to_numpy())
                .sum(skipna=False)
                .reindex(range(len(visits)))
                .to_numpy()
            )
        routes = routes_of(walked, names, visits, sizes)
    values = fill_gaps(values, visits)
    return VisitOffsets(
        values=_offsets(survey, values, column, routes),
        kilometres=values if column and column.is_length else np.full(len(visits), np.nan),
        title=column.title if column else None,
        routes=routes,
        by_section=by_section if routes else None,
    )


def _measured(survey: Survey, source: Counts) -> tuple[Measured, Array] | None:
    """The first of the survey's tables to have a column of effort, and the visit of each of its rows."""
    site_of_visit, found = np.append(survey.visits.frame["site"].to_numpy(), -1), []
    for table, visit in filter(None, [survey.visits_table, (survey.table, survey.visit)]):
        if column := read_effort(table, source, site=site_of_visit[visit], group=visit):
            found.append(((table, site_of_visit[visit], column), visit))
    return found[0] if found else None


def _means(values: Array, group: Array, wanted: Array) -> Array:
    return per_group(pd.DataFrame({"effort": values[group >= 0]}), group[group >= 0], wanted.max() + 1)[
        "effort"
    ].to_numpy()[wanted]


def _section_sizes(measured: Measured) -> pd.Series:
    """By site number and section name."""
    table, site, column = measured
    rows = pd.DataFrame({"site": site, "section": np.asarray(table.names("section")), "size": column.values})
    return rows[site >= 0].groupby(["site", "section"])["size"].median()


def _offsets(survey: Survey, values: Array, column: EffortColumn | None, routes: Routes | None) -> Array | None:
    """Where a site's sections change, their shares stand for its length."""
    site, offsets = survey.visits.frame["site"].to_numpy(), np.nan_to_num(values, nan=1.0)
    if routes:
        changing = routes.route_of_visit >= 0
        offsets = np.where(changing & bool(column and (column.is_length or column.by_section)), 1.0, offsets)
        survey.table.note(
            f"the sections walked change at {len(np.unique(site[changing])):,} sites, where like is compared with like."
        )
    if column is None or not varies(pd.Series(offsets), site):
        return None
    survey.table.note(
        f"counts are taken as proportional to column '{column.title}'. `counts.effort: none` turns that off."
    )
    return offsets


def _lists_sections(visits: Table) -> bool:
    """Return whether a table of visits says which sections were walked. An archive may have only those with finds."""
    return "section" in visits and SUBEVENT not in visits.asked


def _sections(survey: Survey, held: Array) -> tuple[pd.DataFrame, pd.MultiIndex, pd.DataFrame] | None:
    """Each `visit` and `section` that was walked, the sections' names, and the species' counts in them."""
    table, visits, rows = survey.table, survey.visits.frame, np.flatnonzero((survey.visit >= 0) & held)
    listing = survey.visits_table if survey.visits_table and _lists_sections(survey.visits_table[0]) else None
    counted = SectionRows.of(table, rows, survey.visit[rows], visits) if "section" in table and len(rows) else None
    if listing:
        listed_rows = np.flatnonzero(listing[1] >= 0)
        listed = SectionRows.of(listing[0], listed_rows, listing[1][listed_rows], visits)
        counted = (counted or SectionRows(listed.names, survey.visit[rows], np.full(len(rows), -1))).among(listed.names)
        listed = listed.among(counted.names)
        # A section with a count was walked, whatever the visits table says.
        walked = pd.concat([listed.distinct(), counted.distinct()]).drop_duplicates()
    if counted is None or not len(counted.names):
        return None
    if not listing:
        walked = walked_in_counts(table, counted, visits, species=survey.code[rows], count=survey.count[rows])
    kept = table.tally.kept[rows] & (counted.section >= 0)
    totals = pd.DataFrame({"species": survey.code[rows], "section": counted.section, "count": survey.count[rows]})
    return walked, counted.names, totals[kept].groupby(["species", "section"], as_index=False).sum()
