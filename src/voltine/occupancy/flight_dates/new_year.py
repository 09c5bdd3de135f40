"""Keep whole a flight that runs over the turn of a twelve-month season."""

from dataclasses import replace

import numpy as np

from voltine.inference.arrays import Array
from voltine.occupancy.flight_dates.visits import DatedVisits, Repeats

YEAR = 365.25 / 7
"""The weeks in a year."""

_WEEKS = np.arange(1, 53)

_LONGEST_BREAK = 4
"""Visits go on all year if fewer weeks than this lie between the season's last and its first."""

_BANDWIDTH = 3.0
"""The rough curve is smoothed round the year by a normal kernel with a deviation of this many weeks."""

_ROUNDS = 5
_FLYING = 0.15
"""The species flies at the turn of the year if its rough curve there is above this share of its peak."""


def runs_all_year(weeks: Array) -> bool:
    """Return whether visits in these weeks go on round the year."""
    return bool(np.ptp(weeks) > YEAR - _LONGEST_BREAK)


def with_whole_flights(visits: DatedVisits, repeats: Repeats) -> Repeats:
    """Start each year in the species' quietest week, if it is flying when the season turns.

    A flight then belongs to the year that holds its middle, and some of its weeks are below 1 or above 52.

    Args:
        visits: Visits that go on all year.
        repeats: Their cell-years, by the season's own years.
    """
    curve = _rough_curve(repeats)
    at_the_turn = max(curve[0], curve[-1])
    if at_the_turn < max(_FLYING * curve.max(), 2 * curve.min()):
        return repeats
    quietest = _WEEKS[curve.argmin()]
    middle = np.average(np.where(quietest > _WEEKS, _WEEKS + YEAR, _WEEKS), weights=curve)
    years_back = (visits.week < quietest).astype(np.int64) - int(middle > YEAR + 0.5)
    return Repeats.of(replace(visits, year=visits.year - years_back, week=visits.week + YEAR * years_back))


def _rough_curve(repeats: Repeats) -> Array:
    """Return the relative chance of a detection in each of `_WEEKS`, with a level for each cell-year."""
    week = (np.round(repeats.visits.week).astype(np.int64) - 1) % len(_WEEKS)
    apart = np.abs(_WEEKS[:, None] - _WEEKS)
    near = np.exp(-0.5 * (np.minimum(apart, len(_WEEKS) - apart) / _BANDWIDTH) ** 2)
    found = near @ np.bincount(week, repeats.found, len(_WEEKS))
    totals = np.bincount(repeats.run, repeats.found)
    curve = np.ones(len(_WEEKS))
    for _ in range(_ROUNDS):
        levels = totals / np.bincount(repeats.run, curve[week])
        curve = found / (near @ np.bincount(week, levels[repeats.run], len(_WEEKS)))
    return curve
