"""Fit each season its own flight curve, and lend curves to the years without one."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from voltine.abundance.collation.settings import SeriesSettings
from voltine.abundance.collation.site_years import ScaledCounts, is_thin
from voltine.abundance.counts import Counts
from voltine.abundance.season.task import SeasonResult, SeasonSettings, season_task
from voltine.abundance.season.voltinism import MOST_BROODS, voltinism
from voltine.abundance.sites import Sites
from voltine.covariates.grid import NATIONAL
from voltine.inference.arrays import Array
from voltine.inference.tasks import Runner

FEWEST_INDIVIDUALS = 20
"""A year with fewer than this, at fewer than `min_sites` sites, borrows a flight curve even if its own can be fitted.
"""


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


@dataclass(frozen=True)
class Broods:
    """The number that the counts show, if they were asked, and whether the model plainly has too few or too many."""

    found: int | None = None
    misfit: str = ""
    too_few: bool = False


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
    fitted_counts = (season.counts.within_entries().with_covariates(settings.covariates) for season in seasons)
    results = runner(
        season_task(counts, settings, species, season.year, season.region)
        for season, counts in zip(seasons, fitted_counts, strict=True)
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
