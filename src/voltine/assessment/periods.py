"""The periods over which trends are assessed and changes are mapped."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from voltine.inference.arrays import Array

LATEST_GAP = 1
"""A line is carried over this many years at the end of a period that have no index."""

NamedPeriods = Mapping[str, tuple[int | None, int | None]]
"""A user's own periods, each with its first and last year. None stands for the series' own first or last."""


@dataclass(frozen=True)
class Period:
    """A standard period, which ends in the scheme's last year."""

    name: str
    length: int | None
    """Its number of years, or None if it goes back to the start of the series."""

    def first_year(self, series_start: int, last_year: int) -> int:
        """Return the year in which the period starts."""
        return series_start if self.length is None else last_year - self.length + 1

    def covers(self, years: Array, last_year: int) -> Array:
        """Return whether each of a series' years is in the period."""
        return np.ones(len(years), bool) if self.length is None else years > last_year - self.length


WHOLE = Period("whole", length=None)
PERIODS = (WHOLE, Period("20 years", length=20), Period("10 years", length=10))
PERIOD_NAMES = [period.name for period in PERIODS]


def periods_within(series_start: int, last_year: int) -> list[Period]:
    """List the whole series, and each standard period that is shorter than it."""
    return [period for period in PERIODS if period.length is None or last_year - series_start >= period.length]


def stops_early(last_known: int, last_year: int) -> bool:
    """Return whether an index ends too long before the scheme's last year for a line to be carried there."""
    return last_known < last_year - LATEST_GAP


def period_spans(years: Array, *, known: Array) -> dict[str, tuple[int, int]]:
    """Find the years between which a change is measured in each standard period.

    Args:
        years: The years of a series. The periods end in the last of them.
        known: Whether each of those years has a value.

    Returns:
        The first and last known year of each period that has two. A series that stops early has no periods.
    """
    known_years = years[known]
    if not len(known_years) or stops_early(known_years.max(), years.max()):
        return {}
    spans = {}
    for period in periods_within(known_years.min(), years.max()):
        inside = known_years[period.covers(known_years, years.max())]
        if len(inside) > 1:
            spans[period.name] = (int(inside.min()), int(inside.max()))
    return spans


def periods_among(spans: Iterable[Mapping[str, object]]) -> list[str]:
    """Name the whole series, and the shorter periods that are among any species' `period_spans`."""
    found = {WHOLE.name}.union(*spans)
    return [name for name in PERIOD_NAMES if name in found]
