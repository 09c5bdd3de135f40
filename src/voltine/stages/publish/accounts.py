"""The account of every row that was read."""

import pandas as pd

from voltine.runtime.job import Job
from voltine.store.tables import write_table
from voltine.store.work.archive import Archive


def run(job: Job) -> None:
    ledgers = [Archive(path) for path in job.ledgers]
    write_table(job.folder.table("cleaning"), pd.concat([ledger["summary"] for ledger in ledgers]))
    write_table(job.folder.table("dropped"), (ledger["dropped"] for ledger in ledgers))
