"""The periods of a raster that make up each year's surface."""

import calendar
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Protocol

from voltine.config.maps import Raster
from voltine.covariates.weather import month_window
from voltine.errors import InputError
from voltine.readers.maps.dating.periods import Period, months_in_words, period_of, periods_by_month
from voltine.readers.maps.dating.stamps import LONGEST_YEAR, Stamp, month_number
from voltine.readers.maps.dating.steps import Step

_ALL_MONTHS = list(range(1, 13))

_LEEWAY = 2
"""A year's only step is whole unless it is more than this many days shorter than those of the other years."""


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
    by_year = {_year_of(step): step for step in steps}
    if len(by_year) == len(steps) and not raster.months:
        longest = max(steps, key=lambda step: step.stamp.days)
        periods = {year: _as_year(step, longest) for year, step in by_year.items()}
        return Years(raster.lag, periods, _shared_months(periods.values()))
    return Months(raster, periods_by_month(steps))


def _are_normals(steps: list[Step]) -> bool:
    """Say whether the steps are different months, each over the same run of years."""
    starts = [step.first_month for step in steps]
    are_long = all(step.stamp.days > LONGEST_YEAR for step in steps)
    return (
        are_long and max(starts) - min(starts) < 12 and len({step.stamp.within.month for step in steps}) == len(steps)
    )


def _year_of(step: Step) -> int:
    """Choose a step's year. A season over New Year takes the later, as it does in `months`."""
    if 1 < step.months <= 12:
        return (step.first_month + step.months - 1) // 12
    return (step.stamp.middle if step.months == 1 else step.stamp.within).year


def _as_month(step: Step) -> Period:
    time = step.stamp.within
    return period_of([replace(step, first_month=month_number(time.year, time.month), months=1, days=time.daysinmonth)])


def _as_year(step: Step, longest: Step) -> Period:
    """Make a period of a year's only step. It stands for the whole year if no step has bounds."""
    if not longest.stamp.days:
        whole = Stamp.of_year(step.stamp.time.year, step.stamp.time.calendar)
        step = replace(step, first_month=month_number(whole.time.year, 1), months=12, days=whole.days)
    elif _ends_early(step, longest):
        part = replace(step, days=step.stamp.days, spacing=None)
        return Period([part], step.first_month, longest.months, longest.days)
    return Period([replace(step, spacing=None)], step.first_month, step.months, step.days)


def _ends_early(step: Step, longest: Step) -> bool:
    is_whole_month = longest.months == 1 and step.days == step.stamp.middle.daysinmonth
    is_shorter = 0 < step.stamp.days < longest.stamp.days - _LEEWAY
    return is_shorter and not is_whole_month and longest.stamp.days <= LONGEST_YEAR


def _shared_months(periods: Iterable[Period]) -> list[int]:
    """List the months that each year's map stands for, if their bounds all give the same."""
    bounded = [period for period in periods if 0 < period.steps[0].stamp.days <= LONGEST_YEAR]
    spans = {tuple(_months_of(period.first_month, period.months)) for period in bounded}
    return list(spans.pop()) if len(spans) == 1 else []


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
