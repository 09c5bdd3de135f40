"""Reading a config's records, and seeing one species' visits as the models do."""

import numpy as np
import pandas as pd

from voltine.config import parse
from voltine.preparation.records import RecordSettings, clean_records


class Read:
    """The records of a config in which every cell is kept."""

    def __init__(self, records, occupancy=None, **settings):
        self.config = parse({"records": records, "occupancy": {"min_years": 1} | (occupancy or {})} | settings)
        self.clean, self.visited = clean_records(RecordSettings.of(self.config), None)
        self.said = " ".join(self.clean.ledger.guesses)
        self.warned = " ".join(self.clean.ledger.warnings)

    def sightings(self, species, by_observer=True):
        (own,) = [one for one in self.visited if species in one.seen]
        with_incomplete = self.config.occupancy.for_species(species).uses_incomplete_lists
        return own.sightings(species, by_observer=by_observer, with_incomplete=with_incomplete)

    def visits(self, species, by_observer=True):
        """A row for each visit that counts for a species. Day 1 is 1 April."""
        sightings = self.sightings(species, by_observer)
        parts = []
        for year in np.unique(sightings.visits.year).tolist():
            found = sightings.history(year, None, np.random.default_rng(0), trimmed=False)
            flags = {name: getattr(found, name) for name in ("detected", "complete", "alone")}
            parts.append(pd.DataFrame(found.covariates | flags).assign(year=year))
            if sightings.visits.recorder is not None:
                parts[-1]["recorder"] = sightings.visits.recorder[found.numbers]
        return pd.concat(parts, ignore_index=True)

    def history(self, species, by_observer=True):
        """The day of each visit that counts for a species, and whether it was found."""
        visits = self.visits(species, by_observer)
        return list(zip(visits["day"], visits["detected"].astype(int), strict=True))

    def fates(self, source="records"):
        rows = self.clean.ledger.summary()
        return rows[rows["source"] == source].set_index("reason")["rows"].to_dict()


def on(day):
    """The usual square, and a day in April 2020."""
    return f"TL2181,2020-04-{day:02}"
