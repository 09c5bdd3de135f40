"""The recording season: which year, day and week a date belongs to."""

import datetime
from dataclasses import dataclass

import numpy as np

from voltine.inference.arrays import Array


@dataclass(frozen=True)
class Season:
    """From `start` to `end` (both `MM-DD`, both included). One that crosses New Year takes its starting year."""

    start: str = "04-01"
    end: str = "09-30"

    def first_day(self, years: Array) -> Array:
        """The date on which each year's season opens."""
        return _dates(years, self.start)

    def dates_of(self, years: Array, days: Array) -> Array:
        """Return the date of each day of a year's season, counted from 1."""
        return self.first_day(years) + days - 1

    def place(self, dates: Array) -> tuple[Array, Array, Array]:
        """For `datetime64` dates: the season's year, the day in it counted from 1, and whether it is in season.

        >>> year, day, inside = Season("10-01", "03-31").place(np.array(["2021-01-02"], "datetime64[D]"))
        >>> int(year[0]), int(day[0]), bool(inside[0])
        (2020, 94, True)
        """
        dates = dates.astype("datetime64[D]")
        year = dates.astype("datetime64[Y]").astype(np.int64) + 1970
        year -= dates < self.first_day(year)
        closing_year = year + (self.end < self.start)
        # A season that ends with February does so in leap years too.
        last = _dates(closing_year, "03-01") - 1 if self.end in ("02-28", "02-29") else _dates(closing_year, self.end)
        return year, (dates - self.first_day(year)).astype(np.int64) + 1, dates <= last

    @property
    def days(self) -> int:
        """The season's length, counting 29 February if it can hold one."""
        first, last = (datetime.date.fromisoformat(f"2000-{day}") for day in (self.start, self.end))
        return (last - first).days % 366 + 1

    @property
    def weeks(self) -> int:
        """The number of counting weeks. The default season has 26."""
        return weeks_in(self.days)


CALENDAR_YEAR = Season("01-01", "12-31")
"""The season of monthly counts, if the config gives none."""


def weeks_in(length: int, per_week: int = 7) -> int:
    """The weeks in `length` days, or in other steps. Up to three days left over join the last week."""
    return max(1, round(length / per_week))


def week_of(day: Array) -> Array:
    """Week 1 is the season's first seven days, whatever the weekday."""
    return (day - 1) // 7 + 1


def _dates(years: Array, month_day: str) -> Array:
    month, day = map(int, month_day.split("-"))
    return ((years.astype(np.int64) - 1970) * 12 + month - 1).astype("datetime64[M]").astype("datetime64[D]") + day - 1
