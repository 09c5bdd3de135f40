"""The index values that differ from those of the last finished run."""

import pandas as pd

from voltine.analyses.registry import ANALYSES
from voltine.assessment.revisions import headline_values, revisions
from voltine.runtime.job import Job
from voltine.store.tables import read_table, write_table


def run(job: Job) -> None:
    """Write `changes.csv`, from the values that the last finished run left in the cache."""
    now = current_values(job)
    try:
        before = read_table(job.folder.previous)[now.columns].astype(now.dtypes)
    except (OSError, ValueError, KeyError):  # a first run, or a damaged record of the last: everything is new
        before = now.head(0)
    write_table(job.outputs.table("changes"), revisions(before, now))


def current_values(job: Job) -> pd.DataFrame:
    """Read the headline value of every row of the job's index tables."""
    parts = []
    for name in job.analyses:
        if index := ANALYSES[name].index:
            table = job.read_table(index.table)
            parts.append(headline_values(table, name, column=index.column, split_by=index.split_by))
    return pd.concat(parts, ignore_index=True)
