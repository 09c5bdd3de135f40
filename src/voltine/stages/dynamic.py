"""Dynamic models for a job's species."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from voltine.abundance.counts import Counts
from voltine.abundance.dynamic.design import chain_of
from voltine.abundance.dynamic.fit import dynamic_task
from voltine.inference.formula import variables
from voltine.stages.job import Job
from voltine.stages.runner import CachedRunner, analyse_species
from voltine.stages.transects import Transects


def run(job: Job) -> None:
    config, transects = job.config, Transects(job.folder, gridded=job.details["gridded"])
    years = np.arange(transects.visits["year"].min(), transects.visits["year"].max() + 1)
    site, year = np.repeat(np.arange(len(transects.sites)), len(years)), np.tile(years, len(transects.sites))

    def each_species(runner: CachedRunner) -> Iterator[dict[str, Any]]:
        assert config.dynamic
        for species in job.details["species"]:
            own = config.dynamic.for_species(species)
            model = own.model()
            values = {
                name: transects.site_values(name, site, year)
                for name in {"site", "year", *variables(*model.all_formulas)}
            }
            counts = Counts.from_frame(transects.frame(species, own.years, ()), span=transects.weeks)
            chain, resampling = chain_of(model, counts, pd.DataFrame(values)), transects.resampling(config)
            yield vars(next(runner([dynamic_task(model, chain, resampling, config.bootstrap.replicates, species)])))

    analyse_species(job, "voltine.abundance.dynamic.fit", each_species)
