"""The account of every row that was read."""

import pandas as pd

from voltine.runtime.job import Job
from voltine.store.tables import write_table
from voltine.store.work.sources import read_account, read_dropped


def run(job: Job) -> None:
    """Write how many rows had each fate, and the list of those that were dropped."""
    ledgers = job.inputs.all("ledgers")
    write_table(job.outputs.table("cleaning"), pd.concat([read_account(ledger).summary for ledger in ledgers]))
    write_table(job.outputs.table("dropped"), map(read_dropped, ledgers))
