"""Dynamic models for a job's species."""

from typing import Any

import numpy as np
import pandas as pd

from voltine.abundance.counts import Counts
from voltine.abundance.dynamic.design import chain_of
from voltine.abundance.dynamic.fit import dynamic_task
from voltine.config import Config
from voltine.inference.formulas.syntax import variables
from voltine.inference.tasks import Runner
from voltine.runtime.cached_tasks import cached_runner, write_species
from voltine.runtime.job import Job
from voltine.store.work.counts import EFFORT, Counted, Transects


def _site_years(transects: Transects, covariates: list[str]) -> pd.DataFrame:
    """The covariates of every site in every year, since the chain runs through years without counts too."""
    years, sites = transects.visits["year"], np.arange(len(transects.sites))
    span = np.arange(years.min(), years.max() + 1)
    site, year = np.repeat(sites, len(span)), np.tile(span, len(sites))
    return pd.DataFrame({name: transects.site_values(name, site, year) for name in {"site", "year", *covariates}})


def _analyse(species: str, config: Config, transects: Transects, runner: Runner) -> dict[str, Any]:
    assert config.dynamic
    species_settings = config.dynamic.for_species(species)
    model = species_settings.model()
    (visits, _), chain = transects.frames(species, species_settings.years, covariates=()), None
    if len(visits):
        counts = Counts.from_frame(visits, span=transects.weeks, effort=EFFORT)
        chain = chain_of(model, counts, _site_years(transects, variables(*model.all_formulas)))
    task = dynamic_task(model, chain, transects.resampling(config), config.bootstrap.replicates, species)
    return vars(next(runner([task])))


def run(job: Job) -> None:
    counted = Counted.read(job.folder, has_grid=job.scheme.has_grid)
    with cached_runner(job, model=dynamic_task) as runner:
        results = (_analyse(species, job.config, counted.transects_of(species), runner) for species in job.species)
        write_species(job, results, runner)
