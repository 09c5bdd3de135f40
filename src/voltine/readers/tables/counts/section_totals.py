"""Rows of counts to one total per species and visit."""

import numpy as np
import pandas as pd

from voltine.inference.arrays import Array
from voltine.readers.files.table import Table
from voltine.readers.tables.counts.duplicates import copies

MISSING_VISIT = -1


def total_counts(
    table: Table, rows: Array, species: Array, visit: Array, count: Array, *, repeats: str
) -> pd.DataFrame:
    """Sum the sections of some rows (positions), sorted by species and visit.

    `repeats` is the rule for rows that share a section. A NaN count makes the total `MISSING_VISIT`.
    """
    section = table.names("section").codes[rows]
    pair = species[rows].astype(np.int64) * (int(visit.max()) + 1) + visit[rows]
    count = np.nan_to_num(count[rows], nan=MISSING_VISIT).astype(np.int64)
    # Files mostly come in order of visit, so a radix sort on species leaves long sorted runs to be merged.
    order = np.argsort(species[rows].astype(np.min_scalar_type(species.max())), kind="stable")
    order = order[np.argsort(pair[order], kind="stable")]
    again = np.diff(pair[order], prepend=-1, append=-1) == 0
    tied = order[again[1:] | again[:-1]]
    order[again[1:] | again[:-1]] = tied[np.lexsort((-count[tied], section[tied], pair[tied]))]
    rows, pair, section, count = rows[order], pair[order], section[order], count[order]

    new_pair = np.diff(pair, prepend=-1) != 0
    repeat = ~new_pair & (section == np.roll(section, 1))
    starts = np.flatnonzero(new_pair)
    spoiled = np.minimum.reduceat(count, starts) < 0
    table.tally.drop(rows[spoiled[np.cumsum(new_pair) - 1]], "another count of the visit is unusable")
    shared = (repeat | np.append(repeat[1:], False)) & table.tally.kept[rows]
    group, repeat = np.cumsum(~repeat)[shared], np.zeros(len(rows), bool)
    repeat[shared] = copies(table, rows[shared], group, count[shared], rule=repeats, individuals=count.clip(0).sum())
    table.tally.drop(rows[repeat], "duplicate")
    totals = np.where(spoiled, MISSING_VISIT, np.add.reduceat(np.where(repeat, 0, count), starts))
    return pd.DataFrame({"species": species[rows[starts]], "visit": visit[rows[starts]], "count": totals})
