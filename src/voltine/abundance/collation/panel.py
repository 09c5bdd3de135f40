"""A region's index as a total over all its sites, with the counts that were not made imputed, as in TRIM.

This serves the models that go beyond site + year: a trend, weights on the sites, or a trend for each kind of site.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from voltine.abundance.collation.support import Support, support_of
from voltine.abundance.collation.trend_terms import WeightedCounts, YearTrend
from voltine.abundance.collation.weighted import combined
from voltine.abundance.collation.year_effects import Collation
from voltine.abundance.spec import TrendModel
from voltine.inference.arrays import Array


@dataclass(frozen=True, kw_only=True)
class PanelData:
    """A species' entries, with the weights of their sites and the model to fit."""

    site: Array
    year: Array
    """These two number each entry's site and year from 0."""
    years: Array
    individuals: Array
    """The number that each entry counted."""
    totals: Array
    exposure: Array
    """These two are the estimate's, on (1, entry)."""
    fit_weights: Array
    total_weights: Array
    """Each site's weight in the likelihood, and in the totals."""
    model: TrendModel
    n_replicates: int

    def support(self, chosen: Array, min_sites: int, *, has_trend: bool) -> Support:
        """Judge the years by those of the chosen entries that saw any of the flight."""
        surveyed = chosen & (self.exposure[0] > 0)
        entries = self.site[surveyed], self.year[surveyed], self.individuals[surveyed]
        return support_of(*entries, len(self.years), min_sites=min_sites, has_trend=has_trend)

    def weighted_counts(self, chosen: Array) -> WeightedCounts:
        """Return the chosen entries, less the sites with only zeros, and the years that a trend through them spans."""
        is_colony = np.bincount(self.site, self.individuals * chosen) > 0
        return WeightedCounts(
            collation=Collation.of(self.site, self.year, chosen & is_colony[self.site], len(self.years)),
            totals=self.totals,
            exposure=self.exposure,
            weights=self.fit_weights,
            is_known=self.support(chosen, min_sites=1, has_trend=True).is_enough,
        )


@dataclass(frozen=True, kw_only=True)
class Stratum:
    """Some sites that share their year effects."""

    collation: Collation
    trend: YearTrend | None
    """None if each year's effect is free."""
    effects: Array
    fit_weights: Array
    total_weights: Array

    @classmethod
    def fit(cls, data: PanelData, chosen: Array, random: np.random.Generator) -> Self | None:
        """Fit the chosen entries. There is no fit if they have no individuals, or no trend that can be told."""
        counts = data.weighted_counts(chosen)
        if not len(counts.collation.sites) or (data.model.has_trend and not counts.is_known.any()):
            return None
        trend = None
        if data.model.name == "linear":
            assert data.model.changepoints != "auto"
            trend = YearTrend.linear(counts, data.years, list(data.model.changepoints), data.n_replicates)
        elif data.model.name == "smooth":
            trend = YearTrend.smooth(counts, data.years, data.n_replicates, random)
        return cls(
            collation=counts.collation,
            trend=trend,
            effects=trend.effects if trend else counts.free_effects(),
            fit_weights=data.fit_weights,
            total_weights=data.total_weights,
        )

    def sums(self, effects: Array, totals: Array, exposure: Array, draws: Array) -> "YearSums":
        """Sum the sites in each row of `effects`, with each counted as often as that row of `draws` says."""
        collation = self.collation
        weights = (draws * self.total_weights)[:, collation.sites]
        site_effects = collation.site_effects(effects, totals, exposure)
        exposed = np.nan_to_num(exposure[:, collation.entries])
        counted = np.where(exposed > 0, totals[:, collation.entries], 0)
        fitted = np.nan_to_num(site_effects[:, collation.run] * np.exp(effects)[:, collation.year]) * exposed
        to_years = np.eye(collation.n_years)[collation.year]
        weight_of_entry = weights[:, collation.run] / np.maximum(exposed, 1)
        return YearSums(
            modelled=np.vecdot(weights, site_effects)[:, None] * np.exp(effects),
            counted=(weight_of_entry * counted) @ to_years,
            fitted=(weight_of_entry * fitted) @ to_years,
        )

    def refit(self, totals: Array, exposure: Array, draws: Array, replicates: slice) -> Array:
        """Return the imputed totals on (replicate, year)."""
        weights = draws * self.fit_weights
        if self.trend:
            effects = self.trend.refit(self.collation, totals, exposure, weights, replicates)
        else:
            effects = self.collation.effects(totals, exposure, weights, self.effects)
        return self.sums(effects, totals, exposure, draws).imputed


@dataclass(frozen=True, kw_only=True)
class YearSums:
    """Weighted sums over a stratum's sites, on (row, year)."""

    modelled: Array
    """What the model expects, had every site been counted in full."""
    counted: Array
    fitted: Array
    """What the model expects of the counts that were made."""

    @property
    def imputed(self) -> Array:
        """The counts that were made, and the model's for the rest."""
        unseen = self.modelled - self.fitted
        return self.counted + np.where(unseen < 1e-9 * self.modelled, 0, unseen)

    @property
    def unsmoothed(self) -> Array:
        """The model's total, scaled by how far each year's own counts are above or below it."""
        return self.modelled * np.divide(
            self.counted, self.fitted, out=np.ones(self.fitted.shape), where=self.fitted > 0
        )


@dataclass(frozen=True, kw_only=True)
class PanelTotals:
    """A region's totals in each year."""

    imputed: Array
    line: Array
    """The trend alone."""
    unsmoothed: Array


@dataclass(frozen=True)
class Panel:
    """A region's strata, whose totals are added up. A year that one of them lacks takes the others' changes."""

    strata: list[Stratum]
    sums: list[YearSums]
    """Each stratum's, under the estimate."""

    @classmethod
    def of(cls, strata: list[Stratum], data: PanelData) -> Self:
        """Sum each stratum's sites."""
        once = np.ones((1, len(data.total_weights)))
        return cls(strata, [one.sums(one.effects[None], data.totals, data.exposure, once) for one in strata])

    def totals(self) -> PanelTotals:
        """Return the estimate's totals."""
        lines = []
        for stratum, own in zip(self.strata, self.sums, strict=True):
            luck = stratum.trend.effects - stratum.trend.lasting_effects if stratum.trend else 0
            lines.append(own.modelled / np.exp(luck))
        return PanelTotals(
            imputed=_added([own.imputed for own in self.sums])[0],
            line=_added(lines)[0],
            unsmoothed=_added([own.unsmoothed for own in self.sums])[0],
        )

    def replicates(self, totals: Array, exposure: Array, draws: Array, replicates: slice) -> Array:
        """Return the log imputed totals on (replicate, year), each row up to a constant."""
        estimates = [own.imputed for own in self.sums]
        refitted = [one.refit(totals, exposure, draws, replicates) for one in self.strata]
        found = _added([np.vstack(both) for both in zip(estimates, refitted, strict=True)])[1:]
        has_individuals = np.nansum(found, axis=1, keepdims=True) > 0
        with np.errstate(divide="ignore"):
            return np.where(has_individuals, np.log(found), np.nan)


def _added(totals: list[Array]) -> Array:
    """Add the strata's totals, which are on (row, year). Only the first row's scale is kept."""
    if len(totals) == 1:
        return totals[0]
    effects, level = combined(np.stack(totals, axis=1))
    return level * np.exp(effects)
