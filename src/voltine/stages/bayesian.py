"""The Bayesian occupancy model for a job's species."""

import functools
from collections.abc import Iterator
from typing import Any

import pandas as pd

from voltine.inference.streams import key, stream
from voltine.inference.tasks import Plan, Task
from voltine.occupancy.bayesian import BayesianFit, fit_bayesian_occupancy, unfitted
from voltine.stages.job import Job
from voltine.stages.recorded import Recorded
from voltine.stages.runner import CachedRunner, analyse_species


def _plan(visits: pd.DataFrame, years: list[int], min_sites: int, **sampler: int) -> Plan[BayesianFit]:
    if visits.loc[visits["detected"], "site"].nunique() < min_sites:
        return Plan(lambda _: unfitted(years, f"detected in fewer than {min_sites} cells"))
    return Plan(lambda _: fit_bayesian_occupancy(visits, **sampler))


def run(job: Job) -> None:
    records = Recorded(job.folder)

    def each_species(runner: CachedRunner) -> Iterator[dict[str, Any]]:
        assert job.config.bayesian
        for species in job.details["species"]:
            own = job.config.bayesian.for_species(species)
            sightings = records.sightings(species)
            years, parts = [year for year in records.years if year in own.years], []
            for year in years:
                history = sightings.history(
                    year, own.max_visits, stream(job.config.seed, "visits", species, year), pooled=True
                )
                columns = {"site": history.cells[history.site], "year": year, "detected": history.detected}
                parts.append(pd.DataFrame(columns | {"list_length": history.covariates["list_length"]}))
            visits = pd.concat(parts, ignore_index=True)
            settings = own.model_dump(include={"chains", "warmup", "samples", "min_sites"}) | {
                "seed": key(job.config.seed, species)
            }
            identity = ([column.to_numpy() for _, column in visits.items()], years, settings)
            yield vars(
                next(runner([Task("fit", identity, functools.partial(_plan, visits, years, **settings), (species,))]))
            )

    analyse_species(job, "voltine.occupancy.bayesian", each_species)
