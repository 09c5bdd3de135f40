"""Abundance indices for a job's species."""

from voltine.abundance.collation.all_seasons import analyse
from voltine.abundance.collation.tables import tabulate
from voltine.abundance.result import AbundanceResult
from voltine.abundance.season.dates import with_dates
from voltine.config import season_of_counts
from voltine.config.abundance import Abundance
from voltine.config.base import ConfigPart
from voltine.config.running import Bootstrap
from voltine.config.tables import SeasonDates
from voltine.inference.tasks import Runner
from voltine.preparation.series import SeriesInputs
from voltine.preparation.trend_years import surveyed_by_counts
from voltine.runtime.cached_tasks import cached_runner, write_species
from voltine.runtime.job import Job
from voltine.store.work.counts import Counted, Transects
from voltine.store.work.covariates import Gridded


class Settings(ConfigPart):
    abundance: Abundance
    bootstrap: Bootstrap
    season: SeasonDates | None
    seed: int


def run(job: Job) -> None:
    """Fit, collate and bootstrap each species of the batch."""
    settings = job.settings(Settings)
    gridded = Gridded.read_optional(job.inputs.optional("covariates"))
    counted = Counted(job.inputs.one("clean_counts"), gridded)
    with cached_runner(job, model=analyse) as runner:
        results = (_analyse(species, settings, counted.transects_of(species), runner) for species in job.species)
        write_species(job, results, runner)


def _analyse(species: str, settings: Settings, transects: Transects, runner: Runner) -> AbundanceResult:
    own = settings.abundance.for_species(species)
    inputs = SeriesInputs.of(species, own, transects, bootstrap=settings.bootstrap, seed=settings.seed)
    collated = analyse(inputs.visits, inputs.totals, inputs.sites, inputs.settings, runner, species)
    surveyed = surveyed_by_counts(transects, own)
    tables = tabulate(collated, surveyed)
    season = season_of_counts(settings.season, by_month=transects.by_month)
    return AbundanceResult(
        index=surveyed.marked(tables.index),
        fits=tables.fits,
        models=tables.models,
        parameters=tables.parameters,
        phenology=with_dates(tables.phenology, season),
        phenology_trends=tables.phenology_trends,
        sites=tables.sites,
        flight_curves=tables.flight_curves,
        site_trends=tables.site_trends,
        design=tables.design,
        effects=tables.effects,
        site_counts=tables.site_counts,
        site_dates=tables.site_dates,
        replicates=tables.replicates,
        last_year=surveyed.last,
        warnings=[f"{species}: {tables.warning}."] if tables.warning else [],
        design_warnings=inputs.warnings + tables.design_warnings,
    )
