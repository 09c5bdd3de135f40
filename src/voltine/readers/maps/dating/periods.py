"""Gather a raster's steps into months, seasons or years, and refuse any date that is covered twice."""

import calendar
import itertools
from collections import defaultdict
from dataclasses import dataclass

from voltine.errors import InputError
from voltine.readers.maps.dating.stamps import days_in_months
from voltine.readers.maps.dating.steps import Step

_ROUNDING = 1e-3
"""A period that lacks fewer days than this is whole."""


@dataclass(frozen=True)
class Period:
    """A month with all its steps, or a season or year that is one step."""

    steps: list[Step]
    first_month: int
    months: int
    days: float

    @property
    def name(self) -> str:
        """Its months in words, such as `June 2020`."""
        return months_in_words(self.first_month, self.months)

    def coverage(self, steps: list[Step]) -> float:
        """Find the share of its days that some of its steps stand for."""
        covered = sum(step.days for step in steps)
        if steps[0].spacing is None:
            return 1.0 if self.days - covered < _ROUNDING else covered / self.days
        return 1.0 if self._has_every_composite(steps) else min(covered, self.days - 1) / self.days

    def _has_every_composite(self, steps: list[Step]) -> bool:
        """Say whether there is no room for another composite, before, between or after them."""
        spacing = steps[0].spacing or 0
        by_day = {step.date.day: step for step in steps if step.date}
        days = sorted(by_day)
        has_gap = any(later - day >= 1.5 * spacing for day, later in itertools.pairwise(days))
        return days[0] <= spacing and not has_gap and self.days - days[-1] < max(spacing, by_day[days[-1]].days)


def months_in_words(first: int, months: int = 1) -> str:
    """Name a run of months from its first `month_number`.

    >>> months_in_words(12 * 2019 + 11, 3)
    'December 2019 to February 2020'
    """
    ends = dict.fromkeys([first, first + months - 1])
    return " to ".join(f"{calendar.month_name[month % 12 + 1]} {month // 12}" for month in ends)


def periods_by_month(steps: list[Step]) -> dict[int, Period]:
    """Find the period that holds each month, by its `month_number`."""
    by_month = defaultdict(list)
    for step in steps:
        for month in range(step.first_month, step.first_month + step.months):
            by_month[month].append(step)
    for month in sorted(by_month):
        _refuse_overlap(month, by_month[month])
    return {month: period_of(in_month) for month, in_month in by_month.items()}


def period_of(steps: list[Step]) -> Period:
    """Make the period of one month's steps, or of one longer step."""
    first = steps[0]
    days = days_in_months(first.first_month, first.months, first.stamp.time.calendar)
    return Period(steps, first.first_month, first.months, days)


def _refuse_overlap(month: int, steps: list[Step]) -> None:
    """Stop if two steps share a date, unless they are different hours of it."""
    whole = next((step for step in steps if step.date is None), None)
    if whole and len(steps) > 1:
        raise _covered_twice(whole, next(step for step in steps if step is not whole), months_in_words(month))
    on_day: dict[int, Step] = {}
    at_time: dict[tuple[int, int, int], Step] = {}
    for step in steps:
        if step.date is None:
            continue
        same_day = on_day.setdefault(step.date.day, step)
        same_time = at_time.setdefault((step.date.day, step.date.hour, step.date.minute), step)
        are_hours = step.shares_date and same_day.shares_date
        other = same_time if are_hours else same_day
        if other is not step:
            raise _covered_twice(other, step, f"{step.date.day} {months_in_words(month)}")


def _covered_twice(first: Step, second: Step, when: str) -> InputError:
    if first.band.path == second.band.path:
        return InputError(
            f"{first.band.path} covers {when} twice, in bands {first.band.number} and {second.band.number}. "
            "Save it with each date once, or choose one `band`."
        )
    return InputError(
        f"{first.band.path} and {second.band.path} both cover {when}. "
        "Narrow `path` to the files of one variable and one step of time, with each date once."
    )
