"""Dynamic models for a job's species."""

from voltine.abundance.counts import Counts
from voltine.abundance.dynamic.design import chain_of
from voltine.abundance.dynamic.fit import dynamic_task
from voltine.abundance.dynamic.tables import DynamicFit
from voltine.config.analyses import Dynamic
from voltine.config.base import ConfigPart
from voltine.config.running import Bootstrap
from voltine.inference.formulas.syntax import variables
from voltine.inference.tasks import Runner
from voltine.runtime.cached_tasks import cached_runner, write_species
from voltine.runtime.job import Job
from voltine.store.work.counts import EFFORT, Counted, Transects
from voltine.store.work.covariates import Gridded


class Settings(ConfigPart):
    dynamic: Dynamic
    bootstrap: Bootstrap
    seed: int


def run(job: Job) -> None:
    """Fit and bootstrap each species of the batch."""
    settings = job.settings(Settings)
    gridded = Gridded.read_optional(job.inputs.optional("covariates"))
    counted = Counted(job.inputs.one("clean_counts"), gridded)
    with cached_runner(job, model=dynamic_task) as runner:
        results = (_analyse(species, settings, counted.transects_of(species), runner) for species in job.species)
        write_species(job, results, runner)


def _analyse(species: str, settings: Settings, transects: Transects, runner: Runner) -> DynamicFit:
    own = settings.dynamic.for_species(species)
    model = own.model()
    visits, _annual_totals = transects.frames(species, own.years, covariates=())
    chain = None
    if len(visits):
        counts = Counts.from_frame(visits, span=transects.weeks, effort=EFFORT)
        covariates = transects.site_years(variables(*model.all_formulas))  # the chain runs through uncounted years too
        chain = chain_of(model, counts, covariates)
    resampling = transects.resampling(settings.seed, settings.bootstrap)
    task = dynamic_task(model, chain, resampling, settings.bootstrap.replicates, species)
    return next(runner([task]))
