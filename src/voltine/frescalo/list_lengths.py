"""A second measure of effort, which does not level off as the benchmarks do: the number of species recorded."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from voltine.frescalo.neighbourhoods import Neighbourhoods, Presences
from voltine.frescalo.time_factors import Chances
from voltine.inference.arrays import Array


@dataclass(frozen=True, kw_only=True)
class ListLengths:
    """How many species each site has in each period, and how far that tells of its effort."""

    n_recorded: Array
    """On (period, site)."""
    richness: Array
    reliability: float
    """The share of the differences between sites that is effort, and not the luck of what was found."""

    @classmethod
    def of(cls, presences: Presences, neighbourhoods: Neighbourhoods, is_searched: Array) -> Self:
        """Count the species, and judge the counts by how well those of two halves of the species agree."""
        counted = np.flatnonzero(neighbourhoods.is_counted)
        commonest_first = counted[np.argsort(-neighbourhoods.frequency[:, counted].sum(axis=0).round(9), kind="stable")]
        halves = [presences.count(np.isin(presences.species, commonest_first[start::2])) for start in (0, 1)]
        one, other = (_within_periods(np.log((half + 0.25) / neighbourhoods.richness), is_searched) for half in halves)
        spread = np.sqrt((one @ one) * (other @ other))
        correlation = max(one @ other / spread, 0) if spread > 0 else 0
        reliability = 2 * correlation / (1 + correlation)  # Spearman and Brown's, for the two halves together
        return cls(n_recorded=halves[0] + halves[1], richness=neighbourhoods.richness, reliability=float(reliability))

    def log_effort(self, chances: Chances, *, is_counted: bool) -> Array:
        """Estimate the log effort in each of a species' searched sites and periods, from the other species found there.

        Each is drawn towards its period's mean as far as it is unreliable. Otherwise the luck in it would hide the
        effect of effort, and a rise in effort between the periods would pass for a rise in the species.
        """
        is_searched = chances.exposure > 0
        n_others = self.n_recorded[:, chances.sites] - chances.recorded * is_counted
        length = np.log((n_others + 0.5) / self.richness[chances.sites])
        return length[is_searched] - (1 - self.reliability) * _within_periods(length, is_searched)


def _within_periods(values: Array, is_searched: Array) -> Array:
    """Return each searched site's difference from the mean of its period's."""
    period = np.nonzero(is_searched)[0]
    searched = values[is_searched]
    return searched - np.bincount(period, searched)[period] / np.bincount(period)[period]
