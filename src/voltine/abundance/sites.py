"""What an index needs to know of the sites, beyond their counts."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
import pandas as pd

from voltine.covariates.grid import NATIONAL
from voltine.errors import InputError, suggestion
from voltine.inference.arrays import Array
from voltine.scheme.regions import Regions, RegionSet


@dataclass(frozen=True)
class Sites:
    """`regions` follows `names`. A site that is not among them is in the national index only."""

    names: pd.Index
    regions: Regions
    kilometres: Mapping[Any, float] = field(default_factory=dict)
    """The mean length of each site's walks, where it is known."""
    site_weights: Mapping[Any, float] | None = None
    """How much of the land each site stands for, if they differ."""
    kinds: Mapping[Any, str] | None = None
    """Each site's habitat or other class, if each class has a trend of its own."""

    @classmethod
    def of(cls, region_sets: Sequence[Mapping[Any, str]], kilometres: Mapping[Any, float]) -> Self:
        """From one or more mappings of site to region."""
        names, sets = pd.Index(list(dict.fromkeys(site for one in region_sets for site in one))), []
        for number, region_of in enumerate(region_sets, 1):
            region, labels = pd.factorize(pd.Series([region_of.get(site) for site in names], dtype=object), sort=True)
            if NATIONAL in labels:
                raise InputError(f"No region may be called '{NATIONAL}': that name stands for all the sites.")
            sets.append(RegionSet(labels.tolist(), region, label=f"set {number}"))
        return cls(names, Regions.of(sets, len(names)), kilometres)

    def membership(self, sites: Array) -> Array:
        """Whether each of these sites is in each region, on (region, site), with the national one first."""
        place, inside = self.names.get_indexer(sites), np.zeros((len(self.regions.names), len(sites)), bool)
        inside[:, place >= 0] = self.regions.membership[self.regions.zone[place[place >= 0]]].T
        return np.vstack([np.ones(len(sites), bool), inside])

    def weights(self, given: Mapping[str, float]) -> Array:
        """Of each region, with 0 for the national one and those of other sets. Faulty weights are refused."""
        names = self.regions.names
        for name, weight in given.items():
            if name not in names:
                known = suggestion(name, names) or f" The regions are: {', '.join(names) or 'none'}."
                raise InputError(f"region_weights names '{name}', which is not a region with sites.{known}")
            if not 0 <= weight < np.inf:
                raise InputError(f"region_weights gives '{name}' the weight {weight}. It must be zero or more.")
        sets = {self.regions.set_of_region[names.index(name)] for name in given}
        if len(sets) > 1:
            raise InputError("region_weights mixes regions of different sets, which overlap. Keep to one set.")
        lacking = [
            name
            for name, one in zip(names, self.regions.set_of_region, strict=True)
            if one in sets and name not in given
        ]
        if lacking:
            raise InputError(f"region_weights lacks '{lacking[0]}'. Give it a weight, or 0 to leave it out.")
        if given and not any(given.values()):
            raise InputError("region_weights are all zero. Give at least one region a weight.")
        return np.array([0.0, *(given.get(name, 0) for name in names)])
