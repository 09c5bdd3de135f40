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
from voltine.occupancy.study import Study
from voltine.occupancy.visits import Sightings, Visits
from voltine.scheme.regions import Regions
from voltine.scheme.views import View, view_numbers
from voltine.store.packing import digest
from voltine.store.work.archive import Archive
from voltine.store.work.covariates import Gridded

if TYPE_CHECKING:
    from voltine.readers.tables.records.clean import CleanRecords


@dataclass(frozen=True, kw_only=True)
class Visited:
    """The visits of one view of the records."""

    view: View
    visits: Visits
    seen: dict[str, Array]
    """The visits on which each species that it analyses was seen."""


@dataclass(frozen=True, kw_only=True)
class Located:
    """The records that show where a species lives, even if they cannot serve the models."""

    points: pd.DataFrame
    """Has `species` as a number in `names`, and `year`, `x` and `y` in the grid's CRS."""
    names: list[str]


def record_members(records: "CleanRecords", visited: list[Visited]) -> Iterator[tuple[str, Any]]:
    """Yield the members of the work file that `Recorded` reads."""
    yield "grid", records.grid
    yield "located", Located(points=records.located, names=records.located_species)
    yield "views", [one.view for one in visited]
    for number, one in enumerate(visited):
        yield f"visits/{number}", one.visits
        yield f"years/{number}", np.unique(one.visits.year).tolist()
        for name, seen in one.seen.items():
            yield f"seen/{records.species.index(name)}", seen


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
        self._archive = archive
        self._view_of = view_numbers(self.views)
        self._visits = functools.lru_cache(2)(lambda number: archive[f"visits/{number}"])

    @functools.cached_property
    def grid(self) -> Grid:
        """The grid whose cells the visits are to."""
        return self._archive["grid"]

    def located(self) -> Located:
        """Read the records that give each species' range."""
        return self._archive["located"]

    @property
    def shared_visits(self) -> Visits:
        """The visits of the first view, which all species but the sensitive ones are analysed with."""
        return self._visits(0)

    @property
    def public_visits(self) -> Visits | None:
        """The visits that may be shown, which are none if every species is sensitive."""
        return self.shared_visits if self.views[0].is_public else None

    def view_of(self, species: str) -> int:
        """Return the number of a species' view. Species with the same number have the same visits."""
        return self._view_of[species]

    def is_sensitive(self, species: str) -> bool:
        return not self.views[self.view_of(species)].is_public

    def visits_of(self, species: str) -> Visits:
        return self._visits(self.view_of(species))

    def years_of(self, species: str) -> list[int]:
        """List the years in which a species has visits."""
        return self._archive[f"years/{self.view_of(species)}"]

    def seen(self, species: str) -> Array:
        """Return the numbers of the visits on which a species was seen."""
        return self._archive[f"seen/{self.species.index(species)}"]

    def cells_of(self, species: str) -> Array:
        """Return the cell of each of a species' detections."""
        return self.visits_of(species).cell[self.seen(species)]

    def sightings(self, species: str, inside: Array | None = None) -> Sightings:
        return Sightings(self.visits_of(species), self.seen(species), inside)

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
