"""Finished indices and their replicates for a job's species."""

from voltine.assessment.finished.species import Drawing, FinishedIndices, finished_indices
from voltine.config.base import ConfigPart
from voltine.config.indices import Indices
from voltine.config.running import Bootstrap
from voltine.runtime.cached_tasks import write_species
from voltine.runtime.job import Job
from voltine.store.work.finished_indices import IndexRows


class Settings(ConfigPart):
    indices: Indices
    bootstrap: Bootstrap
    seed: int


def run(job: Job) -> None:
    """Draw each species' replicates, and combine its regions. That is too quick to be worth a cache."""
    settings = job.settings(Settings)
    table = IndexRows.read(job.inputs.one("clean_indices"))
    drawing = Drawing(n_replicates=settings.bootstrap.replicates if table.has_errors else 0, seed=settings.seed)
    write_species(job, (_of_species(name, table, settings.indices.for_species(name), drawing) for name in job.species))


def _of_species(species: str, table: IndexRows, settings: Indices, drawing: Drawing) -> FinishedIndices:
    years = [year for year in table.years if year in settings.years]
    rows = table.of(species)
    weights = table.weights_of(species, settings)
    return finished_indices(
        species, rows[rows["year"].isin(years)], weights=weights, last_year=years[-1], drawing=drawing
    )
