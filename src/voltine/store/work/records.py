"""The cleaned records, as later stages read them."""

from voltine.inference.arrays import Array
from voltine.occupancy.visits import Sightings, Visits
from voltine.store.folder import ResultFolder
from voltine.store.work.archive import Archive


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

    def sightings(self, species: str) -> Sightings:
        return Sightings(self.visits, self.seen(species))
