"""One species' counts, stored ragged: a run of observations for each site and year."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from voltine.errors import InputError
from voltine.inference.arrays import Array, run_starts
from voltine.inference.formulas.syntax import require
from voltine.inference.frames import require_columns, whole_counts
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

    @classmethod
    def from_frame(
        cls,
        frame: pd.DataFrame,
        site_covariates: Sequence[str] = (),
        visit_covariates: Sequence[str] = (),
        span: tuple[int, int] | None = None,
        clock: str = "week",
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
        order = walked[np.lexsort((count[walked], (code * (last - first + 1) + time - first)[walked]))]
        opens = np.diff(code[order], prepend=-1) != 0
        entry, heads = np.cumsum(opens) - 1, order[opens]
        covariates = {name: frame[name].to_numpy()[heads] for name in site_covariates}
        for name, values in covariates.items():
            given = frame[name].to_numpy()[order]
            if ((given != values[entry]) & ~(pd.isna(given) & pd.isna(values[entry]))).any():
                raise InputError(f"'{name}' changes within a site and year, so it can enter `detection` only.")
        by_visit = {name: frame[name].to_numpy()[order] for name in visit_covariates}
        names = np.asarray(site_names)[site[heads]]
        times = np.arange(first, last + 1.0)
        return cls(times, names, year[heads], entry, time[order] - first, count[order], covariates, by_visit)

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
    def visits(self) -> Array:
        """The number of visits on (entry, time)."""
        return self.by_time(None)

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
        return type(self)(
            self.times,
            self.site[chosen],
            self.year[chosen],
            (np.cumsum(chosen) - 1)[self.entry[rows]],
            self.time[rows],
            self.count[rows],
            {name: values[chosen] for name, values in self.site_covariates.items()},
            {name: values[rows] for name, values in self.visit_covariates.items()},
        )
