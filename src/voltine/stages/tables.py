"""Join the species' results into an analysis's tables."""

import pandas as pd

from voltine.stages.job import Job
from voltine.store.archive import SpeciesResults, species_results
from voltine.store.folder import TABLES_OF
from voltine.store.tables import write_table


def labelled(table: pd.DataFrame, job: Job) -> pd.DataFrame:
    """The table with a column that marks simulated results, so that no copy of it can pass for real."""
    return table.assign(data="simulated") if job.details["simulated"] else table


def _named(results: SpeciesResults, member: str) -> pd.DataFrame:
    table = results[member]
    table.insert(0, "species", results.name)
    return table


def run(job: Job) -> None:
    analysis = job.details["analysis"]
    for name in TABLES_OF[analysis]:
        parts = (labelled(_named(results, name), job) for results in species_results(job.details[analysis]))
        write_table(job.folder.table(name, analysis), parts)
