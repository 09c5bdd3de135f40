"""Repeated counts of a closed population, for N-mixture models."""

import numpy as np
import pandas as pd

from voltine.config.tables import TableSource
from voltine.readers.files.header import TableKind
from voltine.readers.files.table import read_table
from voltine.readers.layouts import roles
from voltine.readers.ledger import Ledger
from voltine.readers.values.covariates import per_group, read_covariates
from voltine.readers.values.numbers import read_count
from voltine.readers.values.species import read_species

_LAYOUT = TableKind("nmixture", roles.REPEATED_COUNTS, ("species", "site", "visit", "count"), extras=True)


def read_repeated_counts(source: TableSource, synonyms: dict[str, list[str]]) -> tuple[pd.DataFrame, Ledger]:
    """Species, site and visit as text, count, then covariates, sorted. Repeats of a visit keep the largest count."""
    table = read_table(source, _LAYOUT, Ledger())
    tally, count = table.tally, read_count(table)
    keys = pd.DataFrame(
        {"species": read_species(table, synonyms), "site": table.names("site"), "visit": table.names("visit")}
    )
    for role in keys:
        tally.drop(keys[role].isna().to_numpy(), f"no {role}")
    tally.drop(count.blank, "no count")
    tally.drop(count.unreadable, "count is not a whole number")
    tally.require_rows()

    rows = np.flatnonzero(tally.kept)
    grouped = keys.assign(count=count.values).iloc[rows].groupby(list(keys), observed=True)
    largest = grouped["count"].idxmax().to_numpy()
    covariates = per_group(read_covariates(table, rows), grouped.ngroup().to_numpy(), len(largest))
    tally.drop(np.setdiff1d(rows, largest), "duplicate")
    if len(covariates.columns):
        table.note(f"the covariates are {', '.join(covariates)}.")
    frame = keys.iloc[largest].astype(str).reset_index(drop=True).assign(count=count.values[largest].astype(np.int64))
    return frame.join(covariates), table.ledger
