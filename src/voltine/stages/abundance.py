"""Abundance indices for a job's species."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from voltine.abundance.index import counts_for, tabulate
from voltine.abundance.seasons import SeasonSettings
from voltine.abundance.series import SeriesSettings, analyse
from voltine.config import Config
from voltine.inference.streams import Resampling, keys
from voltine.stages.job import Job
from voltine.stages.runner import CachedRunner, analyse_species
from voltine.stages.transects import Transects


def resampling_of(config: Config, transects: Transects) -> Resampling:
    """One draw of the sites, which all species share."""
    method = config.bootstrap.resampling
    return Resampling(config.seed, method, np.sort(keys(transects.sites["site"])) if method == "multinomial" else None)


def run(job: Job) -> None:
    config, transects = job.config, Transects(job.folder, gridded=job.details["gridded"])

    def each_species(runner: CachedRunner) -> Iterator[dict[str, Any]]:
        assert config.abundance
        for species in job.details["species"]:
            own = config.abundance.for_species(species)
            season = SeasonSettings(
                resampling_of(config, transects),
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
            if frame.empty:  # every count was missing, or in other years: one empty visit earns the rows a status
                year = own.years.first or own.years.last or int(transects.visits["year"].max())
                frame = transects.empty_visit(year, covariates)
            settings = SeriesSettings(season, own.multi_year, own.regional_curves, own.min_sites, own.window)
            counts = counts_for(frame, season, transects.weeks)
            yield vars(tabulate(analyse(counts, transects.region_of, settings, runner, species)))

    analyse_species(job, "voltine.abundance.series", each_species)
