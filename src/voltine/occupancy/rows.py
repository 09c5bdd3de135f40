"""What a cleaned row can say, and which rows make one visit.

A frame of rows has `year`, `cell`, `day` and a `species` code. A plain file of presences needs no more. Any other file
adds some of the columns that are named here, and is sorted by year, cell, day and then `LIST_KEYS`.
"""

from dataclasses import dataclass, field
from enum import IntEnum
from functools import cached_property

import numpy as np
import pandas as pd

from voltine.inference.arrays import Array, run_starts
from voltine.scheme.season import week_of

OUTCOME = "row's outcome"
SCOPE = "row's scope"
REPLICATE = "row's replicate"
"""A number that tells apart the visits to a cell on one day."""
SOURCE = "source"
RECORDER = "row's recorder"
"""An anonymous code, or −1."""

LIST_KEYS = (REPLICATE, SOURCE, RECORDER)
"""With the year, cell and day, these make a *list*: the finest visit that the records tell apart."""

HABIT = 0.05
"""A source writes its absences, or its empty lists, as a rule if they make this share of its rows or lists."""

NO_SPECIES = -1
"""The species of a row that only says that a visit was made."""


class Outcome(IntEnum):
    """What a row says of its species. Where two rows of a list disagree, the higher one holds."""

    UNSOUGHT = 0
    ABSENT = 1
    PRESENT = 2


class Scope(IntEnum):
    """What a row says of the list that it is on."""

    PARTIAL = 0
    """The list is said to be incomplete, so it counts against no species that it leaves out."""
    CASUAL = 1
    """A presence counts against every species that the list leaves out."""
    SURVEYED = 2
    """The same, from a source that also writes this species' absences, so the row exists whatever was found."""
    LISTED = 3
    """Every species that was looked for has a row, so the list counts against no other."""
    WALK = 4
    """The list is a transect walk, which is complete for the species that the counts hold."""
    COMPLETE = 5
    """The list counts against every species that it leaves out, even if it is empty."""


def _no_visits() -> Array:
    return np.zeros(0, np.int32)


@dataclass(frozen=True, kw_only=True)
class SpeciesSearches:
    """What is known of the search for one species, beyond its detections. Each array holds numbers of visits."""

    missed: Array = field(default_factory=_no_visits)
    """The visits that have a written absence."""
    surveyed: Array = field(default_factory=_no_visits)
    """The visits that have a row for the species whether they find it or not."""
    unsought: Array = field(default_factory=_no_visits)
    """The visits that are known not to have looked for it."""
    incomplete: Array = field(default_factory=_no_visits)
    """The visits that found it only on an incomplete list."""
    on_walks: bool = False
    """Whether transect walks count it."""
    is_benchmark: bool = False
    """Whether it is one of some chosen benchmarks."""


class VisitRows:
    """All species' rows, with the number of the visit that each belongs to."""

    def __init__(
        self, records: pd.DataFrame, n_species: int, *, weekly: bool, by_observer: bool, whole_days: bool = False
    ) -> None:
        """Group the rows into visits.

        With `by_observer`, each source and recorder makes visits of its own. Without it, `whole_days` pools a day's
        replicates. `weekly` pools days and replicates.
        """
        observers = [name for name in (SOURCE, RECORDER) if by_observer and name in records]
        pools_replicates = weekly or (whole_days and not by_observer)
        replicates = [REPLICATE] if REPLICATE in records and not pools_replicates else []
        if weekly and observers:
            records = _sorted_within_weeks(records, observers)
        self.records = records
        self.by_observer = by_observer
        self.n_species = n_species
        self.species = records["species"].to_numpy()
        day = records["day"].to_numpy()
        self.day = (7 * week_of(day) - 6).astype(day.dtype) if weekly else day
        self.opens_cell_year = opens_run(*self._codes("year", "cell"))
        self.opens = self.opens_cell_year | opens_run(self.day, *self._codes(*replicates, *observers))
        self.n_visits = int(self.opens.sum())
        self.visit = np.cumsum(self.opens, dtype=np.int32) - 1

    @property
    def is_plain(self) -> bool:
        """Whether every row is a presence on a casual list."""
        return OUTCOME not in self.records and SCOPE not in self.records

    @cached_property
    def seen(self) -> list[Array]:
        """The visits on which each species was detected."""
        if OUTCOME not in self.records:
            return _visits_by_species(self.visit, self.species, self.n_species)
        return self._by_species(self._outcome == Outcome.PRESENT)

    def searches(self) -> list[SpeciesSearches]:
        """Return what else the rows say of each species."""
        if self.is_plain:
            return [SpeciesSearches()] * self.n_species
        is_sought = self._outcome != Outcome.UNSOUGHT
        missed = self._by_species(self._outcome == Outcome.ABSENT)
        surveyed = self._by_species(is_sought & self._has_scope(Scope.SURVEYED, Scope.LISTED))
        unsought = self._unsought()
        incomplete = self._found_only_on_incomplete()
        on_walks = np.isin(np.arange(self.n_species), self.species[self._has_scope(Scope.WALK)])
        return [
            SpeciesSearches(
                missed=missed[code],
                surveyed=surveyed[code],
                unsought=unsought[code],
                incomplete=incomplete[code],
                on_walks=bool(is_counted),
            )
            for code, is_counted in enumerate(on_walks)
        ]

    def with_scope(self, scope: Scope) -> Array | None:
        """Return whether each visit has a row of this scope, or None if none has."""
        rows = self._has_scope(scope)
        return self._any(rows) if rows.any() else None

    def against_all(self, benchmarks: list[int] | None) -> Array:
        """Return whether each visit counts against every species. A casual list must have one of any `benchmarks`."""
        is_casual = self._is_casual_presence()
        if benchmarks is not None:
            is_casual &= np.isin(self.species, benchmarks)
        return self._any(is_casual | self._has_scope(Scope.COMPLETE))

    def on_one_benchmark(self, benchmarks: list[int]) -> Array:
        """Return whether each visit has found just one of these species."""
        found = np.concatenate([_no_visits(), *(self.seen[code] for code in benchmarks)])
        return np.bincount(found, minlength=self.n_visits) == 1

    def n_written(self) -> Array | None:
        """Count each visit's species with a presence or an absence, or return None if that is its list's length."""
        if self.is_plain:
            return None
        is_written = (self._outcome != Outcome.UNSOUGHT) & (self._scope != Scope.PARTIAL)
        return np.bincount(np.concatenate(self._by_species(is_written)), minlength=self.n_visits).astype(np.int16)

    def column(self, name: str) -> Array | pd.Categorical:
        """Return a column's value for each visit. A categorical keeps only the labels that are used."""
        values = largest_in_runs(self.records[name], np.flatnonzero(self.opens))
        if isinstance(values, pd.Categorical):
            is_used = np.bincount(values.codes[values.codes >= 0], minlength=len(values.categories)) > 0
            return values.set_categories(values.categories[is_used])
        return values if values.dtype == object else values.astype(float, copy=False)

    def recorders(self) -> Array | None:
        """Return each visit's recorder, numbered from 0 among these rows, or None if the visits have none."""
        if not self.by_observer or RECORDER not in self.records:
            return None
        recorder = self.records[RECORDER].to_numpy()[self.opens]
        is_used = np.bincount(recorder[recorder >= 0]) > 0
        renumbered = np.append(np.cumsum(is_used) - 1, -1).astype(np.int32)
        return renumbered[recorder]

    @cached_property
    def _outcome(self) -> Array:
        return self._filled(OUTCOME, Outcome.PRESENT)

    @cached_property
    def _scope(self) -> Array:
        return self._filled(SCOPE, Scope.CASUAL)

    def _filled(self, name: str, default: int) -> Array:
        if name in self.records:
            return self.records[name].to_numpy()
        return np.full(len(self.records), default, np.int8)

    def _codes(self, *names: str) -> list[Array]:
        return [codes_of(self.records[name]) for name in names]

    def _has_scope(self, *scopes: Scope) -> Array:
        return np.isin(np.arange(len(Scope)), scopes)[self._scope]

    def _is_casual_presence(self) -> Array:
        return (self._outcome == Outcome.PRESENT) & self._has_scope(Scope.CASUAL, Scope.SURVEYED)

    def _any(self, rows: Array) -> Array:
        """Return whether each visit has any of these rows (a mask)."""
        found = np.zeros(self.n_visits, bool)
        found[self.visit[rows]] = True
        return found

    def _by_species(self, rows: Array) -> list[Array]:
        rows = rows & (self.species != NO_SPECIES)
        return _visits_by_species(self.visit[rows], self.species[rows], self.n_species)

    def _found_only_on_incomplete(self) -> list[Array]:
        on_others = self._by_species((self._outcome == Outcome.PRESENT) & (self._scope != Scope.PARTIAL))
        return [np.setdiff1d(seen, fair, assume_unique=True) for seen, fair in zip(self.seen, on_others, strict=True)]

    def _unsought(self) -> list[Array]:
        """Return, for each species, the visits on which every list that would count against it did not look for it."""
        is_unsought = self._outcome == Outcome.UNSOUGHT
        if not is_unsought.any():
            return [_no_visits()] * self.n_species
        list_of_row = list_numbers(self.records)
        opens_list = opens_run(list_of_row)
        counts = np.zeros(int(opens_list.sum()), bool)
        counts[list_of_row[self._is_casual_presence() | self._has_scope(Scope.WALK, Scope.COMPLETE)]] = True
        n_counting = np.bincount(self.visit[opens_list][counts], minlength=self.n_visits)
        rows = is_unsought & counts[list_of_row]
        pairs = self.visit[rows].astype(np.int64) * self.n_species + self.species[rows]
        pairs, n_lists = np.unique(pairs, return_counts=True)
        visit, species = np.divmod(pairs, self.n_species)
        on_every_list = n_lists == n_counting[visit]
        return _visits_by_species(visit[on_every_list].astype(np.int32), species[on_every_list], self.n_species)


def opens_run(*keys: Array) -> Array:
    """Return whether each row is the first, or differs from the one before it in any key."""
    opens = np.zeros(len(keys[0]), bool)
    opens[:1] = True
    for key in keys:
        opens[1:] |= key[1:] != key[:-1]
    return opens


def list_numbers(records: pd.DataFrame) -> Array:
    """Return the number of each row's list. A list's rows must lie together."""
    keys = [codes_of(records[name]) for name in ("year", "cell", "day", *LIST_KEYS) if name in records]
    return np.cumsum(opens_run(*keys), dtype=np.int32) - 1


def codes_of(column: pd.Series) -> Array:
    """Return a column's numbers, which for labels are their codes."""
    return column.array.codes if isinstance(column.array, pd.Categorical) else column.to_numpy()


def largest_in_runs(column: pd.Series, starts: Array) -> Array | pd.Categorical:
    """Return each run's largest number or last label, so that the order of its rows does not matter."""
    if pd.api.types.is_numeric_dtype(column):
        return np.fmax.reduceat(column.to_numpy(), starts)
    labels = pd.Categorical(column)
    last = pd.Categorical.from_codes(np.maximum.reduceat(labels.codes, starts), dtype=labels.dtype)
    return last if isinstance(column.array, pd.Categorical) else last.to_numpy()


def _sorted_within_weeks(records: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    week = week_of(records["day"].to_numpy())
    cell_week = np.cumsum(opens_run(records["year"].to_numpy(), records["cell"].to_numpy(), week), dtype=np.int32)
    return records.take(np.lexsort([*(codes_of(records[name]) for name in reversed(keys)), cell_week]))


def _visits_by_species(visit: Array, species: Array, n_species: int) -> list[Array]:
    """Return each species' distinct visits, from the records' visits, which are sorted, and their species."""
    order = np.argsort(species.astype(np.min_scalar_type(n_species)), kind="stable")
    with_repeats = np.split(visit[order], run_starts(species[order], n_species)[1:-1])
    return [numbers[np.diff(numbers, prepend=-1) > 0] for numbers in with_repeats]
