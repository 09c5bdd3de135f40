"""Columns of dates, with the order of day and month decided from the whole column."""

import datetime
import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from voltine.errors import InputError
from voltine.inference.arrays import Array
from voltine.readers.files.cells import distinct, is_filled, is_missing
from voltine.readers.files.table import Table
from voltine.readers.layouts.day_times import STAMP, without_times
from voltine.readers.layouts.months import MONTHS
from voltine.readers.values.date_text import Reading, read_date
from voltine.readers.values.generalised import has_blurred_date
from voltine.readers.values.numbers import read_whole

_ORDERS = ("day_first", "month_first")
_SERIAL = re.compile(r"^([0-9]{5})[.,][0-9]+$")
_NO_DATE = np.datetime64("NaT", "D")


@dataclass(frozen=True)
class Dates:
    """Days (NaT where there is none), and whether each cell was blank or named something longer than a day."""

    days: Array
    blank: Array
    vague: Array


def read_days(table: Table) -> Array:
    """Each row's day, from its date or its year, month and day. Rows without one are dropped."""
    dates = _with_parts(table, *read_dates(table, "date", "end_date"))
    dates = _with_days_of_year(table, dates)
    vague = dates.vague | ~table.matches("date_type", "|d|dd|day") | has_blurred_date(table)
    table.tally.drop(vague, "imprecise date")
    table.tally.drop(dates.blank, "no date")
    table.tally.drop(np.isnat(dates.days), "unreadable date")
    return np.where(vague | _in_the_future(table, dates.days), _NO_DATE, dates.days)


def _in_the_future(table: Table, days: Array) -> Array:
    """Drop the slips: dates after this year that a gap parts from the rest. A simulated series may run on."""
    late = days >= np.datetime64(f"{datetime.date.today().year + 1}-01-01")
    if not late.any() or late.mean() > 0.5:
        return np.zeros(len(days), bool)
    years = np.unique(days[~np.isnat(days)].astype("datetime64[Y]"))
    after_gap = years[1:][(np.diff(years).astype(int) > 1) & (years[1:] >= days[late].min().astype("datetime64[Y]"))]
    late = days >= (after_gap[0] if len(after_gap) else years[-1] + 1)
    if late.any():
        table.warn(
            f"{late.sum():,} dates are in the future, first at {table.where(int(late.argmax()), table.title('date'))}."
        )
        table.tally.drop(late, "date in the future")
    return late


def read_dates(table: Table, *roles: str) -> list[Dates]:
    """The dates of those roles that the table has, and always of the first. They share one order of day and month."""
    pattern = table.source.date_format
    if pattern is not None and pattern not in _ORDERS and not re.search("%[Yy]", pattern):
        raise InputError(f"date_format '{pattern}' is not day_first, month_first or a pattern such as %d/%m/%Y.")
    columns = [_Column.of(table, role) for role in roles if role in table or role == roles[0]]
    order = _order(table, columns)
    return [column.dates(order) for column in columns]


def read_months(table: Table) -> Array:
    """Each row's month from its number or English name, or NaN."""
    codes, texts = distinct(table.column("month"))
    named = texts.str.lower().map(MONTHS).to_numpy(float)[codes]
    return np.where(np.isnan(named), read_whole(table, "month", 1, 12).values, named)


@dataclass(frozen=True)
class _Column:
    title: str
    codes: Array
    texts: pd.Series
    readings: list[Reading]

    @classmethod
    def of(cls, table: Table, role: str) -> "_Column":
        codes, texts = distinct(table.column(role))
        pattern = table.source.date_format if table.source.date_format not in _ORDERS else None
        if not (pattern and re.search("%[HI]", pattern)):
            codes, texts = _without_times(codes, texts)
        readings = [_by_pattern(text, pattern) or read_date(without_times(text)) for text in texts.tolist()]
        return cls(table.title(role), codes, texts, readings)

    def dates(self, order: str) -> Dates:
        days = np.array([getattr(reading, order) for reading in self.readings], "datetime64[D]")
        vague = np.array([reading.vague for reading in self.readings])
        return Dates(days[self.codes], is_missing(self.texts)[self.codes], vague[self.codes])

    def cite(self, table: Table, code: int) -> str:
        return f"{table.where(int(np.argmax(self.codes == code)), self.title)}: '{self.texts[code]}'"


def _without_times(codes: Array, texts: pd.Series) -> tuple[Array, pd.Series]:
    """Return the rows' codes and the texts, once the times are cut off. The usual ones go first, which is quicker."""
    usual, remaining = pd.factorize(texts.str.replace(STAMP, r"\1", regex=True))
    dates = pd.Series([_SERIAL.sub(r"\1", without_times(text)) for text in remaining.tolist()], dtype=str)
    timeless, unique = pd.factorize(dates)
    return timeless[usual].astype(np.int32)[codes], pd.Series(unique)


def _by_pattern(text: str, pattern: str | None) -> Reading | None:
    if pattern is None:
        return None
    try:
        day = datetime.datetime.strptime(text, pattern).date()
    except (ValueError, re.error):
        return None
    return Reading(day, day) if re.search("%[dj]", pattern) else Reading(vague=True)


def _order(table: Table, columns: list[_Column]) -> str:
    """Which of day and month comes first."""
    found: dict[str, list[tuple[_Column, int]]] = {kind: [] for kind in (*_ORDERS, "either", "year_unclear")}
    for column in columns:
        for code, reading in enumerate(column.readings):
            if reading.year_unclear:
                found["year_unclear"].append((column, code))
            if reading.day_first != reading.month_first:
                kind = "month_first" if not reading.day_first else "either" if reading.month_first else "day_first"
                found[kind].append((column, code))

    def example(kind: str) -> str:
        column, code = found[kind][0]
        return column.cite(table, code)

    given = table.source.date_format
    if given:
        order = given if given in _ORDERS else _ORDERS[0 <= given.find("%m") < given.find("%d")]
        other = _ORDERS[order == "day_first"]
        if given in _ORDERS and found[other] and not found[order]:
            raise InputError(f"{example(other)} is not {order}, and no date has to be. Set `date_format: {other}`.")
        return order
    remedy = "Set `date_format` to day_first, month_first or a pattern such as %d/%m/%Y."
    shown = [order for order in _ORDERS if found[order]]
    if found["year_unclear"]:
        raise InputError(f"{example('year_unclear')} could start or end with its year. {remedy}")
    if len(shown) == 2:
        raise InputError(f"{example('day_first')} has the day first, but {example('month_first')} the month. {remedy}")
    if not shown and found["either"]:
        raise InputError(f"{example('either')} could have the day or the month first, as could the rest. {remedy}")
    if shown:
        table.note(f"dates are {shown[0].replace('_', ' ')}, as some can only be read that way.")
    return shown[0] if shown else "day_first"


def _with_parts(table: Table, start: Dates, end: Dates | None = None) -> Dates:
    """The start dates, completed from the year, month and day, and vague where they end on another day."""
    days, blank, vague = start.days, start.blank, start.vague
    if "year" in table and "day" in table and "month" in table:
        year, day = read_whole(table, "year", 1600, 2200), read_whole(table, "day", 1, 31)
        # GBIF writes a year or a month as its first day, and leaves `day` empty.
        dayless = ~year.blank & day.blank & table.column("day").is_valid().to_numpy()
        first_of_month = days == days.astype("datetime64[M]")
        vague = vague | (dayless & (blank | first_of_month))
        days = np.where(blank, _composed(year.values, read_months(table), day.values), days)
        blank = blank & year.blank
    if "year" in table and "day_of_year" in table:
        year, day = read_whole(table, "year", 1600, 2200), read_whole(table, "day_of_year", 1, 366)
        counted = _counted(year.values, day.values)
        days = np.where(blank & ~np.isnat(counted), counted, days)
        blank = blank & (year.blank | day.blank)
    if end is not None:
        vague = vague | (~end.blank & (end.days != days) & (blank | ~np.isnat(days)))
    return Dates(days, blank, vague)


def _with_days_of_year(table: Table, dates: Dates) -> Dates:
    """Return the dates, completed from a row's first day of the year, and vague if its last is another."""
    if "start_day_of_year" not in table and "end_day_of_year" not in table:
        return dates
    first = np.fmin(_day_of_year(table, "start_day_of_year"), _day_of_year(table, "day_of_year"))
    last = _day_of_year(table, "end_day_of_year")
    counted = _counted(read_whole(table, "year", 1600, 2200).values, first)
    is_undated = ~is_filled(table.column("date")) & ~is_filled(table.column("day"))
    is_undated &= ~is_filled(table.column("end_date"))
    # Without its end, the first day of a month may stand for the month or the year.
    is_certain = (first == last) | (counted != counted.astype("datetime64[M]"))
    is_completed = is_undated & ~np.isnat(counted) & is_certain
    days = np.where(is_completed, counted, dates.days)
    of_date = (days - days.astype("datetime64[Y]")) / np.timedelta64(1, "D") + 1
    is_range = np.abs(last - np.where(np.isnan(first), of_date, first)) > 0
    is_overruled = is_range & ~is_undated & ~dates.vague & ~np.isnat(days) & table.tally.kept
    if is_overruled.any():
        table.warn(
            f"{table.where(int(is_overruled.argmax()), table.title('end_day_of_year'))}: {is_overruled.sum():,} rows "
            "have one date but end on another day of the year, and are left out as imprecise. To take them at their "
            "date, as for a trap that ran overnight, set `columns: {end_day_of_year: null}`."
        )
    return Dates(days, dates.blank & ~is_completed, (dates.vague & ~is_completed) | is_range)


def _day_of_year(table: Table, role: str) -> Array:
    return read_whole(table, role, 1, 366).values


def _counted(year: Array, day_of_year: Array) -> Array:
    """Return the date of each day of the year, or NaT if its year has no such day."""
    new_year = _composed(year, np.ones(len(year)), day_of_year * 0 + 1)
    days = new_year + np.nan_to_num(day_of_year - 1).astype(np.int64)
    return np.where(days.astype("datetime64[Y]") == new_year, days, _NO_DATE)


def _composed(year: Array, month: Array, day: Array) -> Array:
    known = ~np.isnan(year + month + day)
    months = np.where(known, (year - 1970) * 12 + month - 1, 0).astype(np.int64).astype("datetime64[M]")
    days = months.astype("datetime64[D]") + np.where(known, day - 1, 0).astype(np.int64)
    return np.where(known & (days.astype("datetime64[M]") == months), days, _NO_DATE)
