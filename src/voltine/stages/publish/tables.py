"""Join the species' results into an analysis's tables."""

import pandas as pd

from voltine.runtime.job import Job
from voltine.store.folder import TABLES_OF
from voltine.store.tables import write_table
from voltine.store.work.archive import SpeciesResults, species_results


def _named(results: SpeciesResults, member: str) -> pd.DataFrame:
    table = results[member]
    table.insert(0, "species", results.name)
    return table


def run(job: Job) -> None:
    (analysis,) = job.analyses
    for name in TABLES_OF[analysis]:
        parts = (job.labelled(_named(results, name)) for results in species_results(job.work_files[analysis]))
        write_table(job.folder.table(name, analysis), parts)
