"""The first and last year in which each record could have been made."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from voltine.inference.arrays import Array
from voltine.readers.files.cells import distinct, is_missing
from voltine.readers.files.table import Table
from voltine.readers.layouts.day_times import without_times
from voltine.readers.values.date_text import read_date
from voltine.scheme.periods import NO_END, NO_START, Period, read_period

UNKNOWN = -1

YEAR_ROLES = ("period", "year", "start_year", "end_year")
"""The roles that can give a row its years without a date."""


@dataclass(frozen=True, kw_only=True)
class YearSpans:
    """Each row's years, which are `UNKNOWN` if it names none. An open end is `NO_START` or `NO_END`."""

    first: Array
    last: Array
    is_label: Array
    """Whether they come from the name of a period."""


def read_year_spans(table: Table, year_of_day: Array, labelled: Mapping[str, Period]) -> YearSpans:
    """Take each row's years from its day, or else its dates, its start and end years, its year or its period.

    Args:
        table: The records, or their visits.
        year_of_day: The calendar year of each row that is dated to a day, and otherwise `UNKNOWN`.
        labelled: The years of any labels that do not name their own.
    """
    first = year_of_day.astype(np.int16)
    last = first.copy()
    is_label = np.zeros(len(table), bool)
    labels = {label.casefold(): period for label, period in labelled.items()}
    ways = [("date", "end_date"), ("start_year", "end_year"), ("year", "end_year"), ("period", None)]
    for only_closed in (True, False):
        for start_role, end_role in ways:
            rows = np.flatnonzero(first == UNKNOWN)
            if not len(rows) or not (start_role in table or end_role in table.roles):
                continue
            start, end = _between(table, rows, start_role, end_role, labels)
            is_taken = start != UNKNOWN
            if only_closed:
                is_taken &= (start != NO_START) & (end != NO_END)
            first[rows[is_taken]] = start[is_taken]
            last[rows[is_taken]] = end[is_taken]
            is_label[rows[is_taken]] = start_role == "period"
    is_undated = table.matches("date_type", "u|nd|unknown")
    first[is_undated] = UNKNOWN
    last[is_undated] = UNKNOWN
    return YearSpans(first=first, last=last, is_label=is_label)


def _between(
    table: Table, rows: Array, start_role: str, end_role: str | None, labels: Mapping[str, Period]
) -> tuple[Array, Array]:
    """Return some rows' years from a start and an end. An end alone is the last year, as in "before 1970"."""
    start = _read_column(table, start_role, rows, labels)
    if end_role is None:
        return start.first, start.last
    end = _read_column(table, end_role, rows, labels)
    first = np.where(start.is_blank & (end.last != UNKNOWN), NO_START, start.first)
    last = np.where(end.is_blank, start.last, end.last)
    first[table.matches("date_type", "-[ydc]")[rows] & (last != UNKNOWN)] = NO_START
    last[table.matches("date_type", "[ydc]-")[rows] & (first != UNKNOWN)] = NO_END
    is_known = (first != UNKNOWN) & (first <= last)
    return np.where(is_known, first, UNKNOWN), np.where(is_known, last, UNKNOWN)


@dataclass(frozen=True, kw_only=True)
class _Years:
    first: Array
    last: Array
    is_blank: Array


def _read_column(table: Table, role: str, rows: Array, labels: Mapping[str, Period]) -> _Years:
    codes, texts = distinct(table.column(role).take(rows))
    is_date = role in ("date", "end_date")
    unknown = Period(UNKNOWN, UNKNOWN)
    periods = [labels.get(text.casefold()) or _years_of(text, is_date=is_date) or unknown for text in texts.tolist()]
    return _Years(
        first=np.array([one.first for one in periods], np.int16)[codes],
        last=np.array([one.last for one in periods], np.int16)[codes],
        is_blank=is_missing(texts)[codes],
    )


def _years_of(text: str, *, is_date: bool) -> Period | None:
    if not is_date:
        return read_period(text)
    text = without_times(text)
    reading = read_date(text)
    day = reading.day_first or reading.month_first
    return Period(day.year, day.year) if day else read_period(text, may_be_month=True)
