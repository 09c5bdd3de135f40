"""Join the species' results into an analysis's tables."""

import pandas as pd

from voltine.stages.job import Job
from voltine.store.archive import SpeciesResults, species_results
from voltine.store.folder import TABLES_OF
from voltine.store.tables import write_table


def _named(results: SpeciesResults, member: str) -> pd.DataFrame:
    table = results[member]
    table.insert(0, "species", results.name)
    return table


def run(job: Job) -> None:
    analysis = job.details["analysis"]
    for name in TABLES_OF[analysis]:
        parts = (job.labelled(_named(results, name)) for results in species_results(job.details[analysis]))
        write_table(job.folder.table(name, analysis), parts)
