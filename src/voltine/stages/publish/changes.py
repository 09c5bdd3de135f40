"""The index values that differ from those of the last finished run."""

import numpy as np
import pandas as pd

from voltine.runtime.job import Job
from voltine.store.folder import ResultFolder
from voltine.store.tables import read_table, write_table

_KEY = ["measure", "species", "region", "year"]


def current_indices(folder: ResultFolder, analyses: list[str]) -> pd.DataFrame:
    """The headline value of every index row: `log10_index` for abundance, and otherwise `index`."""
    parts = []
    for analysis in analyses:
        table = read_table(folder.table("index", analysis))
        measure = table["brood"].map(f"{analysis} brood {{}}".format) if "brood" in table else analysis
        value = table["log10_index" if analysis == "abundance" else "index"]
        parts.append(table.assign(measure=measure, value=value)[[*_KEY, "value", "status"]])
    return pd.concat(parts, ignore_index=True)


def run(job: Job) -> None:
    now = current_indices(job.folder, job.analyses)
    try:
        before = read_table(job.folder.previous)[now.columns].astype(now.dtypes)
    except (OSError, ValueError, KeyError):  # a first run, or a damaged record of the last: everything is new
        before = now.head(0)
    both = before.merge(now, on=_KEY, how="outer", suffixes=("_before", "_now"), indicator=True)
    same = np.isclose(both["value_before"], both["value_now"], rtol=1e-7, atol=1e-9, equal_nan=True)
    both = both[~same | (both["status_before"] != both["status_now"])]
    kind = both.pop("_merge").map({"left_only": "removed", "right_only": "added", "both": "changed"})
    write_table(job.output, both.assign(difference=both["value_now"] - both["value_before"], change=kind))
