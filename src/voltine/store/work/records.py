"""The cleaned records, as later stages read them."""

import functools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from voltine.inference.arrays import Array
from voltine.occupancy.study import Study
from voltine.occupancy.visits import Sightings, Visits
from voltine.scheme.regions import Regions
from voltine.scheme.views import View, view_numbers
from voltine.store.folder import ResultFolder
from voltine.store.packing import digest
from voltine.store.work.archive import Archive
from voltine.store.work.covariates import Gridded


@dataclass(frozen=True, kw_only=True)
class Visited:
    """The visits of one view of the records."""

    view: View
    visits: Visits
    seen: dict[str, Array]
    """The visits on which each species that it analyses was seen."""


def visit_members(species: list[str], visited: list[Visited]) -> Iterator[tuple[str, Any]]:
    """What `Recorded` reads."""
    yield "views", [one.view for one in visited]
    for number, one in enumerate(visited):
        yield f"visits/{number}", one.visits
        yield f"years/{number}", np.unique(one.visits.year).tolist()
        yield from ((f"seen/{species.index(name)}", seen) for name, seen in one.seen.items())


class Recorded:
    """The visits that each species is analysed with, and its place in them."""

    def __init__(self, folder: ResultFolder) -> None:
        self._archive = archive = Archive(folder.archive("records"))
        self.species: list[str] = archive["species"]
        self.views: list[View] = archive["views"]
        self._view_of = view_numbers(self.views)
        self._visits = functools.lru_cache(2)(lambda number: archive[f"visits/{number}"])

    @property
    def shared_visits(self) -> Visits:
        """The visits of the first view, which all species but the sensitive ones are analysed with."""
        return self._visits(0)

    @property
    def public_visits(self) -> Visits | None:
        """The visits that may be shown, which are none if every species is sensitive."""
        return self.shared_visits if self.views[0].is_public else None

    def view_of(self, species: str) -> int:
        """Species with the same number have the same visits."""
        return self._view_of[species]

    def is_sensitive(self, species: str) -> bool:
        return not self.views[self.view_of(species)].is_public

    def visits_of(self, species: str) -> Visits:
        return self._visits(self.view_of(species))

    def years_of(self, species: str) -> list[int]:
        """The years in which it has visits."""
        return self._archive[f"years/{self.view_of(species)}"]

    def seen(self, species: str) -> Array:
        """Those of its visits on which a species was seen."""
        return self._archive[f"seen/{self.species.index(species)}"]

    def cells_of(self, species: str) -> Array:
        """The cell of each of its detections."""
        return self.visits_of(species).cell[self.seen(species)]

    def sightings(self, species: str, inside: Array | None = None) -> Sightings:
        return Sightings(self.visits_of(species), self.seen(species), inside)

    def study(self, view: int, gridded: Gridded) -> Study:
        """A view's visits with the grid, as the occupancy models take them."""
        return Study(
            visits=self._visits(view),
            centres=np.column_stack(gridded.grid.centres()),
            regions=Regions.of(gridded.region_sets, len(gridded.grid.cells)),
            landscape=gridded.landscape,
            yearly_covariates=gridded.yearly,
            digest=digest,
        )
