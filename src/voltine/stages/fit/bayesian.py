"""The Bayesian occupancy model for a job's species."""

from dataclasses import replace

from voltine.config.analyses import Bayesian
from voltine.config.base import ConfigPart
from voltine.inference.streams import key
from voltine.inference.tasks import Runner
from voltine.occupancy.bayesian.fit import BayesianFit, bayesian_task
from voltine.occupancy.bayesian.visit_table import visit_table
from voltine.preparation.trend_years import surveyed_by_records
from voltine.runtime.cached_tasks import cached_runner, write_species
from voltine.runtime.job import Job
from voltine.scheme.surveyed_years import in_trends
from voltine.store.work.records import Recorded


class Settings(ConfigPart):
    bayesian: Bayesian
    seed: int


def run(job: Job) -> None:
    """Sample the posterior of each species of the batch."""
    settings = job.settings(Settings)
    records = Recorded(job.inputs.one("clean_records"))
    with cached_runner(job, model=bayesian_task) as runner:
        results = (_analyse(species, settings, records, runner) for species in job.species)
        write_species(job, results, runner)


def _analyse(species: str, settings: Settings, records: Recorded, runner: Runner) -> BayesianFit:
    own = settings.bayesian.for_species(species)
    years = [year for year in records.years_of(species) if year in own.years]
    sightings = records.sightings(species)
    visits = visit_table(sightings, species, years, max_visits=own.max_visits, seed=settings.seed)
    task = bayesian_task(
        visits,
        years,
        species,
        min_sites=own.min_sites,
        chains=own.chains,
        warmup=own.warmup,
        samples=own.samples,
        seed=key(settings.seed, species),
    )
    fit = next(runner([task]))
    index = surveyed_by_records(sightings, own).marked(fit.index)
    return replace(fit, index=index).with_change_over(in_trends(index))
