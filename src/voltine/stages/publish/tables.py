"""Join the species' results into an analysis's tables."""

import numpy as np
import pandas as pd

from voltine.inference.arrays import blocks
from voltine.runtime.job import Job
from voltine.store.folder import TABLES_OF
from voltine.store.tables import write_table
from voltine.store.work.archive import SpeciesResults

_TOGETHER = 50
"""How many species' rows are held and written at once."""


def _joined(species: list[SpeciesResults], member: str) -> pd.DataFrame:
    tables = [results[member] for results in species]
    joined = pd.concat([table for table in tables if len(table)] or tables[:1], ignore_index=True)
    joined.insert(0, "species", np.repeat([results.name for results in species], list(map(len, tables))))
    return joined


def run(job: Job) -> None:
    (analysis,) = job.analyses
    species = job.results(analysis)
    for name in TABLES_OF[analysis]:
        parts = (job.labelled(_joined(species[some], name)) for some in blocks(len(species), _TOGETHER))
        write_table(job.folder.table(name, analysis), parts)
