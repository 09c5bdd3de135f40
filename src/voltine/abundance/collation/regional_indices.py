"""Collate a species' site-years for each region, and again for every bootstrap replicate."""

from dataclasses import dataclass, replace

import numpy as np

from voltine.abundance.collation.collated import Collated
from voltine.abundance.collation.count_error import log_noise
from voltine.abundance.collation.region_estimate import Collating, RegionEstimate, estimate_region, panel_data
from voltine.abundance.collation.site_years import SiteYears
from voltine.abundance.collation.trend_terms import choose_changepoints
from voltine.abundance.collation.year_effects import Collation, centred
from voltine.inference.arrays import Array, blocks
from voltine.inference.streams import keys, stream
from voltine.inference.tasks import Plan


def collate(site_years: SiteYears, collating: Collating) -> Plan[Collated]:
    """Fit each region, and plan its replicates."""
    data = panel_data(site_years, collating)
    has_trend = collating.trend.has_trend
    supports = [data.support(inside, collating.min_sites, has_trend=has_trend) for inside in collating.membership]
    indexed = [inside & one.is_enough[data.year] for inside, one in zip(collating.membership, supports, strict=True)]
    changepoints = data.model.changepoints
    if changepoints == "auto":
        changepoints = tuple(choose_changepoints(data.weighted_counts(indexed[0]), data.years))
        data = replace(data, model=replace(data.model, changepoints=changepoints))
    estimates = [
        estimate_region(site_years, collating, data, region=region, chosen=chosen, support=support)
        for region, chosen, support in zip(collating.regions, indexed, supports, strict=True)
    ]
    effects = np.array([one.effects for one in estimates])

    def finish(replicates: Array) -> Collated:
        replicates = replicates.reshape(-1, *effects.shape)
        log10_index, spread = centred(effects, replicates + _noise(site_years, collating, estimates, len(replicates)))
        finite = np.isfinite(effects)
        centre = np.where(finite, effects, 0).sum(axis=1) / np.maximum(finite.sum(axis=1), 1)
        return Collated(
            index=np.exp(effects) * [[one.level] for one in estimates],
            per_km=np.exp(effects) * [[one.level_per_km] for one in estimates],
            log10_index=log10_index,
            replicates=spread.astype(np.float32),
            count_limits=2 + (np.stack([one.log_limits for one in estimates], axis=1) - centre[:, None]) / np.log(10),
            line=np.array([one.line for one in estimates]),
            unsmoothed=np.array([one.unsmoothed for one in estimates]),
            n_colonies=np.array([one.n_colonies for one in supports]),
            is_supported=np.array([one.is_enough for one in supports]),
            changepoints=list(changepoints),
            totals=data.totals[0] / site_years.scale_of_exposure,
            coverage=data.exposure[0] / site_years.scale_of_exposure,
        )

    influence = {
        region: one.whole.collation.influence(one.effects[None], data.totals, data.exposure)
        for region, one in enumerate(estimates)
        if one.whole and not one.panel
    }
    shared = _Replication(site_years, estimates, keys(site_years.sites), influence, collating.keeps_sites)
    return Plan(finish, _Replication.block, (shared,), site_years.settings.replicates, block_size=256)


def _noise(site_years: SiteYears, collating: Collating, estimates: list[RegionEstimate], n_replicates: int) -> Array:
    """Draw the error that the replicates lack, on (replicate, region, year)."""
    variances = np.array([one.unseen_variance for one in estimates])
    noise = np.zeros((n_replicates, *variances.shape))
    for region, year in np.argwhere(variances > 1e-12):
        names = collating.species, collating.regions[region], site_years.years[year]
        random = stream(site_years.settings.resampling.seed, "count error", *names)
        noise[:, region, year] = log_noise(variances[region, year], n_replicates, random)
    return noise


@dataclass(frozen=True)
class _Replication:
    site_years: SiteYears
    estimates: list[RegionEstimate]
    site_keys: Array
    influence: dict[int, Array]
    """For each region whose index is its year effects, what gives a replicate's first Newton step."""
    keeps_sites: bool

    @property
    def _refits(self) -> bool:
        """Whether each replicate is collated again, rather than taken one Newton step from the estimate."""
        has_panels = any(one.panel for one in self.estimates)
        return self.site_years.settings.intervals == "bootstrap" or has_panels or self.site_years.effects is not None

    def block(self, block: slice) -> Array:
        """Return the log indices on (replicate, region, year), each up to a constant."""
        all_weights = self.site_years.settings.resampling.weights(self.site_keys, block)
        found = np.full((len(all_weights), len(self.estimates), len(self.site_years.years)), np.nan)
        for piece in blocks(len(all_weights), 128):
            weights = all_weights[piece]
            replicates = slice(block.start + piece.start, block.start + piece.stop)
            rows = slice(1 + replicates.start, 1 + replicates.stop)
            inputs = self.site_years.inputs(rows, weights) if self._refits else None
            for region, estimate in enumerate(self.estimates):
                if estimate.panel:
                    assert inputs
                    found[piece, region] = estimate.panel.replicates(*inputs, weights, replicates)
                elif estimate.whole:
                    found[piece, region] = self._year_effects(region, estimate.whole.collation, weights, inputs)
        return found

    def _year_effects(
        self, region: int, collation: Collation, weights: Array, inputs: tuple[Array, Array] | None
    ) -> Array:
        """Return a region's log year effects on (replicate, year).

        `inputs` holds the replicates' totals and exposures if they are to be collated again.
        """
        effects = self.estimates[region].effects
        step = (weights[:, collation.sites] - 1) @ self.influence[region]
        if self.keeps_sites:
            if inputs:
                effects = collation.effects(*inputs, np.ones(weights.shape), start=effects)
            return effects + self._by_residuals(collation, step)
        if inputs:
            return collation.effects(*inputs, weights, start=effects + step.clip(-1, 1))
        return effects + step

    def _by_residuals(self, collation: Collation, step: Array) -> Array:
        """Turn Newton's steps into changes of the log effects, against the years that had most of the individuals.

        A step of 2 says that the residuals add twice the year's count to it, which triples its index.
        """
        individuals = np.bincount(collation.year, self.site_years.totals[collation.entries], collation.n_years)
        step = step - np.average(step, axis=1, weights=individuals, keepdims=True)
        return np.log1p(np.maximum(step, 0)) + np.minimum(step, 0)
