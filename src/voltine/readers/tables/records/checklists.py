"""Join the records to a table of checklists or surveys: by a visit's id, or else by its cell, day and label."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from voltine.errors import InputError
from voltine.inference.arrays import Array
from voltine.occupancy.rows import opens_run
from voltine.readers.files.cells import distinct, is_filled
from voltine.readers.files.table import Table
from voltine.readers.layouts import roles
from voltine.readers.tables.records.labels import NO_LABEL, Labels
from voltine.readers.tables.records.ordering import joint_key
from voltine.readers.tables.records.placing import PlacedRows
from voltine.readers.tables.records.stack import Stack
from voltine.readers.values.year_spans import YEAR_ROLES

UNLISTED = -1
_WAITING = "takes its visit's date and place"
_WRONG_DATES = 0.05
_MANY_UNLISTED = 0.05
_MANY_VISITS = 20


@dataclass(frozen=True, kw_only=True)
class Join:
    """How the rows of a stack belong together."""

    visit_row: Array
    """The row of the visits table that each row belongs to, or `UNLISTED`. A visit's is its own."""
    key: Array
    """A number that the rows of the visits table share if nothing in the records tells them apart."""
    label_role: str | None
    """The role whose labels were matched, if any were."""


def join_by_id(stack: Stack, labels: Labels, *, spares_coarse: bool = False) -> Join | None:
    """Match the records by their visit's id, or return None if the tables share no id.

    A record that is matched is set aside until `take_places`, so that it needs no date or place of its own. With
    `spares_coarse`, one that has its own place and years needs no visit.
    """
    if stack.visits is None:
        return None
    has_place = _has_day_and_place(stack.records)
    if "visit" not in labels.in_both or labels.visit is None:
        if has_place:
            return None
        raise InputError(
            f"{stack.visits.headers[0].where}: the records have no date or place, and the visits have no id to lend "
            "them one by. Name it with `records: {visits: {path: FILE, columns: {visit: NAME}}}`."
        )
    n_records = len(stack.records)
    listed = np.flatnonzero(labels.visit[n_records:] != NO_LABEL)
    ids = labels.visit[n_records:][listed]
    row_of_id = np.full(int(labels.visit.max()) + 2, UNLISTED, np.int32)
    row_of_id[ids[::-1]] = n_records + listed[::-1]
    occasion = joint_key(*(distinct(stack.visits.column(role))[0] for role in (*roles.DATE, *roles.LOCATION)))
    is_reused = occasion[listed] != occasion[row_of_id[ids] - n_records]
    if is_reused.any():
        if has_place:
            return None
        where = stack.visits.where(int(listed[is_reused.argmax()]), stack.visits.title("visit"))
        raise InputError(
            f"{where}: an earlier visit on another day or at another place has this id. Give each visit its own, or "
            "give the records their dates and places."
        )
    visit_row = row_of_id[labels.visit]
    visit_row[n_records:] = np.arange(n_records, len(stack))
    stack.records.tally.drop(visit_row[:n_records] != UNLISTED, _WAITING)
    if not has_place:
        is_unlisted = visit_row[:n_records] == UNLISTED
        if spares_coarse:
            is_unlisted &= ~(_has_any(stack.records, YEAR_ROLES) & _has_any(stack.records, roles.LOCATION))
        _drop_unlisted(stack.records, is_unlisted)
    return Join(visit_row=visit_row, key=labels.visit, label_role="visit")


def take_places(stack: Stack, join: Join, placed: PlacedRows, cell: Array) -> None:
    """Give the records that were set aside their visit's day and place, or the reason for which it was dropped."""
    assert stack.visits
    rows = stack.records.tally.restore(_WAITING)
    visit_row = join.visit_row[rows]
    _check_dates(stack, rows, visit_row, placed)
    for_ranges = (placed.is_candidate, placed.in_range, placed.year_found, placed.first_year_found, placed.side)
    for values in (placed.year, placed.day, placed.x, placed.y, cell, *for_ranges):
        values[rows] = values[visit_row]
    fate = stack.visits.tally.fate[visit_row - len(stack.records)]
    for code, reason in enumerate(stack.visits.tally.reasons[1:], 1):
        stack.records.tally.drop(rows[fate == code], reason)


def join_by_place(stack: Stack, labels: Labels, cell_day: Array, observers: list[Array]) -> Join:
    """Match the records by cell and day, by any label or time that both tables have, and by these other columns."""
    label_role = next((role for role in labels.in_both if getattr(labels, role) is not None), None)
    key = joint_key(cell_day, *([getattr(labels, label_role)] if label_role else []), *observers)
    key = np.unique(key, return_inverse=True)[1]
    listed = np.flatnonzero(stack.kept & stack.is_visit)
    row_of_key = np.full(int(key.max()) + 1, UNLISTED, np.int32)
    row_of_key[key[listed[::-1]]] = listed[::-1]
    visit_row = row_of_key[key]
    visit_row[len(stack.records) :] = np.arange(len(stack.records), len(stack))
    return Join(visit_row=visit_row, key=key, label_role=label_role)


def report_join(stack: Stack, join: Join, cell_day: Array, year: Array) -> None:
    """Say how many records matched, and stop or warn where a poor match would make visits look empty."""
    assert stack.visits
    records = stack.records
    records.tally.require_rows()
    is_record = stack.kept & ~stack.is_visit
    is_visit = stack.kept & stack.is_visit
    is_matched = is_record & (join.visit_row != UNLISTED)
    is_unlisted = is_record & ~is_matched
    is_near_miss = is_unlisted & np.isin(cell_day, cell_day[is_visit])
    remedy = (
        "Check that both tables spell their visits' labels, times, recorders and sources alike, or leave such a column "
        "unread, as with `columns: {visit: null}`."
    )
    if not is_matched.any():
        raise InputError(
            f"{stack.visits.headers[0].where}: no record belongs to any of these visits, so they would all seem to "
            f"have found nothing. Check that the two tables cover the same places and years. {remedy}"
        )
    sentence = f"{is_matched.sum():,} rows belong to a listed visit, and {is_unlisted.sum():,} stay as casual records."
    if is_unlisted.sum() > _MANY_UNLISTED * is_record.sum():
        records.warn(sentence)
    else:
        records.note(sentence)
    if is_near_miss.sum() > _MANY_UNLISTED * is_matched.sum():
        records.warn(
            f"{is_near_miss.sum():,} rows share their cell and day with a listed visit but do not match it, first at "
            f"line {records.tally.line[is_near_miss.argmax()]}. It counts against their species. {remedy}"
        )
    years, n_visits = np.unique(year[is_visit], return_counts=True)
    barren = years[(n_visits >= _MANY_VISITS) & ~np.isin(years, year[is_matched])]
    if len(barren):
        stack.visits.warn(
            f"no visit in {', '.join(map(str, barren))} has a record, so each counts against every species. Remove "
            "those visits if the records do not cover their years."
        )


def leaders(stack: Stack, join: Join | None, labels: Labels, ties: list[Array]) -> Array | None:
    """Return the row whose day, cell, source and recorder each row takes, or None if each has its own.

    The lists of a shared visit follow the one with the first label, and so do listed visits that the records do not
    tell apart. `ties` decide among rows with the same label.
    """
    if join is None and labels.shared is None:
        return None
    is_visit = stack.is_visit
    unit = np.full(len(stack), -1, np.int64) if labels.shared is None else labels.shared.astype(np.int64)
    is_candidate = stack.kept
    if join is not None:
        unshared = is_visit & (unit < 0) & (join.key >= 0)
        unit[unshared] = unit.max() + 1 + join.key[unshared]
        is_candidate &= is_visit | (join.visit_row == UNLISTED)
    rows = np.flatnonzero(is_candidate & (unit >= 0))
    leader = np.arange(len(stack), dtype=np.int32)
    if len(rows):
        keys = [unit, ~is_visit, stack.is_sensitive, *([] if labels.visit is None else [labels.visit]), *ties]
        rows = rows[np.argsort(joint_key(*(key[rows] for key in keys)))]
        opens = opens_run(unit[rows])
        leader[rows] = rows[opens][np.cumsum(opens) - 1]
    if join is not None:
        is_listed = join.visit_row != UNLISTED
        leader[is_listed] = leader[join.visit_row[is_listed]]
    return leader


def _drop_unlisted(records: Table, is_unlisted: Array) -> None:
    """Drop the records whose id no visit has, and warn if many, since a misspelt id turns a find into a miss."""
    is_lost = is_unlisted & records.tally.kept
    if is_lost.mean() > _MANY_UNLISTED:
        records.warn(
            f"{records.where(int(is_lost.argmax()), records.title('visit'))}: {is_lost.sum():,} rows have an id that "
            "no visit has, and are left out. If the id is only spelt differently, their visits count against their "
            "species. Correct the ids."
        )
    records.tally.drop(is_lost, "not in the visits table")


def _has_any(table: Table, wanted: Iterable[str]) -> Array:
    return np.any([is_filled(table.column(role)) for role in wanted], axis=0)


def _has_day_and_place(table: Table) -> bool:
    has_day = "date" in table or ("year" in table and ("day" in table or "day_of_year" in table))
    return has_day and any(role in table for role in roles.LOCATION)


def _check_dates(stack: Stack, rows: Array, visit_row: Array, placed: PlacedRows) -> None:
    """Stop if the records' own dates show that their ids are not those of the visits."""
    is_compared = placed.has_day[rows] & placed.has_day[visit_row]
    differs = is_compared & (
        (placed.year[rows] != placed.year[visit_row]) | (placed.day[rows] != placed.day[visit_row])
    )
    if differs.sum() > _WRONG_DATES * is_compared.sum():
        where = stack.records.where(int(rows[differs.argmax()]), stack.records.title("visit"))
        raise InputError(
            f"{where}: the visit with this id is on another day, as for {differs.sum():,} rows in all. Correct the ids "
            "or `date_format`, or match by place and date with `columns: {visit: null}`."
        )
