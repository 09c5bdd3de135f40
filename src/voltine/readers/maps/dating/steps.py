"""Turn the dates of a raster's bands into steps of time: hours, days, composites of several days, or whole months."""

import itertools
import statistics
from collections import Counter
from dataclasses import dataclass
from typing import Self

import cftime

from voltine.readers.maps.dating.stamps import Stamp, month_number

_LONGEST_DAY = 1.5
"""A step of no more days than this is a day, or a part of one."""

_SHORTEST_MONTH = 26
"""A step of at least this many days is a month or longer."""

_USUAL_MONTH = 30.4


@dataclass(frozen=True)
class Band:
    """One map in one file."""

    path: str
    number: int


@dataclass(frozen=True, kw_only=True)
class Step:
    """A band, and the time that it stands for."""

    band: Band
    stamp: Stamp
    first_month: int
    """The `month_number` of the month that it belongs to, or of the first of several."""
    months: int = 1
    days: float
    """The number of days that it stands for."""
    date: cftime.datetime | None = None
    """Its moment, if it is shorter than a month."""
    is_daily: bool = False
    """Whether it is a day, or a part of one."""
    shares_date: bool = False
    """Whether its file has several times on a date."""
    slack: float = 0.0
    """Composites do not end where months do, so they cover a month if fewer of its days than this are left over."""


@dataclass(frozen=True)
class _Rhythm:
    """How some bands' dates are spaced, which says how long each stands for when its file does not."""

    gap: float
    """The usual number of days from one date to the next."""
    per_date: int
    """The usual number of times on a date."""
    following: dict[int, int]
    """Each date's next one, as day numbers."""

    @classmethod
    def of(cls, stamps: list[Stamp]) -> Self:
        times = {(_day_number(stamp), stamp.within.hour, stamp.within.minute) for stamp in stamps}
        on_date = Counter(day for day, _, _ in times)
        following = dict(itertools.pairwise(sorted(on_date)))
        gaps = [later - day for day, later in following.items()]
        return cls(statistics.median_low(gaps or [1]), statistics.median_high(on_date.values()), following)

    def days_from(self, stamp: Stamp) -> float:
        """Count the days to the next date, unless one seems to be missing. Dekads, for one, have 8 to 11."""
        day = _day_number(stamp)
        gap = self.following.get(day, day + self.gap) - day
        return gap if gap < 1.5 * self.gap else self.gap


def steps_of(files: list[dict[Band, Stamp]]) -> list[Step]:
    """List the steps of every file.

    A file of one date cannot show its rhythm. It takes that of the longest file, or that of all the files together.
    """
    own = [_Rhythm.of(list(stamps.values())) for stamps in files]
    shared = max(own, key=lambda rhythm: len(rhythm.following))
    if not shared.following:
        shared = _Rhythm.of([stamp for stamps in files for stamp in stamps.values()])
    return [
        _step(band, stamp, rhythm if rhythm.following else shared)
        for stamps, rhythm in zip(files, own, strict=True)
        for band, stamp in stamps.items()
    ]


def _step(band: Band, stamp: Stamp, rhythm: _Rhythm) -> Step:
    if stamp.days >= _SHORTEST_MONTH:
        return _whole_months(band, stamp)
    date = stamp.middle if stamp.days > _LONGEST_DAY else stamp.within
    month = month_number(date.year, date.month)
    is_monthly = rhythm.gap >= _SHORTEST_MONTH
    if is_monthly and not stamp.days and rhythm.per_date == 1:
        return Step(band=band, stamp=stamp, first_month=month, days=date.daysinmonth)
    if stamp.days > _LONGEST_DAY or (is_monthly and stamp.days):
        days = stamp.days
    elif is_monthly:
        days = date.daysinmonth / rhythm.per_date
    else:
        days = rhythm.days_from(stamp) / rhythm.per_date
    return Step(
        band=band,
        stamp=stamp,
        first_month=month,
        days=days,
        date=date,
        is_daily=rhythm.gap == 1 and days <= _LONGEST_DAY,
        shares_date=rhythm.per_date > 1,
        slack=rhythm.gap if 1 < rhythm.gap < _SHORTEST_MONTH else 0,
    )


def _whole_months(band: Band, stamp: Stamp) -> Step:
    """Make the step of a period that its file gives. Some files end a month at the start of its last day."""
    months = round(stamp.days / _USUAL_MONTH)
    if months == 1:
        middle = stamp.middle
        days = middle.daysinmonth if stamp.days >= middle.daysinmonth - 1 else stamp.days
        return Step(band=band, stamp=stamp, first_month=month_number(middle.year, middle.month), days=days)
    start = stamp.bounds[0] if stamp.bounds else stamp.time
    first_month = month_number(start.year, start.month) + (start.day > 15)
    return Step(band=band, stamp=stamp, first_month=first_month, months=months, days=stamp.days)


def _day_number(stamp: Stamp) -> int:
    return stamp.within.toordinal()
