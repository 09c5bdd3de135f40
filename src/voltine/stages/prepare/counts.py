"""Clean the counts, and store them."""

import numpy as np

from voltine.preparation.counts import CountSettings, clean_counts
from voltine.readers.tables.counts.views import footprint_of
from voltine.runtime.job import Job
from voltine.store.work.counts import count_members
from voltine.store.work.sources import SourceContents, ledger_members, write_source
from voltine.store.work.study_area import read_grid


def run(job: Job) -> None:
    """Write the work file of the counts, with the account of their rows."""
    grid = read_grid(job.inputs.optional("study_area"))
    counts, views = clean_counts(job.settings(CountSettings), grid.crs if grid else None)
    contents = SourceContents(species=counts.species, years=np.unique(counts.visits["year"]).tolist())
    members = [*count_members(counts, views, footprint_of(counts, views[0])), *ledger_members(counts.ledger)]
    write_source(job.outputs.one("clean_counts"), job.outputs.one("species_and_years"), contents, members)
