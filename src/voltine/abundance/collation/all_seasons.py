"""A species' whole series: choose the method, scale each year's counts by the season, and collate."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from voltine.abundance.collation.collated import Collated
from voltine.abundance.collation.index_plan import IndexPlan, SpeciesCounts
from voltine.abundance.collation.own_curves import (
    Broods,
    FittedSeason,
    find_lenders,
    fit_curves,
    lend_curves,
    settle_broods,
    split_into_seasons,
)
from voltine.abundance.collation.plan_wording import plan_warnings
from voltine.abundance.collation.region_estimate import Collating
from voltine.abundance.collation.regional_indices import collate
from voltine.abundance.collation.settings import SeriesSettings
from voltine.abundance.collation.shared_patterns import share_pattern
from voltine.abundance.collation.site_years import ScaledCounts, SiteYears
from voltine.abundance.collation.stints import fit_visit_effects
from voltine.abundance.collation.weighted import with_weighted_national
from voltine.abundance.counts import Counts
from voltine.abundance.regression.effects import VisitEffects
from voltine.abundance.season.fit_columns import FitSummary
from voltine.abundance.season.task import SeasonResult
from voltine.abundance.sites import Sites
from voltine.abundance.spec import PATTERN_METHODS, Method
from voltine.covariates.grid import NATIONAL
from voltine.inference.arrays import Array
from voltine.inference.tasks import Runner, Task


@dataclass(frozen=True, kw_only=True)
class CollatedSeasons:
    """Everything that the tables are made from."""

    settings: SeriesSettings
    plan: IndexPlan
    seasons: list[FittedSeason]
    site_years: SiteYears
    effects: VisitEffects | None
    """Those of the methods and the observers, if they were fitted."""
    regions: list[str]
    membership: Array
    """Whether each site-year is in each region."""
    collated: Collated
    broods: Broods
    warnings: list[str]

    @property
    def weighted(self) -> bool:
        return bool(self.settings.region_weights)


@dataclass(frozen=True, kw_only=True)
class _Scaled:
    """A species' visits under their seasonal models."""

    method: Method
    seasons: list[FittedSeason] = field(default_factory=list)
    parts: list[ScaledCounts] = field(default_factory=list)
    broods: Broods = field(default_factory=Broods)


def analyse(
    counts: Counts | None, totals: Counts | None, sites: Sites, settings: SeriesSettings, runner: Runner, species: str
) -> CollatedSeasons:
    """Make a species' indices from its visits' `counts`, its annual `totals`, or both."""
    region_weights = sites.weights(dict(settings.region_weights))
    data = SpeciesCounts.of(counts, totals)
    plan = IndexPlan.of(data, settings)
    warnings = plan_warnings(plan, data, settings)
    scaled = _Scaled(method=plan.method)
    if counts is not None:
        scaled = _scale(replace(counts, covered_times=plan.covered_times), sites, plan, settings, runner, species)
    plan = replace(plan, method=scaled.method)
    settings = _with_method(settings, plan.method)

    site_years = SiteYears(scaled.parts + _annual_parts(data.totals), settings.season, settings.window)
    effects = fit_visit_effects(site_years, plan, runner, species)
    if effects and effects.changes_counts:
        site_years = replace(site_years, effects=effects)
    collating = _collating(site_years, data, sites, plan, settings, species)
    collated = next(runner([_collation_task(site_years, collating)]))
    return CollatedSeasons(
        settings=settings,
        plan=plan,
        seasons=scaled.seasons,
        site_years=site_years,
        effects=effects,
        regions=collating.regions,
        membership=collating.membership,
        collated=with_weighted_national(collated, region_weights) if region_weights.any() else collated,
        broods=scaled.broods,
        warnings=warnings,
    )


def _with_method(settings: SeriesSettings, method: Method) -> SeriesSettings:
    return replace(settings, season=replace(settings.season, method=method))


def _scale(
    counts: Counts, sites: Sites, plan: IndexPlan, settings: SeriesSettings, runner: Runner, species: str
) -> _Scaled:
    """Give the years their own curves or a shared pattern, as the plan says."""

    def shared(method: Method, years: list[int]) -> _Scaled:
        seasons, parts = share_pattern(counts, years, _with_method(settings, method).season, runner, species)
        return _Scaled(method=method, seasons=seasons, parts=parts)

    all_years = np.unique(counts.year).tolist()
    if plan.method in PATTERN_METHODS:
        return shared(plan.method, all_years)
    own_settings, broods = settle_broods(counts, _with_method(settings, plan.method))
    dense = counts.select(~np.isin(counts.year, plan.shared_years))
    seasons = fit_curves(split_into_seasons(dense, sites, own_settings), own_settings.season, runner, species)
    lenders = find_lenders(seasons, dense, own_settings, runner, species)
    if plan.may_share and not lenders and counts.totals.any():
        return shared("shared_curve", all_years)
    parts = lend_curves(seasons, lenders, sites, settings.min_sites)
    thin = shared("shared_curve", plan.shared_years) if plan.shared_years else _Scaled(method=plan.method)
    return _Scaled(
        method=plan.method,
        seasons=sorted(seasons + thin.seasons, key=lambda season: season.year or 0),
        parts=sorted(parts + thin.parts, key=lambda part: part.counts.year[0]),
        broods=broods,
    )


def _annual_parts(totals: Counts | None) -> list[ScaledCounts]:
    if totals is None:
        return []
    parts = []
    for year in np.unique(totals.year):
        of_year = totals.select(totals.year == year)
        mean_totals = of_year.totals / np.diff(of_year.starts)
        result = SeasonResult(summary=FitSummary.without_curve("annual totals", of_year), abundance=mean_totals)
        parts.append(ScaledCounts(of_year, result, of_year, mean_totals, annual=True))
    return parts


def _collating(
    site_years: SiteYears, data: SpeciesCounts, sites: Sites, plan: IndexPlan, settings: SeriesSettings, species: str
) -> Collating:
    names = site_years.sites.tolist()
    real_names = [data.real_sites.get(name, name) for name in names]
    site_weights = None
    stratum = None
    if sites.site_weights is not None:
        site_weights = np.array([sites.site_weights[name] for name in real_names])
    if sites.kinds is not None:
        stratum = pd.factorize(np.array([sites.kinds.get(name, "") for name in real_names]), sort=True)[0]
    return Collating(
        species=species,
        regions=[NATIONAL, *sites.regions.names],
        membership=sites.membership(np.array(real_names))[:, site_years.site_of_entry],
        kilometres=np.array([sites.kilometres.get(name, np.nan) for name in names]),
        site_weights=site_weights,
        stratum=stratum,
        trend=plan.trend,
        min_sites=settings.min_sites,
        is_sparse=plan.is_sparse,
    )


def _collation_task(site_years: SiteYears, collating: Collating) -> Task[Collated]:
    curves = [
        (part.counts, part.result.model, part.result.pattern, part.result.theta, part.fitted_to, part.annual)
        for part in site_years.parts
    ]
    return Task(
        "collation",
        identity=(curves, site_years.effects, site_years.settings, site_years.window, collating),
        prepare=lambda: collate(site_years, collating),
        label=(collating.species, "collation"),
    )
