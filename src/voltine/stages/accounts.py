"""The account of every row that was read."""

import pandas as pd

from voltine.stages.job import Job
from voltine.store.archive import Archive
from voltine.store.tables import write_table


def run(job: Job) -> None:
    ledgers = [Archive(job.folder.archive(source)) for source in job.details["ledgers"]]
    write_table(job.folder.table("cleaning"), pd.concat([ledger["summary"] for ledger in ledgers]))
    write_table(job.folder.table("dropped"), (ledger["dropped"] for ledger in ledgers))
