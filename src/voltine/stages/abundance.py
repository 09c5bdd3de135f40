"""Abundance indices for a job's species."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from voltine.abundance.seasons import SeasonSettings, counts_for
from voltine.abundance.series import SeriesSettings, analyse
from voltine.abundance.tables import tabulate
from voltine.config import season_of
from voltine.season import Season
from voltine.stages.job import Job
from voltine.stages.runner import CachedRunner, analyse_species
from voltine.stages.transects import Transects


def _dated(phenology: pd.DataFrame, season: Season) -> pd.DataFrame:
    """Add the month and day of each timing. A whole number of weeks stands for that week's middle day."""
    timing = phenology["quantity"].isin(["peak_week", "mean_week", "mu"]) & (phenology["estimate"].abs() < 100)
    day = np.round(7 * phenology["estimate"].where(timing, 1).to_numpy(float) - 4).astype(int)
    dates = season.first_day(phenology["year"].to_numpy()) + day
    return phenology.assign(date=np.where(timing, [text[-5:] for text in np.datetime_as_string(dates)], ""))


def run(job: Job) -> None:
    config, transects = job.config, Transects(job.folder, gridded=job.details["gridded"])

    def each_species(runner: CachedRunner) -> Iterator[dict[str, Any]]:
        assert config.abundance
        for species in job.details["species"]:
            own = config.abundance.for_species(species)
            season = SeasonSettings(
                transects.resampling(config),
                config.bootstrap.replicates,
                own.method,
                own.models(),
                own.criterion,
                own.intervals,
                7 if own.daily else 1,
                own.max_missing,
            )
            covariates = {
                name for model in season.candidates for name in model.site_covariates + model.visit_covariates
            }
            frame = transects.frame(species, own.years, covariates)
            settings = SeriesSettings(season, own.multi_year, own.regional_curves, own.min_sites, own.window)
            counts = counts_for(frame, season, transects.weeks)
            result = tabulate(analyse(counts, transects.region_of, settings, runner, species))
            yield vars(result) | {"phenology": _dated(result.phenology, season_of(config))}

    analyse_species(job, "voltine.abundance.series", each_species)
