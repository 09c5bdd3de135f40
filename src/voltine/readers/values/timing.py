"""Where in the season each row falls."""

import re

import numpy as np
import pandas as pd

from voltine.errors import InputError
from voltine.inference.arrays import Array
from voltine.readers.files.table import Table
from voltine.readers.values.dates import read_days
from voltine.readers.values.numbers import read_whole
from voltine.scheme.season import Season, week_of

TIME_NEED = "date|year month day|year day_of_year|week"

OUT_OF_SEASON = "out of season"
_WEEKS = (-12, 366)
"""Schemes number the weeks before their season 0, −1 and so on, and an occasion may be as short as a day."""


def place_in_season(table: Table, days: Array, season: Season) -> tuple[Array, Array]:
    """Each date's season and its day in it. Rows outside the season are dropped."""
    codes, unique = pd.factorize(np.where(np.isnat(days), 0, days.view(np.int64)))
    year, day, inside = season.place(unique.astype("datetime64[D]"))
    table.tally.drop(~inside[codes], OUT_OF_SEASON)
    return year.astype(np.int16)[codes], day.astype(np.int16)[codes]


def is_dated(table: Table) -> bool:
    """Whether the table gives dates, and not only week numbers. All its files must agree."""
    present = [{*header.roles, *table.source.constants} for header in table.headers]
    dated = ["date" in roles or roles >= {"year", "month", "day"} or "day_of_year" in roles for roles in present]
    if len(set(dated)) > 1:
        raise InputError(
            f"{table.headers[dated.index(True)].where} has dates, but {table.headers[dated.index(False)].where} "
            "has only weeks. Give all the files dates, or choose weeks with `columns: {week: NAME}`."
        )
    return dated[0]


def read_timing(table: Table, season: Season, season_given: bool, *, calendar: bool) -> pd.DataFrame:
    """Each row's year, week and day. Rows without them, or outside the season, are dropped."""
    if is_dated(table) or calendar:
        days = read_days(table) if is_dated(table) else _thursdays(table)
        _check_years(table, days)
        year, day = place_in_season(table, days, season)
        week = np.minimum(week_of(day), season.weeks)
    else:
        year = whole_or_dropped(table, "year", 0, 9999)
        week = whole_or_dropped(table, "week", *_WEEKS)
        day = 7 * week - 3
        if season_given:
            table.tally.drop((week < 1) | (week > season.weeks), OUT_OF_SEASON)
    return pd.DataFrame({"year": year, "week": week, "day": day}, dtype=np.int32)


def has_calendar_weeks(table: Table, choice: str, season: Season, season_given: bool) -> bool:
    """Whether week numbers count from January. They do if they start late and run on well past the season's end."""
    if choice != "auto" or is_dated(table):
        return choice == "calendar" and not is_dated(table)
    title, weeks = table.title("week"), read_whole(table, "week", *_WEEKS).values
    if (
        np.isnan(weeks).all()
        or "occasion" in title.lower()
        or not (read_whole(table, "year", 1600, 2200).values > 0).any()
    ):
        return False
    first, last = np.nanquantile(weeks, [0.01, 0.99])
    too_many = max(season.weeks + 4, 32) < last <= 53
    if re.search("iso|calendar|year", title.lower()) or (too_many and first >= 6):
        table.warn(
            f"weeks run from {first:.0f} to {last:.0f}, so they are taken as ISO weeks of the year. Set `counts.weeks` "
            "to `calendar` to confirm it, or to `season` if week 1 starts the season."
        )
        return True
    doubt = f"weeks {first:.0f} to {last:.0f} may count from January. Set `counts.weeks` to `calendar` or `season`."
    if too_many and season_given:
        raise InputError(f"{table.where(0, title)}: {doubt}")
    if too_many or 12 <= first <= last <= 53:
        table.warn(f"{doubt} Until then week 1 starts the season, which sets the dates of the flight.")
    return False


def _thursdays(table: Table) -> Array:
    """The middle of each ISO week."""
    year, week = whole_or_dropped(table, "year", 1600, 2200), whole_or_dropped(table, "week", 1, 53)
    new_year = (year - 1970).astype("datetime64[Y]").astype("datetime64[D]")
    return new_year + (-new_year.astype(np.int64)) % 7 + 7 * (week - 1)  # 1 January 1970 was a Thursday


def _check_years(table: Table, days: Array) -> None:
    """A date in another year than its row's is the date of something else. A season may span two years."""
    if "year" in table and "date" in table and "date" not in table.source.columns:
        apart = np.abs(days.astype("datetime64[Y]").astype(float) + 1970 - read_whole(table, "year", 1600, 2200).values)
        if (wrong := (apart > 1) & ~np.isnat(days)).mean() > 0.05:
            raise InputError(
                f"{table.where(int(wrong.argmax()), table.title('date'))}: this date is not in the row's year. "
                "Choose with `columns: {date: NAME}` or `columns: {week: NAME}`."
            )


def read_years(table: Table) -> pd.DataFrame:
    """The timing of annual totals, which have no week or day."""
    return pd.DataFrame({"year": whole_or_dropped(table, "year", 0, 9999), "week": 0, "day": 0}, dtype=np.int32)


def whole_or_dropped(table: Table, role: str, lowest: int, highest: int) -> Array:
    """Return a role's whole numbers. A row without one in this range has 0, and is dropped."""
    values = read_whole(table, role, lowest, highest).values
    table.tally.drop(np.isnan(values), f"unreadable {role}")
    return np.nan_to_num(values).astype(np.int32)
