"""Clean the table of finished indices, and store it."""

from voltine.config.base import ConfigPart
from voltine.config.indices import Indices
from voltine.config.tables import Species
from voltine.readers.tables.indices.clean import read_indices
from voltine.runtime.job import Job
from voltine.store.work.finished_indices import ROWS, IndexRows
from voltine.store.work.sources import SourceContents, ledger_members, write_source


class Settings(ConfigPart):
    indices: Indices
    species: Species


def run(job: Job) -> None:
    """Write the work file of the indices, with the account of their rows."""
    settings = job.settings(Settings)
    clean = read_indices(settings.indices, settings.species)
    table = IndexRows(clean.rows)
    contents = SourceContents(species=table.species, years=table.years)
    members = [(ROWS, clean.rows), *ledger_members(clean.ledger)]
    write_source(job.outputs.one("clean_indices"), job.outputs.one("species_and_years"), contents, members)
