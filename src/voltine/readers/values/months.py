"""Counts that give their month and no day. Each is placed in the middle of its month."""

import calendar
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from voltine.inference.arrays import Array
from voltine.readers.files.cells import Text, distinct, is_missing
from voltine.readers.files.header import Header, header_key
from voltine.readers.files.table import Table
from voltine.readers.layouts.months import Month, read_month
from voltine.readers.values.dates import read_dates
from voltine.readers.values.timing import OUT_OF_SEASON, whole_or_dropped
from voltine.scheme.season import Season, week_of

_WITHIN_MONTH = {"date", "day", "day_of_year", "week"}
_PLAIN_YEAR = 2002
"""Neither this year nor the one before has a 29 February, so a month has the same day and week in every season."""
_MIDDLE = 15
_SAMPLE = 100
_MOSTLY = 0.9
_NEARLY_ALL = 0.95
_MANY_DATES = 6
_LONG_BREAK = 3
_SEASONS_YEAR = re.compile(r".*(winter|season).*")


def gives_only_months(header: Header, constants: dict[str, str]) -> bool:
    """Return whether a file has a month, and nothing that places a count within it."""
    given = {*header.roles, *constants}
    return "month" in given and not given & _WITHIN_MONTH


def is_monthly(table: Table) -> bool:
    """Return whether all of a table's files give only months."""
    return all(gives_only_months(header, table.source.constants) for header in table.headers)


def months_only_describe_totals(table: Table) -> bool:
    """Return whether a guessed column of months sits beside annual totals, and does not time their visits.

    No species then has two months at a site in a year. The column often names no single month, or else differs between
    the species, as the month of a peak does.
    """
    is_guessed = "month" not in {*table.source.columns, *table.source.constants}
    if not (is_guessed and is_monthly(table) and "year" in table) or any(header.spread for header in table.headers):
        return False
    keys = {role: distinct(table.column(role))[0] for role in ("site", "route", "year", "species")}
    rows = pd.DataFrame(keys).assign(month=distinct(table.column("month"))[0]).drop_duplicates()
    if rows.duplicated(list(keys)).any():
        return False
    numbers = _with_numbers(table).column("month")
    is_month = np.asarray(pc.not_equal(numbers, ""))
    differs_by_species = rows.drop(columns="species").drop_duplicates().duplicated(["site", "route", "year"]).any()
    return bool(is_month.mean() < _NEARLY_ALL or differs_by_species)


def with_months(table: Table) -> Table:
    """Return the table with a number for each month, if its dates or other columns give no more than months."""
    if "date" in table and "date" not in table.source.constants and _holds_months(table.column("date")):
        table = _recast(table, "date", "month")
    if "month" in table and "day" in table and not table.roles.keys() & (_WITHIN_MONTH - {"day"}):
        table = _recast(table, "day", None) if is_missing(distinct(table.column("day"))[1]).all() else table
    return _with_numbers(table) if is_monthly(table) else table


def read_monthly_timing(table: Table, season: Season) -> pd.DataFrame:
    """Return each row's year, week and day. Rows without a month, or whose month is out of season, are dropped."""
    year = whole_or_dropped(table, "year", 0, 9999)
    place = whole_or_dropped(table, "month", 1, 12) - 1
    middles = np.array([f"{_PLAIN_YEAR}-{month:02}-{_MIDDLE}" for month in range(1, 13)], "datetime64[D]")
    season_year, day, is_inside = season.place(middles)
    table.tally.drop(~is_inside[place], OUT_OF_SEASON)
    week = np.minimum(week_of(day), season.weeks)
    shift = np.where(_has_years_of_seasons(table)[table.tally.file], 0, season_year[place] - _PLAIN_YEAR)
    timing = {"year": year + shift, "week": week[place], "day": day[place]}
    return pd.DataFrame(timing, dtype=np.int32)


def describe_months(table: Table, *, season_given: bool) -> None:
    """Say how the months are read, and warn if calendar years would cut each winter's counts in two."""
    kept = "The months of `season` are kept" if season_given else "All months are kept, as no `season` is set"
    are_seasons = _has_years_of_seasons(table).all()
    years = "those of whole seasons" if are_seasons else "calendar years"
    table.note(f"there is no day or week, so each month is a visit. {kept}. The file's years are {years}.")
    found = {int(text) for text in distinct(table.column("month"))[1] if text}
    lacking = sorted(set(range(1, 13)) - found)
    if season_given or are_seasons or not found >= {1, 12} or len(lacking) < _LONG_BREAK:
        return
    if lacking[-1] - lacking[0] == len(lacking) - 1:
        last = lacking[0] - 1
        start = f"{lacking[-1] + 1:02}-01"
        end = f"{last:02}-{calendar.monthrange(_PLAIN_YEAR, last)[1]}"
        table.warn(
            "the months run across New Year, so calendar years cut each season in two. To keep them whole, set "
            f'`season: {{start: "{start}", end: "{end}"}}`.'
        )


def warn_of_first_days(table: Table, visits: pd.DataFrame, season: Season) -> None:
    """Warn if every visit is on the first of a month, which is what a spreadsheet makes of `2019-05`."""
    days = np.unique(season.dates_of(visits["year"].to_numpy(), visits["day"].to_numpy()))
    if "date" in table and len(days) >= _MANY_DATES and (days == days.astype("datetime64[M]")).all():
        table.warn(
            "every date is the first of a month. If these are monthly counts, say so with "
            f"`columns: {{month: {table.title('date')}}}`."
        )


def _has_years_of_seasons(table: Table) -> Array:
    """Return whether each file's year names a whole season: by its title, or as its columns run on past December."""
    found = []
    for header in table.headers:
        columns = list(header.spread) if header.spread_role == "month" else []
        runs_on = 12 in columns and 1 in columns[columns.index(12) :]
        has_own_year = "year" in header.roles and header.roles["year"] != header.roles.get("month")
        is_titled = has_own_year and _SEASONS_YEAR.fullmatch(header_key(header.names[header.roles["year"]]))
        found.append(bool(runs_on or is_titled))
    return np.array(found)


def _holds_months(dates: Text) -> bool:
    """Return whether a column of dates names months of years, apart from blanks and a few slips."""
    for rows in (dates.drop_null().slice(0, _SAMPLE), dates):
        codes, texts = distinct(rows)
        months = map(read_month, texts.tolist())
        has_year = np.array([month is not None and month.year is not None for month in months])
        if has_year[codes].sum() < _MOSTLY * (~is_missing(texts))[codes].sum():
            return False
    return bool(has_year.any())


def _recast(table: Table, role: str, new_role: str | None) -> Table:
    """Return the table with a role's column under another role, or under none."""
    roles = dict(table.roles)
    text = roles.pop(role)
    if new_role:
        roles[new_role] = pc.coalesce(text, table.column(new_role))
    headers = []
    for header in table.headers:
        places = dict(header.roles)
        if (place := places.pop(role, None)) is not None and new_role:
            places[new_role] = place
        headers.append(replace(header, roles=places))
    return replace(table, roles=roles, headers=headers)


def _with_numbers(table: Table) -> Table:
    """Return the table with its months as numbers. A year that is written with the month takes the place of its own."""
    codes, texts = distinct(table.column("month"))
    months = [read_month(text, short_years=True) for text in texts.tolist()]
    if None in months:
        days = np.zeros(len(texts), "datetime64[D]")
        days[codes] = read_dates(table, "month")[0].days
        months = [
            month or (day and Month(day.month, day.year)) for month, day in zip(months, days.tolist(), strict=True)
        ]
    numbers = pa.array([str(month.number) if month else "" for month in months])
    years = pa.array([str(month.year) if month and month.year else None for month in months], pa.string())
    roles = table.roles | {"month": pa.chunked_array([numbers.take(codes)])}
    if years.null_count == len(years):
        return replace(table, roles=roles)
    roles["year"] = pc.coalesce(pa.chunked_array([years.take(codes)]), table.column("year"))
    headers = [
        replace(header, roles={"year": header.roles["month"]} | header.roles) if "month" in header.roles else header
        for header in table.headers
    ]
    return replace(table, roles=roles, headers=headers)
