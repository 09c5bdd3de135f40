"""One species' counts, stored ragged: a run of observations for each site and year."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from voltine.abundance.visit_columns import METHOD, OBSERVER, UNKNOWN_METHOD
from voltine.errors import InputError
from voltine.inference.arrays import Array, run_starts
from voltine.inference.formulas.syntax import require
from voltine.inference.frames import positive_numbers, require_columns, whole_counts
from voltine.scheme.season import weeks_in


@dataclass(frozen=True)
class Counts:
    """An *entry* is one site in one year. Observations are sorted by entry, then time."""

    times: Array
    """The season's weeks (or days), consecutive."""
    site: Array
    year: Array
    entry: Array
    time: Array
    """Each observation's place in `times`."""
    count: Array
    site_covariates: dict[str, Array] = field(default_factory=dict)
    visit_covariates: dict[str, Array] = field(default_factory=dict)
    effort: Array | None = None
    """Of each observation, relative to its site's mean. None if it never varies within a site."""
    covered_times: Array | None = None
    """Whether the index covers each of `times`. None if it covers the whole season."""

    @classmethod
    def from_frame(
        cls,
        frame: pd.DataFrame,
        site_covariates: Sequence[str] = (),
        visit_covariates: Sequence[str] = (),
        span: tuple[int, int] | None = None,
        clock: str = "week",
        effort: str | None = None,
    ) -> Self:
        """From columns `site`, `week` (or `occasion`), `count` and optionally `year`. No count means no visit."""
        clock = "occasion" if clock == "week" and clock not in frame and "occasion" in frame else clock
        require_columns(frame, ["site", clock, *(["year"] if "year" in frame else [])], also=["count"])
        for name in (*site_covariates, *visit_covariates):
            require(f"~ `{name}`", frame.columns)
        count, time = (
            whole_counts(frame["count"], "count"),
            whole_counts(frame[clock], clock, signed=True).astype(np.int64),
        )
        first, last = span or (int(time.min()), int(time.max()))
        if time.min() < first or time.max() > last:
            raise InputError(f"The {clock}s run from {time.min()} to {time.max()}, beyond {first} to {last}.")
        site, site_names = pd.factorize(frame["site"], sort=True)
        year = whole_counts(frame["year"], "year").astype(np.int64) if "year" in frame else np.zeros_like(site)
        walked = np.flatnonzero(~np.isnan(count))
        code = (year - year.min()) * len(site_names) + site
        place = (code * (last - first + 1) + time - first)[walked]
        by_place = np.argsort(place, kind="stable")
        has_ties = (np.diff(place[by_place]) == 0).any()
        order = walked[np.lexsort((count[walked], place)) if has_ties else by_place]
        opens = np.diff(code[order], prepend=-1) != 0
        entry, heads = np.cumsum(opens) - 1, order[opens]
        covariates = {name: frame[name].to_numpy()[heads] for name in site_covariates}
        for name, values in covariates.items():
            given = frame[name].to_numpy()[order]
            if ((given != values[entry]) & ~(pd.isna(given) & pd.isna(values[entry]))).any():
                raise InputError(f"'{name}' changes within a site and year, so it can enter `detection` only.")
        by_visit = {name: _values(frame, name)[order] for name in visit_covariates}
        names = np.asarray(site_names)[site[heads]]
        efforts = None if effort is None else _relative(positive_numbers(frame.take(order), effort), site[order])
        times = np.arange(first, last + 1.0)
        return cls(times, names, year[heads], entry, time[order] - first, count[order], covariates, by_visit, efforts)

    @classmethod
    def annual(cls, frame: pd.DataFrame, effort: str | None = None) -> Self:
        """From columns `site`, `year` and `count`, with one total for each site, year and method.

        No count means no survey.
        """
        require_columns(frame, ["site", "year"], also=["count"])
        if frame.dropna(subset="count").duplicated([name for name in ("site", "year", METHOD) if name in frame]).any():
            raise InputError("A site has two counts in one year, so they are not annual totals. Give a column 'week'.")
        of_visits = [name for name in (METHOD, OBSERVER) if name in frame]
        return cls.from_frame(frame.assign(week=0), visit_covariates=of_visits, effort=effort)

    def __len__(self) -> int:
        return len(self.site)

    @cached_property
    def starts(self) -> Array:
        """Where each entry's observations begin."""
        return run_starts(self.entry, len(self))

    @cached_property
    def totals(self) -> Array:
        """The sum of each entry's counts."""
        return np.bincount(self.entry, self.count, len(self))

    @cached_property
    def at_colony(self) -> Array:
        """Whether each entry's site has held the species in any year."""
        site = pd.factorize(self.site)[0]
        return (np.bincount(site, self.totals) > 0)[site]

    @cached_property
    def visits(self) -> Array:
        """The number of visits on (entry, time)."""
        return self.by_time(None)

    @cached_property
    def entry_effort(self) -> Array:
        """The mean over each entry's visits."""
        return (
            np.ones(len(self)) if self.effort is None else np.bincount(self.entry, self.effort) / np.diff(self.starts)
        )

    @cached_property
    def relative_effort(self) -> Array | None:
        """Each observation's against its entry's mean, which is all that bears on the flight curve."""
        relative = None if self.effort is None else _relative(self.effort, self.entry)
        return None if relative is None else relative.round(9)

    @property
    def is_covered(self) -> Array:
        """Whether the index covers each of `times`."""
        return np.ones(len(self.times), bool) if self.covered_times is None else self.covered_times

    def within_entries(self) -> Self:
        """Without the differences in effort between entries, which a later year would change."""
        return self if self.effort is None else replace(self, effort=self.relative_effort)

    def with_covariates(self, names: Collection[str]) -> Self:
        """Return the counts without the other covariates, so that a cached fit does not depend on those."""
        return replace(
            self,
            site_covariates={name: values for name, values in self.site_covariates.items() if name in names},
            visit_covariates={name: values for name, values in self.visit_covariates.items() if name in names},
        )

    def by_time(self, values: Array | None) -> Array:
        """Sums of per-observation `values` on (entry, time)."""
        shape = (len(self), len(self.times))
        return np.bincount(self.entry * shape[1] + self.time, values, shape[0] * shape[1]).reshape(shape).astype(float)

    def week_starts(self, per_week: int) -> Array:
        """The place in `times` at which each week opens. Days left over join the last week."""
        return np.arange(weeks_in(len(self.times), per_week)) * per_week

    def site_frame(self) -> pd.DataFrame:
        """The site covariates, one row per entry."""
        return pd.DataFrame(self.site_covariates, index=pd.RangeIndex(len(self)))

    def select(self, chosen: Array) -> Self:
        """The entries for which `chosen` is true."""
        if chosen.all():
            return self
        rows = chosen[self.entry]
        return replace(
            self,
            site=self.site[chosen],
            year=self.year[chosen],
            entry=(np.cumsum(chosen) - 1)[self.entry[rows]],
            time=self.time[rows],
            count=self.count[rows],
            site_covariates={name: values[chosen] for name, values in self.site_covariates.items()},
            visit_covariates={name: values[rows] for name, values in self.visit_covariates.items()},
            effort=None if self.effort is None else self.effort[rows],
        )


def _values(frame: pd.DataFrame, name: str) -> Array:
    """Return a column's values. Methods are text of a fixed width, which is quick to sort and to hash."""
    if name != METHOD:
        return frame[name].to_numpy()
    codes, labels = pd.factorize(frame[name])
    return np.array([*map(str, labels), UNKNOWN_METHOD])[codes]


def _relative(values: Array, group: Array) -> Array | None:
    """Against the mean of their group, or None if every group is constant."""
    one_of_each = np.zeros(group.max(initial=-1) + 1)
    one_of_each[group] = values
    if (values == one_of_each[group]).all():
        return None
    return values * np.bincount(group)[group] / np.bincount(group, values)[group]
