"""What ties a counts table to its visits and sites: the visit's label, and the routes within a site."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from voltine.errors import InputError
from voltine.readers.files.cells import Text, distinct
from voltine.readers.files.nested_events import SUBEVENT
from voltine.readers.files.table import Table
from voltine.readers.values.months import is_monthly

_OF_THE_VISIT = ("site", "route", "date", "year", "month", "day", "day_of_year", "week")


def with_walks_of_sections(counts: Table, visits: Table) -> Table:
    """Give a plain table of counts, which names the events of a nested archive, each event's walk and section."""
    is_archive = any(SUBEVENT in header.names for header in counts.headers)
    if is_archive or SUBEVENT not in visits.asked or "visit" not in counts or "visit" not in visits:
        return counts
    labels = counts.column("visit")
    rows = pc.index_in(labels, visits.asked[SUBEVENT].combine_chunks())
    if rows.null_count == len(rows):
        return counts
    # A walk that only holds sections has no row of its own, so the counts that name it take its first section's.
    walk_rows = pc.coalesce(rows, pc.index_in(labels, visits.column("visit").combine_chunks()))
    has_time = bool(counts.roles.keys() & {"date", "day", "day_of_year", "week"})
    lent = [role for role in (("site", "route") if has_time else _OF_THE_VISIT) if role in visits]
    taken = {role: visits.column(role).take(walk_rows).fill_null("") for role in lent if role not in counts}
    taken["visit"] = pc.coalesce(visits.column("visit").take(rows), labels)
    section = visits.column("section").take(rows).fill_null("")
    if "section" not in counts:
        taken["section"] = section
    if "site" in counts:
        names_section = pc.and_(pc.equal(counts.column("site"), section), pc.not_equal(section, ""))
        taken["site"] = pc.if_else(names_section, visits.column("site").take(rows), counts.column("site"))
    return replace(_with_columns(counts, visits, taken), others=counts.others | {SUBEVENT: labels})


def with_visit_columns(counts: Table, visits: Table) -> Table:
    """Counts that give only their visit's label take its site and date from the visits table."""
    lacking = [role for role in _OF_THE_VISIT if role in visits and role not in counts]
    if "site" in counts and counts.roles.keys() & {"date", "day", "day_of_year", "week"}:
        return counts
    if "site" in counts and is_monthly(counts) and (is_monthly(visits) or "visit" not in counts):
        return counts
    if "visit" not in counts or "visit" not in visits:
        raise InputError(
            f"{counts.headers[0].where}: the counts lack a site or a date, so they and the visits each need a column "
            "for the visit: `columns: {visit: NAME}` and `visits: {path: FILE, columns: {visit: NAME}}`."
        )
    described = pd.DataFrame({role: distinct(visits.column(role))[0] for role in ("visit", *lacking)}).drop_duplicates()
    if (again := described.duplicated("visit")).any():
        raise InputError(
            f"{visits.where(int(again.idxmax()), visits.title('visit'))}: two visits share this label, so counts that "
            "give only the label cannot be placed. Give the counts a site and a date."
        )
    rows = pc.index_in(counts.column("visit"), visits.column("visit").combine_chunks())
    counts.tally.drop(np.asarray(rows.is_null()), "not in the visits table")
    return _with_columns(counts, visits, {role: visits.column(role).take(rows).fill_null("") for role in lacking})


def _with_columns(counts: Table, visits: Table, taken: dict[str, Text]) -> Table:
    """Return the counts with some roles' columns from the visits. A new role keeps the title that it has there."""
    lacking = [role for role in taken if role not in counts]
    titles = [visits.title(role) for role in lacking]
    headers = [
        replace(
            one,
            names=one.names + titles,
            roles=one.roles | {role: len(one.names) + at for at, role in enumerate(lacking)},
        )
        for one in counts.headers
    ]
    return replace(counts, roles=counts.roles | taken, headers=headers)


def has_routes(table: Table) -> bool:
    """Whether any site has several routes."""
    if "route" not in table:
        return False
    pairs = pd.DataFrame({role: table.names(role).codes for role in ("site", "route")})
    return bool(pairs[(pairs >= 0).all(axis=1)].drop_duplicates().duplicated("site").any())


def split_by_route(table: Table) -> None:
    """Make each route a site of its own, as routes are walked on their own days and have their own abundance."""
    if "route" not in table:
        raise InputError(
            f"{table.headers[0].where}: some sites of the counts have several routes, but this table does not give "
            "the route. Name it in this table's `columns: {route: NAME}`, or pool each site's routes with "
            "`counts: {columns: {route: null}}`."
        )
    site, route = table.column("site").fill_null(""), table.column("route").fill_null("")
    lone = pc.or_(pc.equal(site, ""), pc.equal(route, ""))
    table.roles["site"] = pc.if_else(lone, site, pc.binary_join_element_wise(site, route, " / "))
    table.note(
        f"each '{table.title('route')}' of a site is a transect of its own. `columns: {{route: null}}` pools them."
    )
