"""Collate a species' site-years for each region, and again for every bootstrap replicate."""

from dataclasses import dataclass

import numpy as np

from voltine.abundance.collation.site_years import SiteYears
from voltine.abundance.collation.year_effects import Collation, centred
from voltine.inference.arrays import Array, blocks
from voltine.inference.streams import keys
from voltine.inference.tasks import Plan


@dataclass(frozen=True)
class Collated:
    """Arrays on (region, year) or on entries. The first region is the national one."""

    index: Array
    log10_index: Array
    replicates: Array
    n_positive: Array
    min_sites: int
    totals: Array
    coverage: Array


def collate(site_years: SiteYears, membership: Array, min_sites: int) -> Plan[Collated]:
    """`membership` says whether each entry is in each region."""
    (names, site), (years, year), settings = site_years.sites, site_years.years, site_years.settings
    everyone = np.ones((1, len(names)))
    totals, coverage = site_years.inputs(slice(0, 1), everyone)
    positive = (site_years.totals > 0) & (coverage[0] > 0)
    n_positive = np.array([np.bincount(year[inside & positive], minlength=len(years)) for inside in membership])
    collations = [
        site_years.collation(inside & (enough >= min_sites)[year])
        for inside, enough in zip(membership, n_positive, strict=True)
    ]
    effects, index = np.full((2, len(membership), len(years)), np.nan)
    influence = {}
    for region, collation in enumerate(collations):
        if len(collation.sites):
            effects[region] = collation.effects(totals, coverage, everyone)[0]
            influence[region] = collation.influence(effects[region, None], totals, coverage)
            counted = membership[region] & np.isfinite(effects[region])[year] & (coverage[0] > 0)
            # A site that saw only the tail of one flight curve has an enormous effect, so it counts in part.
            weight = np.minimum(np.bincount(site[counted], coverage[0, counted], len(names)), 1)
            site_effects = collation.site_effects(effects[region, None], totals, coverage)[0]
            index[region] = np.exp(effects[region]) * (site_effects @ weight[collation.sites]) / (weight.sum() + 1e-300)

    def finish(replicates: Array) -> Collated:
        log10_index, spread = centred(effects, replicates.reshape(-1, *effects.shape))
        return Collated(index, log10_index, spread.astype(np.float32), n_positive, min_sites, totals[0], coverage[0])

    shared = _Replication(site_years, collations, effects, keys(names), influence)
    return Plan(finish, _Replication.block, (shared,), settings.replicates, block_size=256)


@dataclass(frozen=True)
class _Replication:
    site_years: SiteYears
    collations: list[Collation]
    effects: Array
    site_keys: Array
    influence: dict[int, Array]
    """For each region with sites, what gives a replicate's first Newton step."""

    def block(self, block: slice) -> Array:
        """Log year effects on (replicate, region, year)."""
        all_weights = self.site_years.settings.resampling.weights(self.site_keys, block)
        found = np.full((len(all_weights), *self.effects.shape), np.nan)
        for piece in blocks(len(all_weights), 128):
            weights, first = all_weights[piece], 1 + block.start
            if refit := self.site_years.settings.intervals == "bootstrap":
                totals, coverage = self.site_years.inputs(slice(first + piece.start, first + piece.stop), weights)
            for region, influence in self.influence.items():
                collation, estimate = self.collations[region], self.effects[region]
                step = (weights[:, collation.sites] - 1) @ influence
                found[piece, region] = (
                    collation.effects(totals, coverage, weights, estimate + step.clip(-1, 1))
                    if refit
                    else estimate + step
                )
        return found
