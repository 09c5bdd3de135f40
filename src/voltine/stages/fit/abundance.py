"""Abundance indices for a job's species."""

from typing import Any

import numpy as np
import pandas as pd

from voltine.abundance.collation.all_seasons import SeriesSettings, analyse
from voltine.abundance.collation.tables import tabulate
from voltine.abundance.counts import Counts
from voltine.abundance.season.task import SeasonSettings, counts_for
from voltine.config import Config, season_of
from voltine.config.abundance import Abundance
from voltine.inference.streams import Resampling
from voltine.inference.tasks import Runner
from voltine.runtime.cached_tasks import cached_runner, write_species
from voltine.runtime.job import Job
from voltine.scheme.season import Season
from voltine.store.work.counts import EFFORT, Counted, Transects


def _dated(phenology: pd.DataFrame, season: Season) -> pd.DataFrame:
    """Add the month and day of each timing. A whole number of weeks stands for that week's middle day."""
    timing = phenology["quantity"].isin(["peak_week", "mean_week", "mu"]) & (
        phenology["estimate"].astype(float).abs() < 100
    )
    day = np.round(7 * phenology["estimate"].where(timing, 1).to_numpy(float) - 4).astype(int)
    dates = season.first_day(phenology["year"].to_numpy(int)) + day
    return phenology.assign(date=np.where(timing, [text[-5:] for text in np.datetime_as_string(dates)], ""))


def _series_settings(
    abundance: Abundance, resampling: Resampling, replicates: int, regions: list[str]
) -> SeriesSettings:
    """A species' section of the config, as the model takes it.

    A weighted region is not among its `regions` if all the transects there are a sensitive species' own.
    """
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
        region_weights=tuple((name, weight) for name, weight in abundance.region_weights.items() if name in regions),
        base_year=abundance.base_year,
    )


def _analyse(species: str, config: Config, transects: Transects, runner: Runner) -> dict[str, Any]:
    assert config.abundance
    species_settings = config.abundance.for_species(species)
    sites = transects.for_indices
    resampling = transects.resampling(config)
    settings = _series_settings(species_settings, resampling, config.bootstrap.replicates, sites.regions.names)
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
    counted = Counted.read(job.folder, has_grid=job.scheme.has_grid)
    with cached_runner(job, model=analyse) as runner:
        results = (_analyse(species, job.config, counted.transects_of(species), runner) for species in job.species)
        write_species(job, results, runner)
