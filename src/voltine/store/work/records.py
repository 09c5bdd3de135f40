"""The cleaned records, as later stages read them."""

import functools
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

from voltine.covariates.grid import Grid
from voltine.inference.arrays import Array
from voltine.occupancy.rows import SpeciesSearches
from voltine.occupancy.sightings import Sightings
from voltine.occupancy.study import Study
from voltine.occupancy.visits import Visits
from voltine.readers.tables.records.columns import RecordColumns
from voltine.scheme.regions import Regions
from voltine.scheme.surveyed_years import OF_RECORDS, YearOfVisits, surveyed_years
from voltine.scheme.views import View, view_numbers
from voltine.store.packing import digest
from voltine.store.work.archive import Archive
from voltine.store.work.covariates import Gridded

if TYPE_CHECKING:
    from voltine.frescalo.squares import SquareRecords
    from voltine.readers.tables.records.clean import CleanRecords

_POOLED = "pooled"
_BY_OBSERVER = "by observer"


@dataclass(frozen=True, kw_only=True)
class Visited:
    """The visits of one view of the records, with all sources and recorders together."""

    view: View
    visits: Visits
    seen: dict[str, Array]
    """The visits on which each species that it analyses was seen."""
    searches: dict[str, SpeciesSearches]
    by_observer: "Visited | None" = None
    """The same with a visit for each source and recorder, and with the carried columns, if that differs."""

    def sightings(self, species: str, *, by_observer: bool = False, with_incomplete: bool = False) -> Sightings:
        """Return a species' place in the pooled visits, or in those of each source and recorder."""
        chosen = self.by_observer if by_observer and self.by_observer else self
        return Sightings(
            chosen.visits, chosen.seen[species], searches=chosen.searches[species], with_incomplete=with_incomplete
        )

    def years_of(self, species: str) -> list[int]:
        """List the years in which a species has visits. A survey of other species alone gives it none."""
        if self.visits.n_written is None:
            return self.years
        return self.sightings(species).years() or self.years

    @functools.cached_property
    def years(self) -> list[int]:
        """The years that have visits."""
        return np.unique(self.visits.year).tolist()


@dataclass(frozen=True, kw_only=True)
class Located:
    """The records that show where a species lives, even if they cannot serve the models."""

    points: pd.DataFrame
    """Has `species` as a number in `names`, `year`, `x` and `y` in the grid's CRS, `side` and `is_inside`.

    A record of a range of years has its last as `year`, and `first_year` too.
    """
    names: list[str]
    written_crs: str | None
    """The CRS in which most of the places were written."""
    has_map: bool
    """Whether the grid is a study area, and not just the cells that have records."""


def years_with_visits(visited: list[Visited]) -> list[int]:
    """List the years in which any view has a visit."""
    return sorted({year for one in visited for year in one.years})


def record_members(records: "CleanRecords", visited: list[Visited]) -> Iterator[tuple[str, Any]]:
    """Yield the members of the work file that `Recorded` reads."""
    yield "grid", records.grid
    located = Located(
        points=records.located, names=records.located_species, written_crs=records.written_crs, has_map=records.has_map
    )
    yield "located", located
    yield "squares", records.squares
    yield "views", [one.view for one in visited]
    yield "columns", records.columns
    yield "has observers", any(one.by_observer for one in visited)
    yield "years of species", {name: one.years_of(name) for one in visited for name in one.seen}
    for number, one in enumerate(visited):
        yield from _visit_members(_POOLED, number, one, records.species)
        if one.by_observer:
            yield from _visit_members(_BY_OBSERVER, number, one.by_observer, records.species)


def _visit_members(folder: str, number: int, visited: Visited, species: list[str]) -> Iterator[tuple[str, Any]]:
    yield f"{folder}/visits/{number}", visited.visits
    for name, seen in visited.seen.items():
        yield f"{folder}/seen/{species.index(name)}", seen
        yield f"{folder}/searches/{species.index(name)}", visited.searches[name]


class Recorded:
    """The visits that each species is analysed with, and its place in them."""

    @classmethod
    def read_optional(cls, path: Path | None) -> Self | None:
        """Open the records' work file, if the run has records."""
        return cls(path) if path else None

    def __init__(self, path: Path) -> None:
        archive = Archive(path)
        self.species: list[str] = archive["species"]
        self.years: list[int] = archive["years"]
        self.views: list[View] = archive["views"]
        self.columns: RecordColumns = archive["columns"]
        self._archive = archive
        self._view_of = view_numbers(self.views)
        self._visits = functools.lru_cache(2)(lambda number: archive[f"{_POOLED}/visits/{number}"])
        self._observers_visits = functools.lru_cache(2)(lambda number: archive[f"{_BY_OBSERVER}/visits/{number}"])

    @property
    def carried(self) -> tuple[str, ...]:
        """The names of the columns that the visits of each source and recorder carry, which a formula may read."""
        return self.columns.carried

    @functools.cached_property
    def grid(self) -> Grid:
        """The grid whose cells the visits are to."""
        return self._archive["grid"]

    def located(self) -> Located:
        """Read the records that give each species' range."""
        return self._archive["located"]

    def last_year_of(self, year: Array) -> int:
        """Return the year in which some records' years end, which a few after the surveyed years do not set."""
        if self.years:
            visits = self.shared_visits
            efforts = YearOfVisits.each(year=visits.year, site=visits.cell, day=visits.day)
            last = surveyed_years(efforts, OF_RECORDS).last
            if (year > last).sum() <= (year == last).sum():
                return last
        return int(year.max(initial=0))

    def squares(self) -> "SquareRecords | None":
        """Read the records as squares and periods, if the run has Frescalo."""
        return self._archive["squares"]

    @property
    def shared_visits(self) -> Visits:
        """The visits of the first view, which all species but the sensitive ones are analysed with."""
        return self._visits(0)

    @property
    def public_visits(self) -> Visits | None:
        """The visits that may be shown, if there are any. There are none if every species is sensitive."""
        return self.shared_visits if self.views[0].is_public and self.years else None

    def view_of(self, species: str) -> int:
        """Return the number of a species' view. Species with the same number have the same visits."""
        return self._view_of[species]

    def is_sensitive(self, species: str) -> bool:
        return not self.views[self.view_of(species)].is_public

    def visits_of(self, species: str) -> Visits:
        return self._visits(self.view_of(species))

    def years_of(self, species: str) -> list[int]:
        """List the years in which a species has visits."""
        return self._years_of_species[species]

    @functools.cached_property
    def _years_of_species(self) -> dict[str, list[int]]:
        return self._archive["years of species"]

    def seen(self, species: str) -> Array:
        """Return the numbers of the visits on which a species was seen."""
        return self._archive[f"{_POOLED}/seen/{self.species.index(species)}"]

    def cells_of(self, species: str) -> Array:
        """Return the cell of each of a species' detections."""
        return self.visits_of(species).cell[self.seen(species)]

    def sightings(
        self, species: str, inside: Array | None = None, *, by_observer: bool = False, with_incomplete: bool = False
    ) -> Sightings:
        """Return a species' place in the pooled visits, or in those of each source and recorder."""
        if by_observer and self._archive["has observers"]:
            folder = _BY_OBSERVER
            visits = self._observers_visits(self.view_of(species))
        else:
            folder = _POOLED
            visits = self.visits_of(species)
        code = self.species.index(species)
        seen = self._archive[f"{folder}/seen/{code}"]
        return Sightings(
            visits, seen, inside, self._archive[f"{folder}/searches/{code}"], with_incomplete=with_incomplete
        )

    def study(self, view: int, gridded: Gridded) -> Study:
        """Join a view's visits with the grid, as the occupancy models take them."""
        return Study(
            visits=self._visits(view),
            centres=np.column_stack(gridded.grid.centres()),
            regions=Regions.of(gridded.region_sets, len(gridded.grid.cells)),
            landscape=gridded.landscape,
            yearly_covariates=gridded.yearly,
            digest=digest,
        )
