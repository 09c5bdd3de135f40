"""A species' whole series: fit each season, lend curves to the years without one, and collate."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from voltine.abundance.collation.regional_indices import Collated, collate
from voltine.abundance.collation.site_years import ScaledCounts, SiteYears
from voltine.abundance.counts import Counts
from voltine.abundance.season.task import SeasonResult, SeasonSettings, season_task
from voltine.covariates.grid import NATIONAL
from voltine.inference.arrays import Array
from voltine.inference.tasks import Runner, Task


@dataclass(frozen=True, kw_only=True)
class SeriesSettings:
    """How seasons are grouped for fitting, and how they are collated."""

    season: SeasonSettings
    multi_year: bool = False
    regional_curves: bool = False
    min_sites: int = 5
    window: int | None = None


@dataclass(frozen=True)
class SeasonCounts:
    """The counts that one flight curve is fitted to. `year` is None if they span all years."""

    year: int | None
    region: str
    counts: Counts


@dataclass(frozen=True)
class FittedSeason(SeasonCounts):
    """Those counts with their fit."""

    result: SeasonResult


@dataclass(frozen=True)
class Series:
    """Everything that the tables are made from."""

    seasons: list[FittedSeason]
    site_years: SiteYears
    regions: list[str]
    membership: Array
    """Whether each site-year is in each region."""
    collated: Collated


def analyse(
    counts: Counts, region_of: Mapping[Any, str], settings: SeriesSettings, runner: Runner, species: str
) -> Series:
    """`region_of` maps sites to regions, and may omit some."""
    regions = [NATIONAL, *sorted(set(region_of.values()))]
    unfitted = split_into_seasons(counts, region_of, regions, settings)
    seasons = fit_curves(unfitted, settings.season, runner, species)
    site_years = SiteYears(lend_curves(seasons, region_of), settings.season, settings.window)
    names, site = site_years.sites
    membership = _in_regions(names, region_of, regions)[:, site]
    collated = next(runner([_collation_task(site_years, membership, settings, species)]))
    return Series(seasons, site_years, regions, membership, collated)


def _in_regions(sites: Array, region_of: Mapping[Any, str], regions: list[str]) -> Array:
    """Whether each site is in each region, on (region, site)."""
    region_of_site = np.array([region_of.get(site, "") for site in sites.tolist()])
    return np.array([(region_of_site == region) | (region == NATIONAL) for region in regions])


def split_into_seasons(
    counts: Counts, region_of: Mapping[Any, str], regions: list[str], settings: SeriesSettings
) -> list[SeasonCounts]:
    """The counts of each year, or of all together; nationally, and by region if each is to have its own curve."""
    regions = regions if settings.regional_curves else [NATIONAL]
    in_regions = _in_regions(counts.site, region_of, regions)
    in_years: dict[int | None, Array] = {year: counts.year == year for year in np.unique(counts.year).tolist()}
    if settings.multi_year:
        in_years = {None: np.ones(len(counts), dtype=bool)}
    seasons = []
    for year, in_year in in_years.items():
        for region, in_region in zip(regions, in_regions, strict=True):
            if (in_year & in_region).any():
                seasons.append(SeasonCounts(year, region, counts.select(in_year & in_region)))
    return seasons


def fit_curves(
    seasons: list[SeasonCounts], settings: SeasonSettings, runner: Runner, species: str
) -> list[FittedSeason]:
    """Fit and bootstrap each season's flight curve."""
    results = runner(season_task(season.counts, settings, species, season.year, season.region) for season in seasons)
    return [
        FittedSeason(season.year, season.region, season.counts, result)
        for season, result in zip(seasons, results, strict=True)
    ]


def lend_curves(seasons: list[FittedSeason], region_of: Mapping[Any, str]) -> list[ScaledCounts]:
    """Each year's counts under their region's curve, or else the national one, or else the nearest year's."""
    national = [season for season in seasons if season.region == NATIONAL]
    regional = [season for season in seasons if season.region != NATIONAL and season.result.model]
    scaled = []
    for season in national:
        for year in np.unique(season.counts.year).tolist():
            with_own_curve = [one for one in regional if year in one.counts.year]
            scaled += [_scaled(one, one.counts.year == year, curve_of=one) for one in with_own_curve]
            regions_done = [one.region for one in with_own_curve]
            rest = season.counts.year == year
            if regions_done:
                rest &= ~_in_regions(season.counts.site, region_of, regions_done).any(axis=0)
            if rest.any():
                scaled.append(_scaled(season, rest, curve_of=_nearest_with_curve(season, national)))
    return scaled


def _nearest_with_curve(season: FittedSeason, others: list[FittedSeason]) -> FittedSeason:
    """The season itself if its curve can be used or none can."""
    lenders = [] if season.result.model else [other for other in others if other.result.model]
    return min(lenders, key=lambda other: abs((other.year or 0) - (season.year or 0)), default=season)


def _scaled(season: FittedSeason, chosen: Array, *, curve_of: FittedSeason) -> ScaledCounts:
    return ScaledCounts(
        counts=season.counts.select(chosen),
        result=curve_of.result,
        fitted_to=curve_of.counts,
        abundance=season.result.abundance[chosen],
        borrowed_from=None if curve_of is season else curve_of.year,
    )


def _collation_task(site_years: SiteYears, membership: Array, settings: SeriesSettings, species: str) -> Task[Collated]:
    curves = [(part.counts, part.result.model, part.result.theta, part.fitted_to) for part in site_years.parts]
    return Task(
        "collation",
        identity=(curves, membership, settings),
        prepare=lambda: collate(site_years, membership, settings.min_sites),
        label=(species, "collation"),
    )
