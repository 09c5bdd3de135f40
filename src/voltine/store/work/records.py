"""The cleaned records, as later stages read them."""

import numpy as np

from voltine.inference.arrays import Array
from voltine.occupancy.study import Study
from voltine.occupancy.visits import Sightings, Visits
from voltine.scheme.regions import Regions
from voltine.store.folder import ResultFolder
from voltine.store.packing import digest
from voltine.store.work.archive import Archive
from voltine.store.work.covariates import Gridded


class Recorded:
    """All the visits, and a species at a time its place in them."""

    def __init__(self, folder: ResultFolder) -> None:
        self._archive = archive = Archive(folder.archive("records"))
        self.species: list[str] = archive["species"]
        self.years: list[int] = archive["years"]
        self.visits: Visits = archive["visits"]

    def seen(self, species: str) -> Array:
        """The visits on which a species was seen."""
        return self._archive[f"seen/{self.species.index(species)}"]

    def sightings(self, species: str, inside: Array | None = None) -> Sightings:
        return Sightings(self.visits, self.seen(species), inside)

    def study(self, gridded: Gridded) -> Study:
        """The visits with the grid, as the occupancy models take them."""
        return Study(
            visits=self.visits,
            centres=np.column_stack(gridded.grid.centres()),
            regions=Regions.of(gridded.region_sets, len(gridded.grid.cells)),
            landscape=gridded.landscape,
            yearly_covariates=gridded.yearly,
            digest=digest,
        )
