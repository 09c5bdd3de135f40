"""The coverage of sites that each have a normal mixture of their own."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from voltine.abundance.counts import Counts
from voltine.abundance.season.site_curves.coverage_kernel import covered_shares
from voltine.abundance.season.site_curves.terms import Terms
from voltine.abundance.season.site_curves.tiles import LANES
from voltine.inference.arrays import Array


@dataclass(frozen=True)
class SiteCoverage:
    """Some counts' curves and visits, cut into tiles."""

    counts: Counts
    terms: Terms
    columns: Array
    """On (tile, term, lane)."""
    exposure: Array
    """On (tile, week, lane)."""

    @classmethod
    def of(cls, counts: Counts, terms: Terms, exposure: Array) -> Self:
        """Prepare the counts, whose `exposure` is the effort on (entry, week)."""
        return cls(counts, terms, _tiled(terms.columns), _tiled(exposure))

    def shares(self, theta: Array) -> Array:
        """Return the coverage on (problem, entry). It is NaN where a curve is out of the kernel's range."""
        terms = self.terms
        shares = covered_shares(
            theta,
            terms.slot,
            terms.parameter,
            self.columns,
            self.exposure,
            self.counts.is_covered,
            terms.n_broods,
            self.counts.times.mean(),
        )
        return shares.reshape(len(theta), len(self.columns) * LANES)[:, : len(self.counts)]


def _tiled(by_site: Array) -> Array:
    """Rearrange (site, column) as (tile, column, lane). The last site is repeated, to fill its tile."""
    n_tiles = -(-len(by_site) // LANES)
    sites = np.arange(n_tiles * LANES).clip(max=len(by_site) - 1)
    return np.ascontiguousarray(by_site[sites].reshape(n_tiles, LANES, -1).mT)
