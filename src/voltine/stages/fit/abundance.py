"""Abundance indices for a job's species."""

from voltine.abundance.collation.all_seasons import analyse
from voltine.abundance.collation.settings import SeriesSettings
from voltine.abundance.collation.tables import tabulate
from voltine.abundance.counts import Counts
from voltine.abundance.result import AbundanceResult
from voltine.abundance.season.dates import with_dates
from voltine.abundance.season.task import SeasonSettings, counts_for
from voltine.config import season_of
from voltine.config.abundance import Abundance
from voltine.config.base import ConfigPart
from voltine.config.running import Bootstrap
from voltine.config.tables import SeasonDates
from voltine.inference.tasks import Runner
from voltine.runtime.cached_tasks import cached_runner, write_species
from voltine.runtime.job import Job
from voltine.store.work.counts import EFFORT, Counted, Transects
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
    model = _model_settings(own, settings, transects)
    visits, totals = transects.frames(species, own.years, covariates=model.season.covariates)
    collated = analyse(
        counts=counts_for(visits, model.season, transects.weeks, EFFORT) if len(visits) else None,
        totals=Counts.annual(totals, EFFORT) if len(totals) else None,
        sites=transects.for_indices,
        settings=model,
        runner=runner,
        species=species,
    )
    tables = tabulate(collated)
    return AbundanceResult(
        index=tables.index,
        fits=tables.fits,
        models=tables.models,
        parameters=tables.parameters,
        phenology=with_dates(tables.phenology, season_of(settings.season)),
        phenology_trends=tables.phenology_trends,
        sites=tables.sites,
        flight_curves=tables.flight_curves,
        replicates=tables.replicates,
        last_year=max(year for year in transects.years if year in own.years),
        warnings=[f"{species}: {tables.warning}."] if tables.warning else [],
    )


def _model_settings(own: Abundance, settings: Settings, transects: Transects) -> SeriesSettings:
    """Turn a species' own section of the config into the settings that the model takes."""
    season = SeasonSettings(
        resampling=transects.resampling(settings.seed, settings.bootstrap),
        replicates=settings.bootstrap.replicates,
        method=own.method,
        candidates=own.models(),
        criterion=own.criterion,
        intervals=own.intervals,
        daily=own.daily,
        max_missing=own.max_missing,
    )
    # A weighted region is missing from the species' transects if all those there are a sensitive species' own.
    regions = transects.for_indices.regions.names
    region_weights = tuple((name, weight) for name, weight in own.region_weights.items() if name in regions)
    return SeriesSettings(
        season=season,
        multi_year=own.multi_year,
        regional_curves=own.regional_curves,
        min_sites=own.min_sites,
        window=own.window,
        region_weights=region_weights,
        base_year=own.base_year,
    )
