"""Join the species' results into an analysis's tables."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from voltine.analyses.registry import ANALYSES
from voltine.inference.arrays import blocks
from voltine.runtime.job import Job

_TOGETHER = 50
"""How many species' rows are held and written at once."""


def run(job: Job) -> None:
    """Write each table that the analysis declares."""
    (analysis,) = job.analyses
    results = job.results(analysis, object)
    for table, rows_of in ANALYSES[analysis].tables.items():
        job.write_table(table, _parts(results, rows_of))


def _parts(results: dict[str, object], rows_of: Callable[[Any], pd.DataFrame]) -> Iterator[pd.DataFrame]:
    """Yield the rows of a few species at a time, with the column `species` first."""
    all_species = list(results)
    for block in blocks(len(all_species), _TOGETHER):
        species = all_species[block]
        tables = [rows_of(results[name]) for name in species]
        with_rows = [table for table in tables if len(table)]  # an empty table would lose the columns' types
        joined = pd.concat(with_rows or tables[:1], ignore_index=True)
        joined.insert(0, "species", np.repeat(species, [len(table) for table in tables]))
        yield joined
