"""Where in the season each row falls."""

import numpy as np
import pandas as pd

from voltine.errors import InputError
from voltine.inference.arrays import Array
from voltine.readers.files.table import Table
from voltine.readers.values.dates import read_days
from voltine.readers.values.numbers import read_whole
from voltine.scheme.season import Season, week_of

TIME_NEED = "date|year month day|week"

_OUT_OF_SEASON = "out of season"
_WEEKS = (-12, 366)
"""Schemes number the weeks before their season 0, −1 and so on, and an occasion may be as short as a day."""


def place_in_season(table: Table, days: Array, season: Season) -> tuple[Array, Array]:
    """Each date's season and its day in it. Rows outside the season are dropped."""
    codes, unique = pd.factorize(np.where(np.isnat(days), 0, days.view(np.int64)))
    year, day, inside = season.place(unique.astype("datetime64[D]"))
    table.tally.drop(~inside[codes], _OUT_OF_SEASON)
    return year.astype(np.int16)[codes], day.astype(np.int16)[codes]


def is_dated(table: Table) -> bool:
    """Whether the table gives dates, and not only week numbers. All its files must agree."""
    present = [{*header.roles, *table.source.constants} for header in table.headers]
    dated = ["date" in roles or roles >= {"year", "month", "day"} for roles in present]
    if len(set(dated)) > 1:
        raise InputError(
            f"{table.headers[dated.index(True)].where} has dates, but {table.headers[dated.index(False)].where} "
            "has only weeks. Give all the files dates, or choose weeks with `columns: {week: NAME}`."
        )
    return dated[0]


def read_timing(table: Table, season: Season, season_given: bool) -> pd.DataFrame:
    """Each row's year, week and day. Rows without them, or outside the season, are dropped."""
    if is_dated(table):
        year, day = place_in_season(table, read_days(table), season)
        week = np.minimum(week_of(day), season.weeks)
    else:
        year = _whole(table, "year", 0, 9999)
        week = _whole(table, "week", *_WEEKS)
        day = 7 * week - 3
        if season_given:
            table.tally.drop((week < 1) | (week > season.weeks), _OUT_OF_SEASON)
    return pd.DataFrame({"year": year, "week": week, "day": day}, dtype=np.int32)


def read_years(table: Table) -> pd.DataFrame:
    """The timing of annual totals, which have no week or day."""
    return pd.DataFrame({"year": _whole(table, "year", 0, 9999), "week": 0, "day": 0}, dtype=np.int32)


def _whole(table: Table, role: str, lowest: int, highest: int) -> Array:
    values = read_whole(table, role, lowest, highest).values
    table.tally.drop(np.isnan(values), f"unreadable {role}")
    return np.nan_to_num(values).astype(np.int32)
