"""Abundance indices for a job's species."""

from typing import Any

import numpy as np
import pandas as pd

from voltine.abundance.collation.series import SeriesSettings, analyse
from voltine.abundance.collation.tables import tabulate
from voltine.abundance.counts import Counts
from voltine.abundance.season.task import SeasonSettings, counts_for
from voltine.abundance.sites import Sites
from voltine.config import Config, season_of
from voltine.config.abundance import Abundance
from voltine.inference.streams import Resampling
from voltine.inference.tasks import Runner
from voltine.runtime.job import Job
from voltine.runtime.runner import cached_runner, write_species
from voltine.scheme.season import Season
from voltine.store.work.counts import EFFORT, Transects


def _dated(phenology: pd.DataFrame, season: Season) -> pd.DataFrame:
    """Add the month and day of each timing. A whole number of weeks stands for that week's middle day."""
    timing = phenology["quantity"].isin(["peak_week", "mean_week", "mu"]) & (
        phenology["estimate"].astype(float).abs() < 100
    )
    day = np.round(7 * phenology["estimate"].where(timing, 1).to_numpy(float) - 4).astype(int)
    dates = season.first_day(phenology["year"].to_numpy(int)) + day
    return phenology.assign(date=np.where(timing, [text[-5:] for text in np.datetime_as_string(dates)], ""))


def _series_settings(abundance: Abundance, resampling: Resampling, replicates: int) -> SeriesSettings:
    """A species' section of the config, as the model takes it."""
    season = SeasonSettings(
        resampling=resampling,
        replicates=replicates,
        method=abundance.method,
        candidates=abundance.models(),
        criterion=abundance.criterion,
        intervals=abundance.intervals,
        daily=abundance.daily,
        max_missing=abundance.max_missing,
    )
    return SeriesSettings(
        season=season,
        multi_year=abundance.multi_year,
        regional_curves=abundance.regional_curves,
        min_sites=abundance.min_sites,
        window=abundance.window,
        region_weights=tuple(abundance.region_weights.items()),
        base_year=abundance.base_year,
    )


def _analyse(species: str, config: Config, transects: Transects, sites: Sites, runner: Runner) -> dict[str, Any]:
    assert config.abundance
    species_settings = config.abundance.for_species(species)
    settings = _series_settings(species_settings, transects.resampling(config), config.bootstrap.replicates)
    visits, totals = transects.frames(species, species_settings.years, covariates=settings.season.covariates)
    series = analyse(
        counts=counts_for(visits, settings.season, transects.weeks, EFFORT) if len(visits) else None,
        totals=Counts.annual(totals, EFFORT) if len(totals) else None,
        sites=sites,
        settings=settings,
        runner=runner,
        species=species,
    )
    tables, last_year = tabulate(series), max(year for year in transects.years if year in species_settings.years)
    warnings = [f"{species}: {tables.warning}."] if tables.warning else []
    return (
        vars(tables)
        | {"warnings": warnings, "last_year": last_year}
        | {"phenology": _dated(tables.phenology, season_of(config))}
    )


def run(job: Job) -> None:
    transects = Transects(job.folder, gridded=job.scheme.has_grid)
    sites = transects.for_indices()
    with cached_runner(job, model=analyse) as runner:
        write_species(job, (_analyse(species, job.config, transects, sites, runner) for species in job.species), runner)
