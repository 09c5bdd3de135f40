"""When each transect was walked, and which weeks it missed."""

import datetime
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from voltine.abundance.visit_columns import MONTH
from voltine.inference.arrays import Array, spanned
from voltine.scheme.season import Season
from voltine.scheme.years import spans
from voltine.store.work.counts import Transects

_REGULAR_SHARE = 1 / 3
"""A transect whose usual year has fewer of the scheme's weeks than this is not meant to be walked in each."""

_NOT_DUE, _MISSED, _WALKED = b".o#"
"""The characters of a calendar, as `sites.js` reads them."""


@dataclass(frozen=True, kw_only=True)
class SiteWalks:
    """One transect's walks. A step is a week, or a month in a scheme that counts monthly."""

    first_year: int
    last_year: int
    n_years: int
    n_walks: int
    """This leaves out any annual totals."""
    missed_years: str
    """The years between its first and its last in which it was not counted."""
    calendar: str = ""
    """A character for each step of each year, with a space between the years. It is empty without walks."""
    usual_steps: int = 0
    """The number of steps that it is walked in, in a usual year."""
    is_regular: bool = False
    """Whether it is meant to be walked in every step. Otherwise it misses none."""
    share_walked: float = np.nan
    """The share of the steps that were due, in the years in which it was walked."""
    latest_year: int = 0
    """The last year that has walks."""
    missed_lately: tuple[str, ...] = ()
    """Each run of steps that it missed in that year, in words."""

    @property
    def span(self) -> str:
        """Its first and last years, in words."""
        return spans(range(self.first_year, self.last_year + 1))


class Walks:
    """The walks of all the transects.

    A step is due if it lies between the scheme's first and last of that year, unless nobody has ever walked in it.
    """

    def __init__(self, transects: Transects, season: Season) -> None:
        visits = transects.visits
        self._season = season
        self._by_month = transects.by_month
        self._first_year = transects.years[0]
        site = visits["site"].to_numpy()
        year = visits["year"].to_numpy(int) - self._first_year
        shape = len(transects.sites), year.max() + 1
        self._counted = np.zeros(shape, bool)
        self._counted[site, year] = True

        is_walk = ~transects.is_annual
        step = self._steps(transects)[is_walk]
        self._first_step = int(step.min()) if len(step) else 0
        step -= self._first_step
        self._n_walks = np.bincount(site[is_walk], minlength=shape[0])
        self._walked = np.zeros((*shape, step.max(initial=0) + 1), bool)
        self._walked[site[is_walk], year[is_walk], step] = True
        by_anyone = np.any(self._walked, axis=0)
        self._due: Array = spanned(by_anyone) & by_anyone.any(axis=0)

    def _steps(self, transects: Transects) -> Array:
        """Return each visit's week of the season, or its months since the season's first."""
        if self._by_month:
            return (transects.how_made[MONTH].astype(int) - int(self._season.start[:2])) % 12
        return transects.visits["week"].to_numpy(int)

    @property
    def unit(self) -> str:
        return "month" if self._by_month else "week"

    @property
    def month_labels(self) -> str:
        """The first step of each month in a calendar, as `0:Apr 4:May`."""
        middles = [self._first_day(self._first_year, step) for step in range(self._due.shape[1])]
        months = [f"{day + datetime.timedelta(3):%b}" for day in middles]
        return " ".join(f"{step}:{month}" for step, month in enumerate(months) if not step or month != months[step - 1])

    def of_site(self, site: int) -> SiteWalks:
        """Describe the walks of a site that has been counted."""
        years = np.flatnonzero(self._counted[site])
        span = slice(years[0], years[-1] + 1)
        gaps = np.flatnonzero(~self._counted[site, span]) + years[0] + self._first_year
        counted = SiteWalks(
            first_year=int(years[0]) + self._first_year,
            last_year=int(years[-1]) + self._first_year,
            n_years=len(years),
            n_walks=int(self._n_walks[site]),
            missed_years=spans(gaps.tolist()),
        )
        return self._with_steps(counted, self._walked[site, span], self._due[span]) if counted.n_walks else counted

    def _with_steps(self, counted: SiteWalks, walked: Array, due: Array) -> SiteWalks:
        """Add the calendar, from whether each step was walked and was due, on (year, step)."""
        has_walks = np.any(walked, axis=1)
        n_walked = walked[has_walks].sum(axis=1)
        n_due = due[has_walks].sum(axis=1)
        is_regular = bool(np.median(n_walked / n_due) >= _REGULAR_SHARE) and n_walked.max() > 1
        missed = due & ~walked & has_walks[:, None] & is_regular
        calendar = np.select([walked, missed], [_WALKED, _MISSED], _NOT_DUE).astype(np.uint8)
        latest = int(np.flatnonzero(has_walks)[-1])
        latest_year = counted.first_year + latest
        return replace(
            counted,
            calendar=" ".join(row.tobytes().decode() for row in calendar),
            usual_steps=round(np.median(n_walked)),
            is_regular=is_regular,
            share_walked=n_walked.sum() / n_due.sum(),
            latest_year=latest_year,
            missed_lately=tuple(self._in_words(latest_year, *run) for run in _runs(missed[latest])),
        )

    def _first_day(self, year: int, step: int) -> datetime.date:
        opening = self._season.first_day(np.array(year))
        if self._by_month:
            return (opening.astype("datetime64[M]") + self._first_step + step).astype("datetime64[D]").item()
        return (opening + 7 * (self._first_step + step - 1)).item()

    def _in_words(self, year: int, first: int, last: int) -> str:
        """Name a run of steps, as in "weeks 1–2 (1 Apr to 14 Apr)" or "May to June"."""
        start = self._first_day(year, first)
        end = self._first_day(year, last)
        if self._by_month:
            return f"{start:%B}" if first == last else f"{start:%B} to {end:%B}"
        end += datetime.timedelta(6)
        weeks = spans(range(self._first_step + first, self._first_step + last + 1))
        return f"week{'s' * (last > first)} {weeks} ({start.day} {start:%b} to {end.day} {end:%b})"


def _runs(flags: Array) -> Iterator[tuple[int, int]]:
    """Yield the first and the last place of each run of true values."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False)).tolist()
    for start, stop in zip(edges[::2], edges[1::2], strict=True):
        yield start, stop - 1
