"""Detections that lie outside the range that a species was given."""

from collections import Counter

import pandas as pd

from voltine.inference.arrays import Array
from voltine.occupancy.visits import Visits


def noting_strays(fits: pd.DataFrame, visits: Visits, seen: Array, inside: Array) -> pd.DataFrame:
    """Say in each year's `reason` how many detections fell outside the species' range.

    Args:
        fits: The species' table of fits, with a row for each year.
        visits: The visits that it is analysed with.
        seen: The numbers of the visits on which it was seen, inside its range or not.
        inside: Whether each cell is in its range.

    Returns:
        The table, with a note added to the `reason` of each year that has strays.
    """
    strays = seen[~inside[visits.cell[seen]]]
    n_strays = Counter(visits.year[strays].tolist())
    reasons = []
    for year, reason in zip(fits["year"], fits["reason"].fillna(""), strict=True):
        notes = [reason] if reason else []
        if n_strays[year]:
            notes.append(f"{n_strays[year]} detections outside the range are left out")
        reasons.append("; ".join(notes))
    return fits.assign(reason=reasons)
