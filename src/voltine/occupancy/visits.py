"""Turn all species' records into visits, and one species' share of them into detection histories.

The steps are those of Dennis et al. (2017), "Application to BNM data". Two of them, keeping well-recorded cells
and the `season` covariate, read other years. `kept_cells.horizon` says which.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from voltine.inference.arrays import Array, run_starts
from voltine.scheme.kept_cells import NEVER, horizon, kept_from
from voltine.scheme.season import Season, week_of

VISIT_COVARIATES = ("list_length", "other_species", "season", "day", "week")


def other_species(list_length: Any, detected: Any) -> Any:
    """The length of a list without the species itself, which is a measure of effort that finding it cannot raise.

    A visit that found nothing leaves no record, so a list of the species alone is classed with the lists of one other.
    """
    return np.maximum(list_length - detected, 1)


@dataclass(frozen=True)
class History:
    """One species' detections in one year. Visits come in runs by site, and are not padded."""

    cells: Array
    starts: Array
    detected: Array
    covariates: dict[str, Array]

    @property
    def site(self) -> Array:
        """The site of each visit."""
        return np.repeat(np.arange(len(self.cells)), np.diff(self.starts))

    @property
    def detections(self) -> Array:
        """The number at each site."""
        return np.diff(np.concatenate([[0], np.cumsum(self.detected)])[self.starts])


@dataclass(frozen=True)
class Visits:
    """Every visit, sorted by year, cell and day."""

    year: Array
    cell: Array
    day: Array
    month: Array
    """Calendar months since the one in which the season opens."""
    list_length: Array
    benchmark: Array
    """Whether the visit's list has a benchmark species, and so can stand as a non-detection."""
    kept_from: Array
    """For each cell of the grid, the year by which it had been recorded in enough years."""
    baseline_until: int | None

    @classmethod
    def of(
        cls,
        records: pd.DataFrame,
        n_cells: int,
        n_species: int,
        season: Season,
        *,
        min_years: int = 3,
        baseline_until: int | None = None,
        weekly: bool = False,
        benchmarks: Sequence[int] | int | None = None,
    ) -> tuple[Self, list[Array]]:
        """The visits, and for each species those on which it was seen.

        `records` has `year`, `cell`, `day` and a `species` code, sorted in that order. `benchmarks` is a list of
        codes, or how many of the most widespread species to take.
        """
        year, cell, day, species = (records[name].to_numpy() for name in ("year", "cell", "day", "species"))
        day = (7 * week_of(day) - 6).astype(day.dtype) if weekly else day
        new_cell_year = np.concatenate([[True], (year[1:] != year[:-1]) | (cell[1:] != cell[:-1])])
        opens = new_cell_year | np.concatenate([[True], day[1:] != day[:-1]])
        visit, n_visits = (np.cumsum(opens) - 1).astype(np.int32), int(opens.sum())
        order = np.argsort(species.astype(np.min_scalar_type(n_species)), kind="stable")
        seen = np.split(visit[order], run_starts(species[order], n_species)[1:-1])
        seen = [numbers[np.diff(numbers, prepend=-1) > 0] for numbers in seen]

        kept = kept_from(year[new_cell_year], cell[new_cell_year], n_cells, min_years)
        year, cell, day = year[opens], cell[opens], day[opens]

        if isinstance(benchmarks, int):
            last = horizon(-NEVER, baseline_until)
            early = (year <= last) & (kept[cell] <= last)
            spread = np.array([len(np.unique(cell[numbers[early[numbers]]])) for numbers in seen])
            benchmarks = np.argsort(-spread, kind="stable")[:benchmarks].tolist()
        benchmark = np.full(n_visits, benchmarks is None)
        for code in benchmarks or ():
            benchmark[seen[code]] = True
        first_day = season.first_day(year)
        month = ((first_day + day - 1).astype("datetime64[M]") - first_day.astype("datetime64[M]")).astype(np.int8)
        list_length = np.bincount(np.concatenate(seen), minlength=n_visits).astype(np.int16)
        return cls(year, cell, day, month, list_length, benchmark, kept, baseline_until), seen

    def kept_cells(self, year: int = -NEVER) -> Array:
        """Whether each cell is kept in a year. By default, in the baseline."""
        return self.kept_from <= horizon(year, self.baseline_until)

    def of_year(self, year: int) -> slice:
        """The visits of a year."""
        first, stop = np.searchsorted(self.year, np.array([year, year + 1], dtype=self.year.dtype))
        return slice(int(first), int(stop))

    def recorded_cells(self, year: int) -> Array:
        """Whether each cell is kept and was visited in a year."""
        return self.kept_cells(year) & (np.bincount(self.cell[self.of_year(year)], minlength=len(self.kept_from)) > 0)


class Sightings:
    """One species' place in the visits."""

    def __init__(self, visits: Visits, seen: Array, inside: Array | None = None) -> None:
        """`inside` says whether each cell is in the species' range. Visits to the others are left out."""
        seen = seen if inside is None else seen[inside[visits.cell[seen]]]
        self.visits, self.seen, self.inside = visits, seen, inside
        # A detection is known to the analysis once its year has come and its cell is kept.
        self._known_from = np.maximum(visits.year[seen], visits.kept_from[visits.cell[seen]])
        self._week = week_of(visits.day[seen])

    def history(
        self,
        year: int,
        max_visits: int | None,
        random: np.random.Generator,
        *,
        pooled: bool = False,
        trimmed: bool = True,
    ) -> History:
        """The year's history, `trimmed` to the flight months. `pooled` takes those from all years."""
        visits, span = self.visits, self.visits.of_year(year)
        known = self._known_from <= horizon(year, visits.baseline_until)
        weekly = np.bincount(self._week[known], minlength=55)
        detected = np.zeros(span.stop - span.start, dtype=bool)
        first, stop = np.searchsorted(self.seen, np.array([span.start, span.stop], dtype=self.seen.dtype))
        detected[self.seen[first:stop] - span.start] = True
        cell, month = visits.cell[span], visits.month[span]
        kept = visits.kept_cells(year)[cell] & (detected | visits.benchmark[span])
        if self.inside is not None:
            kept &= self.inside[cell]
        months = visits.month[self.seen[known]] if pooled else month[kept & detected]
        if trimmed and len(months):
            kept &= (month >= months.min()) & (month <= months.max())
        rows = np.flatnonzero(kept)
        if max_visits is not None:
            rows = rows[_thinned(cell[rows], detected[rows], max_visits, random)]
        cell, day = cell[rows], visits.day[span][rows]
        starts = np.append(np.flatnonzero(np.diff(cell, prepend=-1)), len(rows))
        covariates = {"list_length": visits.list_length[span][rows], "day": day, "week": week_of(day)}
        covariates["other_species"] = other_species(covariates["list_length"], detected[rows])
        covariates["season"] = (weekly / max(weekly.sum(), 1))[covariates["week"]]
        return History(cell[starts[:-1]], starts, detected[rows], covariates)


def _thinned(cell: Array, detected: Array, most: int, random: np.random.Generator) -> Array:
    """Which visits stay when no cell may have more than `most`. Non-detections go first, at random."""
    crowded = np.flatnonzero(np.bincount(cell)[cell] > most)
    order = crowded[np.lexsort((random.random(len(crowded)), ~detected[crowded], cell[crowded]))]
    stays = np.ones(len(cell), dtype=bool)
    stays[order] = np.arange(len(order)) - np.searchsorted(cell[order], cell[order]) < most
    return stays
