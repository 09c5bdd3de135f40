"""The estimate of one region's index, from a species' site-years."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from voltine.abundance.collation.count_error import FEW_SITES, count_limits, unseen_variance
from voltine.abundance.collation.panel import Panel, PanelData, Stratum
from voltine.abundance.collation.site_years import SiteYears
from voltine.abundance.collation.support import Support
from voltine.abundance.spec import TrendModel
from voltine.inference.arrays import Array
from voltine.inference.streams import stream


@dataclass(frozen=True, kw_only=True)
class Collating:
    """How a species' site-years are to be collated."""

    species: str
    regions: list[str]
    """The national one is first."""
    membership: Array
    """Whether each site-year is in each region."""
    kilometres: Array
    """Each site's length, or NaN."""
    site_weights: Array | None
    stratum: Array | None
    """The number of each site's kind, if each kind has a trend of its own."""
    trend: TrendModel
    min_sites: int
    is_sparse: bool
    """Whether the sites have only a few visits a year."""

    @property
    def imputes(self) -> bool:
        """Whether the index is a sum over the sites, rather than the year effects themselves."""
        return self.trend.has_trend or self.site_weights is not None or self.stratum is not None

    @property
    def keeps_sites(self) -> bool:
        """Whether every replicate keeps all the sites, and resamples only their residuals.

        With few visits, one or two colonies may be all that ties a scarce year to the others. A replicate that left
        them out would put that year anywhere.
        """
        return self.is_sparse and not self.imputes

    @property
    def times_absorbed(self) -> int:
        """How many times the replicates lack the variance that a year's effect absorbs.

        The jackknife adds it twice. A replicate that is collated again from its own sites already shows half of that.
        Dense counts need none, and a line gives no year an effect of its own.
        """
        if self.keeps_sites:
            return 2
        if not self.trend.has_trend:
            return int(self.is_sparse)
        return int(self.trend.name == "smooth")


@dataclass(frozen=True, kw_only=True)
class RegionEstimate:
    """One region's. The exponential of its effects, times a level, is an index."""

    effects: Array
    level: float = np.nan
    level_per_km: float = np.nan
    log_limits: Array
    unseen_variance: Array
    line: Array
    unsmoothed: Array
    whole: Stratum | None = None
    """The fit of all its sites together."""
    panel: Panel | None = None

    @classmethod
    def none(cls, n_years: int) -> Self:
        """Return that of a region which has no index."""
        unknown = np.full(n_years, np.nan)
        return cls(
            effects=unknown,
            log_limits=np.array([unknown, unknown]),
            unseen_variance=np.zeros(n_years),
            line=unknown,
            unsmoothed=unknown,
        )


def panel_data(site_years: SiteYears, collating: Collating) -> PanelData:
    """Gather what every region's fit needs."""
    once = np.ones(len(site_years.sites))
    totals, exposure = site_years.inputs(slice(0, 1), once[None])
    site_weights = once if collating.site_weights is None else collating.site_weights / collating.site_weights.mean()
    # A site that saw only the tail of the flight has an enormous effect, so it counts in part.
    coverage = np.nan_to_num(exposure[0] / site_years.scale_of_exposure)
    usual_coverage = np.median(coverage[coverage > 0]) if coverage.any() else 1
    presence = np.minimum(np.bincount(site_years.site_of_entry, coverage) / usual_coverage, 1)
    return PanelData(
        site=site_years.site_of_entry,
        year=site_years.year_of_entry,
        years=site_years.years,
        individuals=site_years.totals,
        totals=totals,
        exposure=exposure,
        fit_weights=site_weights if collating.trend.weights_in_fit else once,
        total_weights=site_weights * presence,
        model=collating.trend,
        n_replicates=site_years.settings.replicates,
    )


def estimate_region(
    site_years: SiteYears, collating: Collating, data: PanelData, *, region: str, chosen: Array, support: Support
) -> RegionEstimate:
    """Fit the chosen entries, which are the region's in the years that have enough sites."""
    random = stream(site_years.settings.resampling.seed, "trend", collating.species, region)
    whole = Stratum.fit(data, chosen, random)
    if whole is None:
        return RegionEstimate.none(len(data.years))
    collation = whole.collation
    site_effects = np.zeros(len(site_years.sites))
    site_effects[collation.sites] = collation.site_effects(whole.effects[None], data.totals, data.exposure)[0]
    counted = chosen & ~np.isnan(whole.effects)[data.year] & (data.exposure[0] > 0)
    if collating.imputes:
        weight = data.total_weights * (np.bincount(data.site, counted) > 0)
    else:  # a site counts in full once its coverage adds up to one
        coverage = (data.exposure[0] / site_years.scale_of_exposure)[counted]
        weight = np.minimum(np.bincount(data.site[counted], coverage, len(site_effects)), 1)
    measured = (weight > 0) & np.isfinite(collating.kilometres)
    kilometres = float(weight[measured] @ collating.kilometres[measured])
    level = (site_effects[collation.sites] @ weight[collation.sites]) / (weight.sum() + 1e-300)
    per_effect = (site_effects[data.site] * data.exposure[0])[counted]
    residuals = collation.residuals(whole.effects, data.totals, data.exposure)
    n_sites = np.full(len(data.years), len(collation.sites)) if whole.trend else support.n_colonies
    of_years = RegionEstimate(
        effects=whole.effects,
        level=level,
        level_per_km=float(weight @ (site_effects * measured)) / (kilometres or np.nan),
        log_limits=count_limits(
            whole.effects, data.year[counted], data.totals[0, counted], per_effect, len(collation.sites)
        ),
        unseen_variance=unseen_variance(
            residuals,
            data.fit_weights[collation.sites][residuals.site],
            has_few_sites=n_sites < FEW_SITES,
            times_absorbed=collating.times_absorbed,
        ),
        line=np.full(len(data.years), np.nan),
        unsmoothed=np.full(len(data.years), np.nan),
        whole=whole,
    )
    if not collating.imputes:
        return of_years
    panel = Panel.of(_strata(data, collating, chosen, random) or [whole], data)
    return _imputed(of_years, panel, n_sites=weight.sum())


def _strata(data: PanelData, collating: Collating, chosen: Array, random: np.random.Generator) -> list[Stratum]:
    if collating.stratum is None:
        return []
    stratum = collating.stratum[data.site]
    fits = [Stratum.fit(data, chosen & (stratum == number), random) for number in np.unique(stratum[chosen])]
    return [fit for fit in fits if fit]


def _imputed(of_years: RegionEstimate, panel: Panel, *, n_sites: float) -> RegionEstimate:
    """Put the mean of the sites' imputed counts in the place of the year effects."""
    totals = panel.totals()
    has_trend = panel.strata[0].trend is not None
    with np.errstate(divide="ignore"):
        effects = np.log(totals.imputed / n_sites / of_years.level)
    return replace(
        of_years,
        effects=effects,
        line=totals.line / n_sites if has_trend else of_years.line,
        unsmoothed=totals.unsmoothed / n_sites if has_trend else of_years.unsmoothed,
        panel=panel,
    )
