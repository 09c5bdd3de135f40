"""Turn the dates of a raster's bands into steps of time: hours, days, composites of several days, or whole months."""

import itertools
import math
import statistics
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import cftime

from voltine.readers.maps.dating.stamps import LONGEST_DAY, SHORTEST_MONTH, Stamp, days_in_months, month_number

_USUAL_MONTH = 30.4

_LEAST_EVEN = 0.7
"""Dates are evenly spaced if at least this share of their gaps are near the usual one."""

_LAST_DEKAD = 21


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
    spacing: float | None = None
    """The days from one composite to the next, if it is one. Scenes on uneven dates have an infinite spacing."""


@dataclass(frozen=True)
class _Rhythm:
    """How some bands' dates are spaced, which says how long each stands for when its file does not."""

    gap: int
    """The usual number of days from one date to the next."""
    is_even: bool
    per_date: int
    """The usual number of times on a date."""
    following: dict[int, int]
    """Each date's next one, as day numbers."""

    @classmethod
    def of(cls, stamps: Iterable[Stamp]) -> Self:
        times = {(stamp.within.toordinal(), stamp.within.hour, stamp.within.minute) for stamp in stamps}
        on_date = Counter(day for day, _, _ in times)
        following = dict(itertools.pairwise(sorted(on_date)))
        gaps = [later - day for day, later in following.items()] or [1]
        usual = statistics.median_low(gaps)
        is_even = statistics.fmean(abs(gap - usual) <= usual / 4 for gap in gaps) >= _LEAST_EVEN
        return cls(usual, is_even, statistics.median_high(on_date.values()), following)

    def days_from(self, date: cftime.datetime) -> int:
        """Count the days to the next date, unless one seems to be missing. A month's last dekad has 8 to 11."""
        if self.gap == 10 and date.day == _LAST_DEKAD and self._is_of_dekads(date):
            return date.daysinmonth - _LAST_DEKAD + 1
        gap = self.following.get(date.toordinal(), math.inf) - date.toordinal()
        return int(gap) if gap < 1.5 * self.gap else self.gap

    def _is_of_dekads(self, date: cftime.datetime) -> bool:
        return self.following.get(date.toordinal()) != date.toordinal() + self.gap


def steps_of(files: list[dict[Band, Stamp]]) -> list[Step]:
    """List the steps of every file."""
    rhythms = _rhythms([list(stamps.values()) for stamps in files])
    return [
        _step(band, stamp, rhythm)
        for stamps, rhythm in zip(files, rhythms, strict=True)
        for band, stamp in stamps.items()
    ]


def _rhythms(files: list[list[Stamp]]) -> list[_Rhythm]:
    """Find each file's rhythm.

    Files of hours may divide a day between them, so they share one. A file of one date cannot show its own, and takes
    that of the longest file, or else that of all the files together.
    """
    own = [_Rhythm.of(stamps) for stamps in files]
    hours = [stamp for stamps, rhythm in zip(files, own, strict=True) if rhythm.per_date > 1 for stamp in stamps]
    if hours:
        of_hours = _Rhythm.of(hours)
        own = [of_hours if rhythm.per_date > 1 else rhythm for rhythm in own]
    shared = max(own, key=lambda rhythm: len(rhythm.following))
    if not shared.following:
        shared = _Rhythm.of(itertools.chain(*files))
    return [rhythm if rhythm.following else shared for rhythm in own]


def _step(band: Band, stamp: Stamp, rhythm: _Rhythm) -> Step:
    """Make the step that a band's bounds give, or else the one that its rhythm implies."""
    if stamp.days >= SHORTEST_MONTH:
        return _bounded_months(band, stamp)
    date = stamp.middle if stamp.days > LONGEST_DAY else stamp.within
    month = month_number(date.year, date.month)
    if rhythm.gap >= SHORTEST_MONTH and rhythm.per_date == 1 and not stamp.days:
        return Step(band=band, stamp=stamp, first_month=month, days=date.daysinmonth)
    days = _days_within_month(stamp, date, rhythm)
    spacing = rhythm.gap if rhythm.is_even else math.inf
    return Step(
        band=band,
        stamp=stamp,
        first_month=month,
        days=days,
        date=date,
        is_daily=rhythm.gap == 1 and days <= LONGEST_DAY,
        shares_date=rhythm.per_date > 1,
        spacing=spacing if 1 < rhythm.gap < SHORTEST_MONTH else None,
    )


def _days_within_month(stamp: Stamp, date: cftime.datetime, rhythm: _Rhythm) -> float:
    """Count the days of a step that is less than a month. The hours of one date share its whole day, or month."""
    is_monthly = rhythm.gap >= SHORTEST_MONTH
    if stamp.days > LONGEST_DAY or (is_monthly and stamp.days):
        return stamp.days
    return (date.daysinmonth if is_monthly else rhythm.days_from(date)) / rhythm.per_date


def _bounded_months(band: Band, stamp: Stamp) -> Step:
    """Make the step of a month or more that its file gives. Some files end one at the start of its last day."""
    months = round(stamp.days / _USUAL_MONTH)
    first = month_number(stamp.start.year, stamp.start.month) + (stamp.start.day > 15)
    if months == 1:
        first = month_number(stamp.middle.year, stamp.middle.month)
    whole = days_in_months(first, months, stamp.time.calendar)
    days = whole if stamp.days >= whole - 1 else stamp.days
    return Step(band=band, stamp=stamp, first_month=first, months=months, days=days)
