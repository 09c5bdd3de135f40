"""The periods of a raster that make up each year's surface."""

import calendar
from dataclasses import dataclass, replace
from typing import Protocol

from voltine.config.maps import Raster
from voltine.covariates.weather import month_window
from voltine.errors import InputError
from voltine.readers.maps.dating.periods import Period, months_in_words, period_of, periods_by_month
from voltine.readers.maps.dating.stamps import Stamp, month_number
from voltine.readers.maps.dating.steps import Step

_ALL_MONTHS = list(range(1, 13))

_SHORTEST_YEAR = 355
"""A step of fewer days than this is only a part of a year."""

_LONGEST_YEAR = 18
"""A step of more months than this is a mean over years."""


@dataclass(frozen=True)
class Window:
    """The periods that a year's surface needs, and the names of those that the files lack altogether."""

    periods: list[Period]
    absent: list[str]


class Timeline(Protocol):
    """A raster's periods, arranged so that each year can find its own."""

    @property
    def months(self) -> list[int]:
        """The months that a surface stands for, or none if the files do not say."""

    def window(self, year: int) -> Window: ...


@dataclass(frozen=True)
class Months:
    """Periods from which each year takes the config's `months`."""

    raster: Raster
    by_month: dict[int, Period]

    @property
    def months(self) -> list[int]:
        return self.raster.months or _ALL_MONTHS

    def window(self, year: int) -> Window:
        wanted = [month_number(year - back, month) for month, back in month_window(self.months, self.raster.lag)]
        absent = [months_in_words(month) for month in wanted if month not in self.by_month]
        found = [self.by_month[month] for month in wanted if month in self.by_month]
        periods = list({period.first_month: period for period in found}.values())
        for period in periods:
            _require_whole(period, wanted)
        return Window(periods, absent)


@dataclass(frozen=True)
class Years:
    """One map for each year, whatever months it stands for."""

    lag: int
    by_year: dict[int, Period]
    months: list[int]

    def window(self, year: int) -> Window:
        period = self.by_year.get(year - self.lag)
        return Window([period], []) if period else Window([], [str(year - self.lag)])


@dataclass(frozen=True)
class Normals:
    """Each month's mean over many years, which gives one surface for all of them."""

    by_month: dict[int, Period]
    months: list[int]

    def window(self, year: int) -> Window:
        absent = [calendar.month_name[month] for month in self.months if month not in self.by_month]
        return Window([self.by_month[month] for month in self.months if month in self.by_month], absent)


def timeline_of(raster: Raster, steps: list[Step]) -> Timeline:
    """Arrange a raster's steps, and refuse any date that two of them cover."""
    if _are_normals(steps):
        by_month = {step.stamp.within.month: _as_month(step) for step in steps}
        return Normals(by_month, raster.months or _ALL_MONTHS)
    by_year = {step.stamp.within.year: step for step in steps}
    is_one_a_year = len(by_year) == len(steps) and not raster.months
    if is_one_a_year and not _has_part_year(steps):
        return Years(raster.lag, {year: _as_year(step) for year, step in by_year.items()}, _shared_months(steps))
    return Months(raster, periods_by_month(steps))


def _are_normals(steps: list[Step]) -> bool:
    """Say whether the steps are different months, each over the same run of years."""
    starts = [step.first_month for step in steps]
    are_long = all(step.months > _LONGEST_YEAR for step in steps)
    return (
        are_long and max(starts) - min(starts) < 12 and len({step.stamp.within.month for step in steps}) == len(steps)
    )


def _has_part_year(steps: list[Step]) -> bool:
    """Say whether some of the steps are whole calendar years, and others fall short of that."""
    has_whole = any(step.months == 12 and step.first_month % 12 == 0 for step in steps)
    return has_whole and any(step.stamp.bounds and step.days < _SHORTEST_YEAR for step in steps)


def _as_month(step: Step) -> Period:
    time = step.stamp.within
    return period_of([replace(step, first_month=month_number(time.year, time.month), months=1, days=time.daysinmonth)])


def _as_year(step: Step) -> Period:
    """Make a period of a year's only step, which stands for the whole year unless its file says otherwise."""
    if not step.stamp.days:
        whole = Stamp.of_year(step.stamp.time.year, step.stamp.time.calendar)
        step = replace(step, first_month=month_number(whole.time.year, 1), months=12, days=whole.days)
    return Period([step], step.first_month, step.months, step.days)


def _shared_months(steps: list[Step]) -> list[int]:
    spans = {tuple(_months_of(step.first_month, step.months)) if step.stamp.days else () for step in steps}
    return list(spans.pop()) if len(spans) == 1 and steps[0].months <= 12 else []


def _months_of(first: int, months: int) -> list[int]:
    return [month % 12 + 1 for month in range(first, first + months)]


def _require_whole(period: Period, wanted: list[int]) -> None:
    """Refuse a window that takes only some of the months of a season's or a year's map."""
    if all(month in wanted for month in range(period.first_month, period.first_month + period.months)):
        return
    remedy = "Remove `months`"
    if period.months < 12:
        remedy = f"Give `months` that hold whole maps, such as {_months_of(period.first_month, period.months)}"
    raise InputError(
        f"{period.steps[0].band.path} has one map for {period.name}, so it has no months to choose from. "
        f"{remedy}, or give monthly files."
    )
