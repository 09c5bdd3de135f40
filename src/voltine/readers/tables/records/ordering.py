"""Sort the cleaned rows, and merge those that say the same."""

from typing import Any

import numpy as np
import pandas as pd

from voltine.inference.arrays import Array
from voltine.occupancy.rows import LIST_KEYS, OUTCOME, Outcome, codes_of, largest_in_runs, opens_run

_ORDER = ("year", "cell", "day", *LIST_KEYS, "species")


def joint_key(*keys: Array) -> Array:
    """Return one whole number for each row, which sorts as these columns of whole numbers do together.

    >>> joint_key(np.array([2001, 2000, 2001]), np.array([-1, 5, 5])).tolist()
    [7, 6, 13]
    """
    joint = np.zeros(len(keys[0]), np.int64)
    if not len(joint):
        return joint
    for key in keys:
        lowest = int(key.min())
        span = int(key.max()) - lowest + 1
        if int(joint.max()) + 1 >= np.iinfo(np.int64).max // span:
            joint = np.unique(joint, return_inverse=True)[1]
        joint *= span
        joint += key
        joint -= lowest
    return joint


def distinct_rows(columns: dict[str, Any]) -> tuple[pd.DataFrame, Array]:
    """Sort the rows into lists, with one row for each species on a list.

    Args:
        columns: The rows' columns, which are taken out of it one by one to save memory.

    Returns:
        The distinct rows, and the place among the given ones of the row that stands for each. That is the first of
        those with the highest outcome, so a presence comes before an absence.
    """
    key = joint_key(*(codes_of(pd.Series(columns[name], copy=False)) for name in _ORDER if name in columns))
    order = np.argsort(key)
    starts = np.flatnonzero(opens_run(key[order]))
    del key
    rank = order
    if OUTCOME in columns:
        rank = order + len(order) * (Outcome.PRESENT - columns[OUTCOME][order].astype(np.int64))
    first = np.minimum.reduceat(rank, starts) % len(order)
    merged = {}
    for name in list(columns):
        values = columns.pop(name)
        merged[name] = values[first] if name in _ORDER else largest_in_runs(pd.Series(values[order]), starts)
    return pd.DataFrame(merged, copy=False), first
