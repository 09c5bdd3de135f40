"""One species' share of the visits, as a history of detections and non-detections in each year."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from voltine.inference.arrays import Array
from voltine.occupancy.rows import SpeciesSearches
from voltine.occupancy.thinning import staying_visits
from voltine.occupancy.visits import Visits, other_species
from voltine.scheme.kept_cells import horizon
from voltine.scheme.season import week_of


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


class Sightings:
    """One species' place in the visits."""

    def __init__(
        self,
        visits: Visits,
        seen: Array,
        inside: Array | None = None,
        searches: SpeciesSearches | None = None,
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
        self.searches = searches or SpeciesSearches()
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
            rows = rows[staying_visits(cell[rows], max_visits, random, preferred=detected[rows])]
        cell = cell[rows]
        detected = detected[rows]
        starts = np.append(np.flatnonzero(np.diff(cell, prepend=-1)), len(rows))
        numbers = span.start + rows
        return History(
            cells=cell[starts[:-1]],
            starts=starts,
            detected=detected,
            covariates=self._covariates(numbers, detected, known),
            numbers=numbers,
            complete=self._complete(span)[rows],
            alone=self._has_no_other_row(span)[rows],
        )

    def looked_for(self, span: slice) -> Array:
        """Return whether each of a run of visits is a non-detection of the species if it did not find it."""
        by_its_list = self.visits.benchmark[span] | self._walked(span)
        return (by_its_list & ~_among(self.searches.unsought, span)) | _among(self.searches.missed, span)

    def counted(self) -> Array:
        """Return whether each visit found the species or counts against it."""
        every_visit = slice(0, len(self.visits.year))
        return self.looked_for(every_visit) | _among(self.seen, every_visit)

    def complete(self) -> Array:
        """Return whether each visit would be on record whatever it found."""
        return self._complete(slice(0, len(self.visits.year)))

    def alone(self) -> Array:
        """Return whether each visit is on record, or counts for the species, only because it has a row for it."""
        every_visit = slice(0, len(self.visits.year))
        return self._has_no_other_row(every_visit) | ~self.counts_if_missed(every_visit)

    def _has_no_other_row(self, span: slice) -> Array:
        """Return whether each of a run of visits is known only from the species' own row."""
        visits = self.visits
        n_written = visits.list_length if visits.n_written is None else visits.n_written
        has_own_row = _among(self.seen, span) | _among(self.searches.missed, span)
        return ~self._complete(span) & (n_written[span] <= has_own_row)

    def never_sought(self) -> Array:
        """Return the numbers of the visits that did not look for the species. A list without a benchmark did look."""
        looked = self.counted()
        if self.visits.on_one_benchmark is not None:
            looked |= ~self.visits.benchmark & (self.visits.list_length > 0)
        return np.flatnonzero(~looked)

    def counts_if_missed(self, span: slice) -> Array:
        """Return whether each of a run of visits would be a non-detection, had it not found the species."""
        counts = self.looked_for(span) | _among(self.searches.surveyed, span)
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
