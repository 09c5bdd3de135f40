"""The years that a scheme really surveyed, between which its trends are measured.

Only the ends of a series are in question. From a busy year outward, each year is compared with the nearest years
that have been accepted, so a scheme may grow from very small, and a lean year between surveyed ones always stays.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from statistics import median_low
from typing import Self

import numpy as np
import pandas as pd

from voltine.inference.arrays import Array
from voltine.scheme.wording import counted

IN_TRENDS = "in_trends"
"""The column of an index table that says whether a row's year is in the surveyed span."""

SURVEY_NOTE = "survey_note"
"""The column that says why a year is not, unless the user left it out."""

_NEIGHBOURS = 3
"""A year's effort is compared with the median of this many of the nearest surveyed years."""

_NEAR = 3
"""Years that are further apart than this have a gap between them."""

_SHARE_IF_NEAR = 0.1
_SHARE_AFTER_GAP = 0.25
"""A year needs these shares of its neighbours' visits and sites, unless it is part of a lasting survey."""

_LASTING_YEARS = 3

_HANDFUL = 5
"""Fewer visits than this make a surveyed year only in a scheme that is hardly ever larger."""

_USUAL_YEARS = 4
"""The first and last years are compared with this many next to them, to see whether they are whole."""

_SHARE_ENTERED = 0.5
"""A last year with less than this share of the usual visits is taken to be unfinished."""

_SLACK_DAYS = 14
"""A season may be this much earlier or later than any of its neighbours."""

_MISSED_SHARE = 0.1
_MISSED_VISITS = 10
_LEFT_OF_MISSED = 0.25
"""A season is cut short if it has under this share of its due in a stretch that should hold both of the above."""


@dataclass(frozen=True, kw_only=True)
class SurveySize:
    """The size from which a run of years is a survey in its own right, though the scheme was once or later larger."""

    sites: int
    earlier_share: float = 0.0
    later_share: float = 0.0
    """These are the least shares of the neighbours' sites, before the scheme's busy years and after them."""


OF_RECORDS = SurveySize(sites=20, earlier_share=0.01, later_share=0.05)
"""Where thousands of cells are recorded, old specimens and late additions alone can fill a few dozen a year."""


@dataclass(frozen=True, kw_only=True)
class SurveyedYears:
    """The first and last years of the trends, and why each year outside them was left out."""

    first: int
    last: int
    notes: dict[int, str] = field(default_factory=dict)
    """Each note follows the years that share it, as in "2016 had 49 visits"."""

    def covers(self, years: Array) -> Array:
        """Return whether each of some years is in the span."""
        return (years >= self.first) & (years <= self.last)

    def marked(self, index: pd.DataFrame) -> pd.DataFrame:
        """Return an index table with the columns `in_trends` and `survey_note`."""
        years = index["year"].to_numpy()
        notes = [self.notes.get(year, "") for year in years.tolist()]
        return index.assign(**{IN_TRENDS: self.covers(years), SURVEY_NOTE: notes})


def in_trends(index: pd.DataFrame) -> Array:
    """Return whether each row of an index table is in the surveyed span. All are, if the table does not say."""
    return index[IN_TRENDS].to_numpy(bool) if IN_TRENDS in index else np.ones(len(index), bool)


def years_in_trends(index: pd.DataFrame) -> list[int]:
    """List the years of an index table that are in the surveyed span."""
    return np.unique(index["year"].to_numpy()[in_trends(index)]).tolist()


@dataclass(frozen=True, kw_only=True)
class YearOfVisits:
    """The effort in one year."""

    year: int
    n_visits: int
    n_sites: int
    by_day: Array
    """The number of dated visits on each day of the season."""

    @classmethod
    def each(cls, *, year: Array, site: Array, day: Array) -> list[Self]:
        """Describe each year of some visits. The sites are numbers from 0, and a visit with no date has the day −1."""
        n_days = max(int(day.max()) + 1, 1)
        order = np.argsort(year, kind="stable")
        years, starts = np.unique(year[order], return_index=True)
        described = []
        for one, rows in zip(years.tolist(), np.split(order, starts[1:]), strict=True):
            days = day[rows]
            by_day = np.bincount(days[days >= 0], minlength=n_days)
            n_sites = int(np.count_nonzero(np.bincount(site[rows])))
            described.append(cls(year=one, n_visits=len(rows), n_sites=n_sites, by_day=by_day))
        return described


def surveyed_years(
    years: Sequence[YearOfVisits], size: SurveySize, *, first: int | None = None, last: int | None = None
) -> SurveyedYears:
    """Find the span of the surveyed years.

    Args:
        years: The years that have visits, in order.
        size: What counts as a survey in this kind of data.
        first: The first year, if the user has settled it.
        last: The same for the last year. Some year must lie between the two.

    Returns:
        The span, which has at least one year.

    >>> year = np.repeat([1890, 2010, 2011, 2012, 2013], [1, 200, 300, 400, 6])
    >>> visits = YearOfVisits.each(year=year, site=np.arange(len(year)), day=np.full(len(year), -1))
    >>> found = surveyed_years(visits, OF_RECORDS)
    >>> found.first, found.last
    (2010, 2012)
    >>> found.notes[2013]
    'had 6 visits to 6 sites, against about 300 visits to 300 sites in the nearest surveyed years'
    """
    years = [one for one in years if (first is None or one.year >= first) and (last is None or one.year <= last)]
    anchor = _anchor(years)
    start = 0 if first is not None else anchor - _reach(years[anchor::-1], size, size.earlier_share)
    stop = len(years) if last is not None else anchor + _reach(years[anchor:], size, size.later_share) + 1
    kept = list(years[start:stop])
    notes = _thin_notes(years[:start], kept[:_NEIGHBOURS]) | _thin_notes(years[stop:], kept[-_NEIGHBOURS:])
    if last is None:
        before = kept[-1 - _USUAL_YEARS : -1]
        if note := _part_of_season(kept[-1], before) or _part_entered(kept[-1], before):
            notes[kept.pop().year] = note
    if first is None and (note := _part_of_season(kept[0], kept[1 : 1 + _USUAL_YEARS])):
        notes[kept.pop(0).year] = note
    return SurveyedYears(first=kept[0].year, last=kept[-1].year, notes=notes)


def _anchor(years: Sequence[YearOfVisits]) -> int:
    """Return the place of a year that was surely surveyed. It is the second busiest, as the busiest may be a freak."""
    busiest, *others = sorted(range(len(years)), key=lambda place: (-years[place].n_sites, -years[place].n_visits))
    return others[0] if others and years[others[0]].n_visits >= _HANDFUL else busiest


def _reach(outward: Sequence[YearOfVisits], size: SurveySize, lasting_share: float) -> int:
    """Return the place of the furthest surveyed year, among some that lead away from the anchor."""
    anchor = outward[0]
    accepted = [0]
    for place, one in enumerate(outward):
        if place <= accepted[-1]:
            continue
        nearest = [outward[at] for at in accepted[-_NEIGHBOURS:]]
        is_like_anchor = 2 * one.n_visits >= anchor.n_visits and 2 * one.n_sites >= anchor.n_sites
        least_sites = max(size.sites, lasting_share * _median_sites(nearest))
        run = outward[place : place + _LASTING_YEARS]
        if is_like_anchor or _follows_on(one, nearest, size):
            accepted.append(place)
        elif sum(other.n_sites >= least_sites for other in run) == _LASTING_YEARS:
            accepted += range(place, place + _LASTING_YEARS)
    return accepted[-1]


def _follows_on(one: YearOfVisits, nearest: Sequence[YearOfVisits], size: SurveySize) -> bool:
    """Return whether a year is large enough beside the surveyed ones, of which the last is closest to it."""
    if one.n_visits < min(_HANDFUL, size.sites):
        return False
    share = min(one.n_visits / _median_visits(nearest), one.n_sites / _median_sites(nearest))
    if abs(one.year - nearest[-1].year) <= _NEAR:
        return share >= _SHARE_IF_NEAR
    return share >= _SHARE_AFTER_GAP and one.n_sites >= size.sites


def _thin_notes(thin: Sequence[YearOfVisits], nearest: Sequence[YearOfVisits]) -> dict[int, str]:
    """Give the years beyond one end of the span a note that they share."""
    if not thin:
        return {}
    most = _effort(max(one.n_visits for one in thin), max(one.n_sites for one in thin))
    usual = _effort(_median_visits(nearest), _median_sites(nearest))
    had = most if len(thin) == 1 else f"at most {most} a year"
    note = f"had {had}, against about {usual} in the nearest surveyed years"
    return {one.year: note for one in thin}


def _median_visits(years: Sequence[YearOfVisits]) -> int:
    return median_low(one.n_visits for one in years)


def _median_sites(years: Sequence[YearOfVisits]) -> int:
    return median_low(one.n_sites for one in years)


def _effort(n_visits: int, n_sites: int) -> str:
    return f"{counted(n_visits, 'visit')} to {counted(n_sites, 'site')}"


def _part_entered(last: YearOfVisits, before: Sequence[YearOfVisits]) -> str:
    """Say so if the last year has far fewer visits than all but one of the years before it."""
    if len(before) < 2:
        return ""
    usual = sorted(one.n_visits for one in before)[1]
    is_beyond_chance = usual - last.n_visits > 3 * np.sqrt(usual)
    if last.n_visits >= _SHARE_ENTERED * usual or not is_beyond_chance:
        return ""
    return f"looks unfinished, with {counted(last.n_visits, 'visit')} against about {usual:,} a year just before"


def _part_of_season(one: YearOfVisits, others: Sequence[YearOfVisits]) -> str:
    """Say so if a year all but lacks the start or the end of the season that each of the others covers."""
    dated = [other.by_day for other in others if other.by_day.any()]
    if len(dated) < 2:
        return ""
    usual = np.array(dated)
    if _lacks_opening(one.by_day[::-1], usual[:, ::-1]):
        return "looks unfinished, as its visits stop well before the usual end of the season"
    if _lacks_opening(one.by_day, usual):
        return "covers only part of the season, as its visits begin well after the usual start"
    return ""


def _lacks_opening(by_day: Array, usual: Array) -> bool:
    """Return whether, by some day, a year has hardly any of the visits that the others had made well before it."""
    usual_share = (usual.cumsum(axis=1) / usual.sum(axis=1, keepdims=True)).min(axis=0)[:-_SLACK_DAYS]
    due = usual_share * by_day.sum()
    made = by_day.cumsum()[_SLACK_DAYS:]
    return bool(((usual_share >= _MISSED_SHARE) & (due >= _MISSED_VISITS) & (made < _LEFT_OF_MISSED * due)).any())
