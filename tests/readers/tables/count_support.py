"""Reading a config's counts, and seeing one species' visits as the models do."""

import pandas as pd

from voltine.config import parse
from voltine.config.base import Years
from voltine.preparation.counts import CountSettings, clean_counts
from voltine.readers.tables.counts.views import footprint_of
from voltine.scheme.views import view_numbers
from voltine.store.packing import pack, unpack
from voltine.store.work.counts import Transects, count_members


class ReadCounts:
    """The counts of a config, with the keys of `counts` as keywords."""

    def __init__(self, path, season=None, sensitive=(), **keys):
        config = parse({"counts": {"path": path} | keys, "season": season, "species": {"sensitive": list(sensitive)}})
        self.clean, self.views = clean_counts(CountSettings.of(config), None)
        members = count_members(self.clean, self.views, footprint_of(self.clean, self.views[0]))
        self.packed = {name: pack(value) for name, value in [*members, ("species", self.clean.species)]}
        self.said = " ".join(self.clean.ledger.guesses)
        self.warned = " ".join(self.clean.ledger.all_warnings())

    def transects(self, species):
        archive = {name: unpack(content) for name, content in self.packed.items()}
        view = view_numbers(self.clean.views)[species]
        return Transects(archive, None, view, *archive[f"{view}/shown"])

    def visits(self, species="A"):
        return self.transects(species).frames(species, Years(), ())[0]

    def totals(self, species="A"):
        return self.transects(species).frames(species, Years(), ())[1]

    def counts(self, species="A"):
        """The count of each visit and total that counts for a species, in order of year, site and day."""
        return pd.concat([self.visits(species)["count"], self.totals(species)["count"]]).tolist()
