"""The periods that suit a set of records, where the user names none."""

import itertools

import numpy as np
import pandas as pd

from voltine.inference.arrays import Array
from voltine.scheme.periods import NO_END, NO_START, Period

_OF_ITS_YEARS = 0.25
"""A range is an atlas's own period if it has this share of the records that touch its years."""
_OF_THE_SQUARES = 0.05
"""A period needs records from this share of the squares."""
_WIDTHS = ((40, 10), (15, 5), (6, 2), (0, 1))
"""Each is a number of years with records, and the length of a period that suits as many or more."""


def period_numbers(first: Array, last: Array, periods: list[Period]) -> Array:
    """Return the period, of some in order, that holds each run of years whole, or −1."""
    number = np.searchsorted([one.first for one in periods], first, side="right") - 1
    ends = np.array([*(one.last for one in periods), -1])
    return np.where(last <= ends[number], number, -1)


def default_periods(records: pd.DataFrame) -> list[Period]:
    """Take the ranges that the records themselves use, and cut the other years into blocks of a like length.

    A range gives way if it would leave one period where there could be several.

    Args:
        records: Distinct rows of `species`, `square`, the `first` and `last` year, and `is_label`, which says that the
            years were written as the name of a period.

    Returns:
        The periods in order, without those that have records from very few squares.
    """
    own = _own_ranges(records)
    for ranges in (own, []):
        rough = _periods_around(ranges, records)
        is_held = period_numbers(records["first"].to_numpy(), records["last"].to_numpy(), rough) >= 0
        periods = _periods_around(ranges, records[is_held])  # now that no stray year stretches the blocks
        if len(periods) > 1:
            return periods
    return periods or own


def _own_ranges(records: pd.DataFrame) -> list[Period]:
    """Choose among the ranges and labels, commonest first, so that none overlap."""
    sizes = records.groupby(["first", "last"]).size()
    first = sizes.index.get_level_values("first")
    last = sizes.index.get_level_values("last")
    named = records[records["is_label"] | (records["first"] < records["last"])].groupby(["first", "last"])["square"]
    uses = named.size()[named.nunique() >= _OF_THE_SQUARES * records["square"].nunique()]
    chosen: list[Period] = []
    for (start, end), n_records in uses.sort_values(ascending=False, kind="stable").items():
        period = Period(int(start), int(end))
        n_touching = sizes[(first <= end) & (last >= start)].sum()
        if n_records >= _OF_ITS_YEARS * n_touching and not any(map(period.overlaps, chosen)):
            chosen.append(period)
    return sorted(chosen)


def _blocks(records: pd.DataFrame, ranges: list[Period]) -> list[Period]:
    """Cut the years before, between and after the ranges into blocks."""
    closed = records[(records["first"] != NO_START) & (records["last"] != NO_END)]
    if closed.empty:
        return []
    earliest, latest = np.quantile(closed["last"], [0.005, 0.995])
    width = next(width for n_years, width in _WIDTHS if latest - earliest + 1 >= n_years)
    lengths = [one.n_years for one in ranges if one.first != NO_START and one.last != NO_END]
    if lengths:
        width = max(width, min(int(np.median(lengths)), 10))
    found = []
    starts = [NO_START, *(one.last + 1 for one in ranges)]
    ends = [*(one.first - 1 for one in ranges), NO_END]
    for start, end in zip(starts, ends, strict=True):
        within = closed[(closed["first"] >= start) & (closed["last"] <= end)]
        if len(within):
            found += _cut(Period(int(within["first"].min()), int(within["last"].max())), width)
    return found


def _cut(years: Period, width: int) -> list[Period]:
    """Cut at the multiples of a width. An end that is under half as long joins its neighbour.

    >>> [one.label for one in _cut(Period(1978, 2016), 10)]
    ['1978-1989', '1990-1999', '2000-2009', '2010-2016']
    """
    end = years.last + 1
    cuts = [year for year in range(years.first, end) if not year % width]
    inner = [year for year in cuts if min(year - years.first, end - year) >= width / 2]
    return [Period(start, stop - 1) for start, stop in itertools.pairwise([years.first, *inner, end])]


def _periods_around(ranges: list[Period], records: pd.DataFrame) -> list[Period]:
    """Return those of the ranges, and of the blocks around them, that have records from enough squares."""
    periods = sorted([*ranges, *_blocks(records, ranges)])
    number = period_numbers(records["first"].to_numpy(), records["last"].to_numpy(), periods)
    n_squares = records["square"].groupby(number).nunique()
    enough = _OF_THE_SQUARES * records["square"].nunique()
    return [one for place, one in enumerate(periods) if n_squares.get(place, 0) >= enough]
