"""The Bayesian occupancy model for a job's species."""

from typing import Any

import pandas as pd

from voltine.config import Config
from voltine.inference.streams import key, stream
from voltine.inference.tasks import Runner
from voltine.occupancy.bayesian.fit import bayesian_task
from voltine.runtime.cached_tasks import cached_runner, write_species
from voltine.runtime.job import Job
from voltine.store.work.records import Recorded


def _visits(records: Recorded, species: str, years: list[int], *, max_visits: int | None, seed: int) -> pd.DataFrame:
    """A row per visit in these years, within the species' flight months."""
    sightings, parts = records.sightings(species), []
    for year in years:
        history = sightings.history(year, max_visits, stream(seed, "visits", species, year), pooled=True)
        columns = {"site": history.cells[history.site], "year": year, "detected": history.detected}
        parts.append(pd.DataFrame(columns | {"list_length": history.covariates["list_length"]}))
    return pd.concat(parts, ignore_index=True)


def _analyse(species: str, config: Config, records: Recorded, runner: Runner) -> dict[str, Any]:
    assert config.bayesian
    species_settings = config.bayesian.for_species(species)
    years = [year for year in records.years_of(species) if year in species_settings.years]
    task = bayesian_task(
        _visits(records, species, years, max_visits=species_settings.max_visits, seed=config.seed),
        years,
        species,
        min_sites=species_settings.min_sites,
        chains=species_settings.chains,
        warmup=species_settings.warmup,
        samples=species_settings.samples,
        seed=key(config.seed, species),
    )
    return vars(next(runner([task])))


def run(job: Job) -> None:
    records = Recorded(job.folder)
    with cached_runner(job, model=bayesian_task) as runner:
        write_species(job, (_analyse(species, job.config, records, runner) for species in job.species), runner)
