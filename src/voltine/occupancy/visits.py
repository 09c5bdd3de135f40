"""Turn all species' records into visits, and one species' share of them into detection histories.

The steps are those of Dennis et al. (2017), "Application to BNM data". Two of them, keeping well-recorded cells
and the `season` covariate, read other years. `kept_cells.horizon` says which.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
import pandas as pd

from voltine.inference.arrays import Array, run_starts
from voltine.scheme.kept_cells import NEVER, horizon, is_kept, kept_from
from voltine.scheme.season import Season, week_of

VISIT_COVARIATES = ("list_length", "other_species", "season", "day", "week")
"""The columns that every visit has. `Visits.carried` holds any others."""


def other_species(list_length: Any, detected: Any) -> Any:
    """Return the length of a list without the species itself: a measure of effort that finding it cannot raise.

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
    """The visits' `VISIT_COVARIATES`, and the columns that they carry."""

    @property
    def site(self) -> Array:
        """The site of each visit."""
        return np.repeat(np.arange(len(self.cells)), np.diff(self.starts))

    @property
    def detections(self) -> Array:
        """The number of detections at each site."""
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
    carried: dict[str, Array] = field(default_factory=dict)
    """Any other columns by name, each with a number or a label for every visit."""

    def __post_init__(self) -> None:
        for name, values in self.carried.items():
            if name in VISIT_COVARIATES:
                raise ValueError(f"every visit has its own '{name}', so it cannot carry another")
            if len(values) != len(self.year):
                raise ValueError(f"'{name}' has {len(values)} values for {len(self.year)} visits")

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
        carry: Sequence[str] = (),
    ) -> tuple[Self, list[Array]]:
        """Group all species' records into visits.

        Args:
            records: `year`, `cell`, `day` and a `species` code, sorted in that order.
            n_cells: The number of cells in the grid.
            n_species: The number of species codes.
            season: The season in which the days are counted.
            min_years: The number of years with records that a cell needs to be kept.
            baseline_until: The year after which records no longer change what earlier years see.
            weekly: Whether a visit spans a week instead of a day.
            benchmarks: A list of species codes, or how many of the most widespread species to take. By default, all.
            carry: The names of other columns of `records`. A visit takes the values of its first record.

        Returns:
            The visits, and for each species the numbers of those on which it was seen.
        """
        year = records["year"].to_numpy()
        cell = records["cell"].to_numpy()
        day = records["day"].to_numpy()
        if weekly:
            day = (7 * week_of(day) - 6).astype(day.dtype)
        opens_cell_year = np.concatenate([[True], (year[1:] != year[:-1]) | (cell[1:] != cell[:-1])])
        opens_visit = opens_cell_year | np.concatenate([[True], day[1:] != day[:-1]])
        n_visits = int(opens_visit.sum())
        visit_of_record = (np.cumsum(opens_visit) - 1).astype(np.int32)
        seen = _visits_by_species(visit_of_record, records["species"].to_numpy(), n_species)
        kept = kept_from(year[opens_cell_year], cell[opens_cell_year], n_cells, min_years)

        year = year[opens_visit]
        cell = cell[opens_visit]
        day = day[opens_visit]
        if isinstance(benchmarks, int):
            last = horizon(-NEVER, baseline_until)
            in_baseline = (year <= last) & (kept[cell] <= last)
            spread = np.array([len(np.unique(cell[numbers[in_baseline[numbers]]])) for numbers in seen])
            benchmarks = np.argsort(-spread, kind="stable")[:benchmarks].tolist()
        benchmark = np.full(n_visits, benchmarks is None)
        for code in benchmarks or ():
            benchmark[seen[code]] = True
        first_day = season.first_day(year)
        month = (first_day + day - 1).astype("datetime64[M]") - first_day.astype("datetime64[M]")
        visits = cls(
            year=year,
            cell=cell,
            day=day,
            month=month.astype(np.int8),
            list_length=np.bincount(np.concatenate(seen), minlength=n_visits).astype(np.int16),
            benchmark=benchmark,
            kept_from=kept,
            baseline_until=baseline_until,
            carried={name: records[name][opens_visit].to_numpy() for name in carry},
        )
        return visits, seen

    @property
    def columns(self) -> tuple[str, ...]:
        """The names of the columns that a formula for detection may read."""
        return (*VISIT_COVARIATES, *self.carried)

    def kept_cells(self, year: int = -NEVER) -> Array:
        """Return whether each cell is kept in a year, or by default in the baseline."""
        return is_kept(self.kept_from, year, self.baseline_until)

    def of_year(self, year: int) -> slice:
        """Return where the visits of a year are."""
        first, stop = np.searchsorted(self.year, np.array([year, year + 1], dtype=self.year.dtype))
        return slice(int(first), int(stop))

    def recorded_cells(self, year: int) -> Array:
        """Return whether each cell is kept and was visited in a year."""
        n_visits = np.bincount(self.cell[self.of_year(year)], minlength=len(self.kept_from))
        return self.kept_cells(year) & (n_visits > 0)


def _visits_by_species(visit: Array, species: Array, n_species: int) -> list[Array]:
    """Return each species' distinct visits, from the records' visits, which are sorted, and their species."""
    order = np.argsort(species.astype(np.min_scalar_type(n_species)), kind="stable")
    with_repeats = np.split(visit[order], run_starts(species[order], n_species)[1:-1])
    return [numbers[np.diff(numbers, prepend=-1) > 0] for numbers in with_repeats]


class Sightings:
    """One species' place in the visits."""

    def __init__(self, visits: Visits, seen: Array, inside: Array | None = None) -> None:
        """`inside` says whether each cell is in the species' range. Visits to the others are left out."""
        if inside is not None:
            seen = seen[inside[visits.cell[seen]]]
        self.visits = visits
        self.seen = seen
        self.inside = inside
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
        """Return the species' detections and non-detections in a year.

        Args:
            year: The year.
            max_visits: The most visits that a cell may keep, if there is a limit.
            random: What chooses the visits to drop.
            pooled: Whether the flight months are those of all the known years, instead of this year's.
            trimmed: Whether to keep only the flight months, which run from the first detection's to the last's.

        Returns:
            The visits that count for the species, with all their columns.
        """
        visits = self.visits
        span = visits.of_year(year)
        cell = visits.cell[span]
        detected = self._detected(span)
        known = self._known_from <= horizon(year, visits.baseline_until)
        kept = visits.kept_cells(year)[cell] & (detected | visits.benchmark[span])
        if self.inside is not None:
            kept &= self.inside[cell]
        month = visits.month[span]
        flight_months = visits.month[self.seen[known]] if pooled else month[kept & detected]
        if trimmed and len(flight_months):
            kept &= (month >= flight_months.min()) & (month <= flight_months.max())
        rows = np.flatnonzero(kept)
        if max_visits is not None:
            rows = rows[_thinned(cell[rows], detected[rows], max_visits, random)]
        cell = cell[rows]
        detected = detected[rows]
        starts = np.append(np.flatnonzero(np.diff(cell, prepend=-1)), len(rows))
        return History(cell[starts[:-1]], starts, detected, self._covariates(span.start + rows, detected, known))

    def _detected(self, span: slice) -> Array:
        """Return whether the species was seen on each of a run of visits."""
        detected = np.zeros(span.stop - span.start, dtype=bool)
        first, stop = np.searchsorted(self.seen, np.array([span.start, span.stop], dtype=self.seen.dtype))
        detected[self.seen[first:stop] - span.start] = True
        return detected

    def _covariates(self, numbers: Array, detected: Array, known: Array) -> dict[str, Array]:
        """Return the columns of the visits with these numbers. `known` chooses the detections that shape `season`."""
        list_length = self.visits.list_length[numbers]
        day = self.visits.day[numbers]
        week = week_of(day)
        detections_by_week = np.bincount(self._week[known], minlength=55)
        share_by_week = detections_by_week / max(detections_by_week.sum(), 1)
        covariates = {
            "list_length": list_length,
            "day": day,
            "week": week,
            "other_species": other_species(list_length, detected),
            "season": share_by_week[week],
        }
        for name, values in self.visits.carried.items():
            covariates[name] = values[numbers]
        return covariates


def _thinned(cell: Array, detected: Array, most: int, random: np.random.Generator) -> Array:
    """Return which visits stay when no cell may have more than `most`. Non-detections go first, at random."""
    crowded = np.flatnonzero(np.bincount(cell)[cell] > most)
    order = crowded[np.lexsort((random.random(len(crowded)), ~detected[crowded], cell[crowded]))]
    rank_in_cell = np.arange(len(order)) - np.searchsorted(cell[order], cell[order])
    stays = np.ones(len(cell), dtype=bool)
    stays[order] = rank_in_cell < most
    return stays
