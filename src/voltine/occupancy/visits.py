"""Turn all species' records into visits, and one species' share of them into detection histories.

The steps are those of Dennis et al. (2017), "Application to BNM data". Two of them, keeping well-recorded cells
and the `season` covariate, read other years. `kept_cells.horizon` says which.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
import pandas as pd

from voltine.inference.arrays import Array
from voltine.occupancy.rows import Scope, Searches, VisitRows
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
    covariates: dict[str, Any]
    """The visits' `VISIT_COVARIATES`, and the columns that they carry. `list_length` is at least 1."""
    numbers: Array = field(default_factory=lambda: np.zeros(0, np.int64))
    """Each visit's place in `Visits`."""
    complete: Array = field(default_factory=lambda: np.zeros(0, bool))
    """Whether each visit would be on record whatever it found."""
    alone: Array = field(default_factory=lambda: np.zeros(0, bool))
    """Whether each visit is on record only because of this species."""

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
    """The number of species that were detected, which may be 0."""
    benchmark: Array
    """Whether the visit's list is complete or has a benchmark species, and so can stand as a non-detection."""
    kept_from: Array
    """For each cell of the grid, the year by which it had been recorded in enough years."""
    baseline_until: int | None
    carried: dict[str, Array | pd.Categorical] = field(default_factory=dict)
    """Any other columns by name: floats with NaN for missing, or labels."""
    recorder: Array | None = None
    """An anonymous code from 0, or −1 where the recorder is not known. It is None without a column of recorders."""
    complete: Array | None = None
    """Whether the visit is a complete list of every species. It is None if none is."""
    walked: Array | None = None
    """Whether the visit is a transect walk. It is None if none is."""
    n_written: Array | None = None
    """The number of species with a presence or an absence, on lists not said to be incomplete. None: `list_length`."""
    benchmarks: tuple[int, ...] = ()
    """The codes of the benchmark species, if some were chosen."""
    on_one_benchmark: Array | None = None
    """Whether the visit found just one of those."""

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
        by_observer: bool = False,
    ) -> tuple[Self, list[Array]]:
        """Group all species' records into visits.

        Args:
            records: `year`, `cell`, `day` and a `species` code, sorted in that order, with any columns of `rows.py`.
            n_cells: The number of cells in the grid.
            n_species: The number of species codes.
            season: The season in which the days are counted.
            min_years: The number of years with records that a cell needs to be kept.
            baseline_until: The year after which records no longer change what earlier years see.
            weekly: Whether a visit spans a week instead of a day.
            benchmarks: A list of species codes, or how many of the most widespread species to take. By default, all.
            carry: The names of other columns of `records`. A visit takes the largest value among its records.
            by_observer: Whether each source and recorder makes visits of its own.

        Returns:
            The visits, and for each species the numbers of those on which it was seen.
        """
        rows = VisitRows(records, n_species, weekly=weekly, by_observer=by_observer)
        visits = cls.of_rows(
            rows,
            n_cells,
            season,
            min_years=min_years,
            baseline_until=baseline_until,
            benchmarks=benchmarks,
            carry=carry,
        )
        return visits, rows.seen

    @classmethod
    def of_rows(
        cls,
        rows: VisitRows,
        n_cells: int,
        season: Season,
        *,
        min_years: int,
        baseline_until: int | None,
        benchmarks: Sequence[int] | int | None,
        carry: Sequence[str],
    ) -> Self:
        """Describe the visits that some rows have been grouped into. The arguments are those of `Visits.of`."""
        year = rows.records["year"].to_numpy()
        cell = rows.records["cell"].to_numpy()
        kept = kept_from(year[rows.opens_cell_year], cell[rows.opens_cell_year], n_cells, min_years)
        year = year[rows.opens]
        cell = cell[rows.opens]
        day = rows.day[rows.opens]
        if isinstance(benchmarks, int):
            last = horizon(-NEVER, baseline_until)
            in_baseline = (year <= last) & (kept[cell] <= last)
            spread = np.array([len(np.unique(cell[numbers[in_baseline[numbers]]])) for numbers in rows.seen])
            benchmarks = np.argsort(-spread, kind="stable")[:benchmarks].tolist()
        first_day = season.first_day(year)
        month = (first_day + day - 1).astype("datetime64[M]") - first_day.astype("datetime64[M]")
        return cls(
            year=year,
            cell=cell,
            day=day,
            month=month.astype(np.int8),
            list_length=np.bincount(np.concatenate(rows.seen), minlength=rows.n_visits).astype(np.int16),
            benchmark=rows.against_all(None if benchmarks is None else list(benchmarks)),
            kept_from=kept,
            baseline_until=baseline_until,
            carried={name: rows.column(name) for name in carry},
            recorder=rows.recorders(),
            complete=rows.with_scope(Scope.COMPLETE),
            walked=rows.with_scope(Scope.WALK),
            n_written=rows.n_written(),
            benchmarks=tuple(benchmarks or ()),
            on_one_benchmark=rows.on_one_benchmark(list(benchmarks)) if benchmarks else None,
        )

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


class Sightings:
    """One species' place in the visits."""

    def __init__(
        self,
        visits: Visits,
        seen: Array,
        inside: Array | None = None,
        searches: Searches | None = None,
        *,
        with_incomplete: bool = False,
    ) -> None:
        """Place a species in the visits.

        Args:
            visits: Every visit.
            seen: The numbers of those on which the species was seen.
            inside: Whether each cell is in its range, if it has one. Visits to the others are left out.
            searches: What else is known of the search for it.
            with_incomplete: Whether its histories keep the finds of incomplete lists, whose misses they never have.
        """
        if inside is not None:
            seen = seen[inside[visits.cell[seen]]]
        self.visits = visits
        self.seen = seen
        self.inside = inside
        self.searches = searches or Searches()
        self._with_incomplete = with_incomplete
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
        detected = _among(self.seen, span)
        known = self._known_from <= horizon(year, visits.baseline_until)
        is_fair_find = detected if self._with_incomplete else detected & ~_among(self.searches.incomplete, span)
        kept = visits.kept_cells(year)[cell] & (is_fair_find | self.looked_for(span))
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
        numbers = span.start + rows
        complete = self._complete(span)[rows]
        n_written = visits.list_length if visits.n_written is None else visits.n_written
        has_own_row = detected | _among(self.searches.missed, span)[rows]
        return History(
            cells=cell[starts[:-1]],
            starts=starts,
            detected=detected,
            covariates=self._covariates(numbers, detected, known),
            numbers=numbers,
            complete=complete,
            alone=~complete & (n_written[numbers] <= has_own_row),
        )

    def looked_for(self, span: slice) -> Array:
        """Return whether each of a run of visits is a non-detection of the species if it did not find it."""
        by_its_list = self.visits.benchmark[span] | self._walked(span)
        return (by_its_list & ~_among(self.searches.unsought, span)) | _among(self.searches.missed, span)

    def counted(self) -> Array:
        """Return whether each visit found the species or counts against it."""
        every_visit = slice(0, len(self.visits.year))
        return self.looked_for(every_visit) | _among(self.seen, every_visit)

    def counts_if_missed(self, span: slice) -> Array:
        """Return whether each of a run of visits would be a non-detection, had it not found the species."""
        counts = self.looked_for(span)
        if self.visits.on_one_benchmark is None or not self.searches.is_benchmark:
            return counts
        is_only_benchmark = self.visits.on_one_benchmark[span] & _among(self.seen, span)
        return counts & (~is_only_benchmark | self._complete(span))

    def years(self) -> list[int]:
        """List the years in which any visit found the species or counts against it."""
        return np.flatnonzero(np.bincount(self.visits.year[self.counted()])).tolist()

    def _walked(self, span: slice) -> Array:
        """Return whether each of a run of visits is a transect walk that counts the species."""
        if self.visits.walked is None or not self.searches.on_walks:
            return np.zeros(span.stop - span.start, dtype=bool)
        return self.visits.walked[span]

    def _complete(self, span: slice) -> Array:
        complete = self._walked(span) | _among(self.searches.surveyed, span)
        return complete if self.visits.complete is None else complete | self.visits.complete[span]

    def _covariates(self, numbers: Array, detected: Array, known: Array) -> dict[str, Any]:
        """Return the columns of the visits with these numbers. `known` chooses the detections that shape `season`."""
        list_length = self.visits.list_length[numbers]
        day = self.visits.day[numbers]
        week = week_of(day)
        detections_by_week = np.bincount(self._week[known], minlength=55)
        share_by_week = detections_by_week / max(detections_by_week.sum(), 1)
        covariates: dict[str, Any] = {
            "list_length": np.maximum(list_length, 1),
            "day": day,
            "week": week,
            "other_species": other_species(list_length, detected),
            "season": share_by_week[week],
        }
        for name, values in self.visits.carried.items():
            covariates[name] = values[numbers]
        return covariates


def _among(numbers: Array, span: slice) -> Array:
    """Return whether each of a run of visits is among those with these numbers, which are sorted."""
    is_among = np.zeros(span.stop - span.start, dtype=bool)
    first, stop = np.searchsorted(numbers, np.array([span.start, span.stop], dtype=numbers.dtype))
    is_among[numbers[first:stop] - span.start] = True
    return is_among


def _thinned(cell: Array, detected: Array, most: int, random: np.random.Generator) -> Array:
    """Return which visits stay when no cell may have more than `most`. Non-detections go first, at random."""
    crowded = np.flatnonzero(np.bincount(cell)[cell] > most)
    order = crowded[np.lexsort((random.random(len(crowded)), ~detected[crowded], cell[crowded]))]
    rank_in_cell = np.arange(len(order)) - np.searchsorted(cell[order], cell[order])
    stays = np.ones(len(cell), dtype=bool)
    stays[order] = rank_in_cell < most
    return stays
