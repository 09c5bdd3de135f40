"""Abundance indices for a job's species."""

from typing import Any

import numpy as np
import pandas as pd

from voltine.abundance.collation.series import SeriesSettings, analyse
from voltine.abundance.collation.tables import tabulate
from voltine.abundance.season.task import SeasonSettings, counts_for
from voltine.config import Config, season_of
from voltine.config.analyses import Abundance
from voltine.inference.streams import Resampling
from voltine.inference.tasks import Runner
from voltine.runtime.job import Job
from voltine.runtime.runner import cached_runner, write_species
from voltine.scheme.season import Season
from voltine.store.work.counts import Transects


def _dated(phenology: pd.DataFrame, season: Season) -> pd.DataFrame:
    """Add the month and day of each timing. A whole number of weeks stands for that week's middle day."""
    timing = phenology["quantity"].isin(["peak_week", "mean_week", "mu"]) & (phenology["estimate"].abs() < 100)
    day = np.round(7 * phenology["estimate"].where(timing, 1).to_numpy(float) - 4).astype(int)
    dates = season.first_day(phenology["year"].to_numpy()) + day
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
    )


def _analyse(species: str, config: Config, transects: Transects, runner: Runner) -> dict[str, Any]:
    assert config.abundance
    species_settings = config.abundance.for_species(species)
    settings = _series_settings(species_settings, transects.resampling(config), config.bootstrap.replicates)
    visits = transects.frame(species, species_settings.years, covariates=settings.season.covariates)
    counts = counts_for(visits, settings.season, transects.weeks)
    tables = tabulate(analyse(counts, transects.region_of, settings, runner, species))
    return vars(tables) | {"phenology": _dated(tables.phenology, season_of(config))}


def run(job: Job) -> None:
    transects = Transects(job.folder, gridded=job.scheme.has_grid)
    with cached_runner(job, model=analyse) as runner:
        write_species(job, (_analyse(species, job.config, transects, runner) for species in job.species), runner)
