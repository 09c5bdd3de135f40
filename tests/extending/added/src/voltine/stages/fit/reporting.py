"""Reporting rates for a job's species."""

import numpy as np
from voltine.config.reporting import Reporting
from voltine.occupancy.reporting_rate import ReportingRate, reporting_rate

from voltine.config.base import ConfigPart
from voltine.config.running import Bootstrap
from voltine.inference.streams import key
from voltine.inference.tasks import Plan, Runner, Task
from voltine.runtime.cached_tasks import cached_runner, write_species
from voltine.runtime.job import Job
from voltine.store.work.records import Recorded


class Settings(ConfigPart):
    reporting: Reporting
    bootstrap: Bootstrap
    seed: int


def run(job: Job) -> None:
    """Work out the rates of each species of the batch."""
    settings = job.settings(Settings)
    records = Recorded(job.inputs.one("clean_records"))
    with cached_runner(job, model=reporting_rate) as runner:
        write_species(job, (_analyse(species, settings, records, runner) for species in job.species), runner)


def _analyse(species: str, settings: Settings, records: Recorded, runner: Runner) -> ReportingRate:
    visits = records.visits_of(species)
    counts = visits.list_length >= settings.reporting.for_species(species).shortest_list
    was_seen = np.isin(np.arange(len(counts)), records.seen(species))
    years, place, n_visits = np.unique(visits.year[counts], return_inverse=True, return_counts=True)
    n_seen = np.bincount(place, was_seen[counts]).astype(int)
    arguments = (years, n_visits, n_seen, settings.bootstrap.replicates, key(settings.seed, species))
    task = Task("fit", identity=arguments, prepare=lambda: Plan.whole(reporting_rate, *arguments), label=(species,))
    return next(runner([task]))
