"""A species' whole series: fit each season, lend curves to the years without one, and collate."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from voltine.abundance.collation.regional_indices import Collated, collate
from voltine.abundance.collation.site_years import ScaledCounts, SiteYears, is_thin
from voltine.abundance.collation.weighted import with_weighted_national
from voltine.abundance.counts import Counts
from voltine.abundance.season.fit_columns import FitSummary
from voltine.abundance.season.task import SeasonResult, SeasonSettings, season_task
from voltine.abundance.season.voltinism import MOST_BROODS, voltinism
from voltine.abundance.sites import Sites
from voltine.covariates.grid import NATIONAL
from voltine.inference.arrays import Array
from voltine.inference.tasks import Runner, Task

FEWEST_INDIVIDUALS = 20
"""A year with fewer than this, at fewer than `min_sites` sites, borrows a flight curve even if its own can be fitted.
"""


@dataclass(frozen=True, kw_only=True)
class SeriesSettings:
    """How seasons are grouped for fitting, and how they are collated."""

    season: SeasonSettings
    multi_year: bool = False
    regional_curves: bool = False
    min_sites: int = 5
    window: int | None = None
    region_weights: tuple[tuple[str, float], ...] = ()
    base_year: int | None = None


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

    def has_curve(self, min_sites: int) -> bool:
        """Whether its curve is sound enough to use."""
        totals = self.counts.totals
        enough = (totals > 0).sum() >= min_sites or totals.sum() >= FEWEST_INDIVIDUALS
        return self.result.model is not None and enough and not (is_thin(self.counts) and self._misses_sightings)

    @cached_property
    def _misses_sightings(self) -> bool:
        """Whether the species was seen at a site whose walks the curve all but rules out."""
        own = ScaledCounts(self.counts, self.result, self.counts, self.result.abundance)
        return bool(((own.coverage(slice(0, 1)) <= own.least_coverage) & (self.counts.totals > 0)).any())


@dataclass(frozen=True, kw_only=True)
class CollatedSeasons:
    """Everything that the tables are made from."""

    settings: SeriesSettings
    seasons: list[FittedSeason]
    site_years: SiteYears
    regions: list[str]
    membership: Array
    """Whether each site-year is in each region."""
    collated: Collated
    broods: "Broods"

    @property
    def weighted(self) -> bool:
        return bool(self.settings.region_weights)


@dataclass(frozen=True)
class Broods:
    """The number that the counts show, if they were asked, and whether the model plainly has too few or too many."""

    found: int | None = None
    misfit: str = ""
    too_few: bool = False


def analyse(
    counts: Counts | None, totals: Counts | None, sites: Sites, settings: SeriesSettings, runner: Runner, species: str
) -> CollatedSeasons:
    """From a species' weekly `counts`, its annual `totals`, or both."""
    weights, seasons, parts, broods = sites.weights(dict(settings.region_weights)), [], [], Broods()
    if counts is not None:
        settings, broods = settle_broods(counts, settings)
        seasons = fit_curves(split_into_seasons(counts, sites, settings), settings.season, runner, species)
        lenders = find_lenders(seasons, counts, settings, runner, species)
        parts = lend_curves(seasons, lenders, sites, settings.min_sites)
    annual, places = _annual_parts(totals, counts)
    site_years = SiteYears(parts + annual, settings.season, settings.window)
    names = site_years.sites.tolist()
    real_names = np.array([places.get(name, name) for name in names])
    membership = sites.membership(real_names)[:, site_years.site_of_entry]
    kilometres = np.array([sites.kilometres.get(name, np.nan) for name in names])
    collated = next(runner([_collation_task(site_years, membership, kilometres, settings, species)]))
    return CollatedSeasons(
        settings=settings,
        seasons=seasons,
        site_years=site_years,
        regions=[NATIONAL, *sites.regions.names],
        membership=membership,
        collated=with_weighted_national(collated, weights) if weights.any() else collated,
        broods=broods,
    )


def settle_broods(counts: Counts, settings: SeriesSettings) -> tuple[SeriesSettings, Broods]:
    """Give the species' number of broods to the models that wait for it, and check the others against it."""
    models = settings.season.candidates
    if not any(model.has_broods for model in models):
        return settings, Broods()
    found = voltinism(counts)
    models = tuple(
        dict.fromkeys(
            replace(one, broods=found.broods, auto_broods=False) if one.auto_broods else one for one in models
        )
    )
    settled, fitted = (
        replace(settings, season=replace(settings.season, candidates=models)),
        {one.broods for one in models},
    )
    if (
        not found.clear
        or found.broods in fitted
        or min(fitted) > MOST_BROODS
        or not all(one.has_broods for one in models)
    ):
        return settled, Broods(found.broods)
    misfit = f"the counts show {found.broods} brood{'s' * (found.broods > 1)}, but the model has {max(fitted)}"
    return settled, Broods(found.broods, f"{misfit}: set `broods` to `auto`", too_few=found.broods > max(fitted))


def split_into_seasons(counts: Counts, sites: Sites, settings: SeriesSettings) -> list[SeasonCounts]:
    """The counts of each year, or of all together; nationally, and in the first set's regions if each has its own
    curve.
    """
    regions = [NATIONAL, *(sites.regions.first.names if settings.regional_curves else [])]
    in_regions = sites.membership(counts.site)[: len(regions)]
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
    results = runner(
        season_task(season.counts.within_entries(), settings, species, season.year, season.region) for season in seasons
    )
    return [
        FittedSeason(season.year, season.region, season.counts, result)
        for season, result in zip(seasons, results, strict=True)
    ]


def find_lenders(
    seasons: list[FittedSeason], counts: Counts, settings: SeriesSettings, runner: Runner, species: str
) -> list[FittedSeason]:
    """The national seasons with a sound curve that is not thin, or else all the years together."""
    national = [season for season in seasons if season.region == NATIONAL]
    sound = [season for season in national if season.has_curve(settings.min_sites)]
    lenders = [season for season in sound if not is_thin(season.counts)]
    if not lenders and len(sound) < len(national) > 1 and counts.totals.any() and settings.season.fits_curves:
        pooled = fit_curves([SeasonCounts(None, NATIONAL, counts)], settings.season, runner, species)
        lenders = [season for season in pooled if season.result.model]
    return lenders or sound or [season for season in national if season.result.model][:1]


def lend_curves(
    seasons: list[FittedSeason], lenders: list[FittedSeason], sites: Sites, min_sites: int
) -> list[ScaledCounts]:
    """Each year's counts under their region's curve, or else the national one, or else the nearest year's."""
    regional = [season for season in seasons if season.region != NATIONAL and season.has_curve(min_sites)]
    scaled = []
    for season in (season for season in seasons if season.region == NATIONAL):
        nearest = min(lenders, key=lambda other: abs((other.year or 0) - (season.year or 0)), default=season)
        nearest = season if season.has_curve(min_sites) else nearest
        for year in np.unique(season.counts.year).tolist():
            with_own_curve = [one for one in regional if year in one.counts.year]
            scaled += [_scaled(one, one.counts.year == year, one, min_sites) for one in with_own_curve]
            rest = season.counts.year == year
            if with_own_curve:
                done = [1 + sites.regions.names.index(one.region) for one in with_own_curve]
                rest &= ~sites.membership(season.counts.site)[done].any(axis=0)
            if rest.any():
                scaled.append(_scaled(season, rest, nearest, min_sites))
    return scaled


def _scaled(season: FittedSeason, chosen: Array, lender: FittedSeason, min_sites: int) -> ScaledCounts:
    result = lender.result
    if result.model and (lender.counts.totals > 0).sum() < min_sites:
        # A replicate that draws none of the few colonies has no curve, but it still has its zeros.
        result = replace(result, theta=np.where(np.isnan(result.theta), result.theta[0], result.theta))
    return ScaledCounts(
        counts=season.counts.select(chosen),
        result=result,
        fitted_to=lender.counts,
        abundance=season.result.abundance[chosen] if season.counts.totals.any() else np.zeros(chosen.sum()),
        borrowed_from="" if lender is season else "all years together" if lender.year is None else str(lender.year),
    )


def _annual_parts(totals: Counts | None, counts: Counts | None) -> tuple[list[ScaledCounts], dict[Any, Any]]:
    """A site's totals may be in other units than its weekly counts, such as eggs, so they get a site of their own."""
    if totals is None:
        return [], {}
    walked = set() if counts is None else set(counts.site.tolist())
    apart = {site: f"{site} (totals)" for site in walked.intersection(totals.site.tolist())}
    if apart:
        totals = replace(totals, site=np.array([apart.get(site, site) for site in totals.site.tolist()], object))
    parts = []
    for year in np.unique(totals.year):
        of_year = totals.select(totals.year == year)
        result = SeasonResult(summary=FitSummary.without_curve("annual totals", of_year), abundance=of_year.totals)
        parts.append(ScaledCounts(of_year, result, of_year, of_year.totals, annual=True))
    return parts, {name: site for site, name in apart.items()}


def _collation_task(
    site_years: SiteYears, membership: Array, kilometres: Array, settings: SeriesSettings, species: str
) -> Task[Collated]:
    curves = [
        (part.counts, part.result.model, part.result.theta, part.fitted_to, part.annual) for part in site_years.parts
    ]
    return Task(
        "collation",
        identity=(curves, membership, kilometres, settings.season, settings.window, settings.min_sites),
        prepare=lambda: collate(site_years, membership, kilometres, settings.min_sites),
        label=(species, "collation"),
    )
