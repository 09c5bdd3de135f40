"""The date that a file gives to one of its bands, in the file's own calendar."""

from dataclasses import dataclass
from typing import Self

import cftime

LONGEST_DAY = 1.5
"""A step of no more days than this is a day, or a part of one."""

SHORTEST_MONTH = 26
"""A step of at least this many days is a month or longer."""

LONGEST_YEAR = 550
"""A step of more days than this is a mean over years."""


@dataclass(frozen=True)
class Stamp:
    """A moment, and the start and end of the period that it stands for if the file says."""

    time: cftime.datetime
    bounds: tuple[cftime.datetime, cftime.datetime] | None = None

    @classmethod
    def of_months(cls, first: int, months: int = 1, calendar: str = "standard") -> Self:
        """Stamp some whole months. `first` is a `month_number`."""
        start = month_start(first, calendar)
        return cls(start, (start, month_start(first + months, calendar)))

    @classmethod
    def of_year(cls, year: int, calendar: str = "standard") -> Self:
        """Stamp a whole year."""
        return cls.of_months(month_number(year, 1), 12, calendar)

    @property
    def start(self) -> cftime.datetime:
        """The start of its period, or its moment if the file gives none."""
        return self.bounds[0] if self.bounds else self.time

    @property
    def end(self) -> cftime.datetime:
        return self.bounds[1] if self.bounds else self.time

    @property
    def days(self) -> float:
        """The length of its period, which is 0 if the file gives none."""
        return (self.end - self.start).total_seconds() / 86_400

    @property
    def middle(self) -> cftime.datetime:
        return self.start + (self.end - self.start) / 2

    @property
    def within(self) -> cftime.datetime:
        """A moment in its period. Many files stamp a period with its end, which is the start of the next."""
        return self.middle if self.bounds and self.time == self.end else self.time


def month_number(year: int, month: int) -> int:
    """Count the months since January of the year 0.

    >>> month_number(2020, 1) - month_number(2019, 12)
    1
    """
    return 12 * year + month - 1


def month_start(number: int, calendar: str = "standard") -> cftime.datetime:
    """Return the first moment of the month with this `month_number`."""
    return cftime.datetime(number // 12, number % 12 + 1, 1, calendar=calendar, has_year_zero=number < 12 or None)


def days_in_months(first: int, months: int, calendar: str) -> int:
    """Count the days of a run of months from its first `month_number`."""
    return (month_start(first + months, calendar) - month_start(first, calendar)).days
