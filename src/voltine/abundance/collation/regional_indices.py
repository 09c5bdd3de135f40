"""Collate a species' site-years for each region, and again for every bootstrap replicate."""

from dataclasses import dataclass

import numpy as np
from scipy.special import gammaincinv

from voltine.abundance.collation.site_years import SiteYears
from voltine.abundance.collation.year_effects import Collation, centred
from voltine.inference.arrays import Array, blocks
from voltine.inference.streams import keys
from voltine.inference.tasks import Plan


@dataclass(frozen=True, kw_only=True)
class Collated:
    """Arrays on (region, year), or on site-years.

    The first region is the national one. An index of 0 has a log of −∞.
    """

    index: Array
    per_km: Array
    log10_index: Array
    replicates: Array
    count_limits: Array
    """On (2, region, year): the limits of `log10_index` from the year's number of individuals alone."""
    n_colonies: Array
    """The surveyed sites that have ever held the species."""
    totals: Array
    coverage: Array


@dataclass(frozen=True, kw_only=True)
class _Estimate:
    """One region's. Year effects times a level give an index."""

    effects: Array
    level: float = np.nan
    level_per_km: float = np.nan
    log_limits: Array


def collate(site_years: SiteYears, membership: Array, kilometres: Array, min_sites: int) -> Plan[Collated]:
    """`membership` says whether each site-year is in each region. `kilometres` has each site's length, or NaN."""
    names = site_years.sites
    site = site_years.site_of_entry
    year = site_years.year_of_entry
    n_years = len(site_years.years)
    totals, exposure = site_years.inputs(slice(0, 1), np.ones((1, len(names))))
    surveyed = membership & (exposure > 0)
    colonies = np.array([np.bincount(site, inside * site_years.totals, len(names)) > 0 for inside in surveyed])
    n_colonies = np.array([np.bincount(year[counted], minlength=n_years) for counted in surveyed & colonies[:, site]])
    indexed = membership & (n_colonies >= min_sites)[:, year]
    collations = [site_years.collation(chosen) for chosen in indexed]
    estimates = [
        _estimate(site_years, collation, chosen, totals, exposure, kilometres)
        for collation, chosen in zip(collations, indexed, strict=True)
    ]
    effects = np.array([one.effects for one in estimates])
    influence = {
        region: collation.influence(effects[region, None], totals, exposure)
        for region, collation in enumerate(collations)
        if len(collation.sites)
    }

    def finish(replicates: Array) -> Collated:
        log10_index, spread = centred(effects, replicates.reshape(-1, *effects.shape))
        finite = np.isfinite(effects)
        centre = np.where(finite, effects, 0).sum(axis=1) / np.maximum(finite.sum(axis=1), 1)
        return Collated(
            index=np.exp(effects) * [[one.level] for one in estimates],
            per_km=np.exp(effects) * [[one.level_per_km] for one in estimates],
            log10_index=log10_index,
            replicates=spread.astype(np.float32),
            count_limits=2 + (np.stack([one.log_limits for one in estimates], axis=1) - centre[:, None]) / np.log(10),
            n_colonies=n_colonies,
            totals=totals[0] / site_years.scale_of_exposure,
            coverage=exposure[0] / site_years.scale_of_exposure,
        )

    shared = _Replication(site_years, collations, effects, keys(names), influence)
    return Plan(finish, _Replication.block, (shared,), site_years.settings.replicates, block_size=256)


def _estimate(
    site_years: SiteYears, collation: Collation, chosen: Array, totals: Array, exposure: Array, kilometres: Array
) -> _Estimate:
    names = site_years.sites
    site = site_years.site_of_entry
    year = site_years.year_of_entry
    if not len(collation.sites):
        return _Estimate(effects=np.full(collation.n_years, np.nan), log_limits=np.full((2, collation.n_years), np.nan))
    effects = collation.effects(totals, exposure, np.ones((1, len(names))))[0]
    site_effects = np.zeros(len(names))
    site_effects[collation.sites] = collation.site_effects(effects[None], totals, exposure)[0]
    counted = chosen & ~np.isnan(effects)[year] & (exposure[0] > 0)
    # A site that saw only the tail of one flight curve has an enormous effect, so it counts in part.
    coverage = (exposure[0] / site_years.scale_of_exposure)[counted]
    weight = np.minimum(np.bincount(site[counted], coverage, len(names)), 1)
    measured = (weight > 0) & np.isfinite(kilometres)
    per_effect = (site_effects[site] * exposure[0])[counted]
    return _Estimate(
        effects=effects,
        level=(site_effects[collation.sites] @ weight[collation.sites]) / (weight.sum() + 1e-300),
        level_per_km=float(weight @ (site_effects * measured))
        / (float(weight[measured] @ kilometres[measured]) or np.nan),
        log_limits=_count_limits(effects, year[counted], totals[0, counted], per_effect, len(collation.sites)),
    )


def _count_limits(effects: Array, year: Array, totals: Array, per_effect: Array, n_sites: int) -> Array:
    """Exact Poisson limits of the log year effects, with individuals counted in clumps as large as the dispersion.

    They serve the years in which the sites' resamples cannot: those with no individuals, or with all at a few sites.
    """
    fitted = per_effect * np.exp(effects[year])
    freedom = (fitted > 0).sum() - n_sites - np.isfinite(effects).sum() + 1
    misfit = ((totals - fitted)[fitted > 0] ** 2 / fitted[fitted > 0]).sum()
    counted, exposed = (np.bincount(year, values, len(effects)) for values in (totals, per_effect))
    clump = max(misfit / freedom, 1) if freedom > 0 else 1.0
    clump = np.where(counted > 0, np.minimum(clump, np.maximum(counted, 1)), clump)
    with np.errstate(all="ignore"):
        limits = np.nan_to_num(gammaincinv(counted / clump + [[0], [1]], [[0.025], [0.975]]))
        return np.where(np.isnan(effects), np.nan, np.log(limits * clump / exposed))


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
                totals, exposure = self.site_years.inputs(slice(first + piece.start, first + piece.stop), weights)
            for region, influence in self.influence.items():
                collation, estimate = self.collations[region], self.effects[region]
                step = (weights[:, collation.sites] - 1) @ influence
                found[piece, region] = (
                    collation.effects(totals, exposure, weights, estimate + step.clip(-1, 1))
                    if refit
                    else estimate + step
                )
        return found
