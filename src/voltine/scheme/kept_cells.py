"""Which cells have been recorded in enough years to be analysed.

With a baseline, the analysis of year t reads years up to max(t, baseline) only. Without one it reads them all.
"""

from typing import Any

import numpy as np

from voltine.inference.arrays import Array

NEVER = np.iinfo(np.int16).max


def kept_from(year: Array, cell: Array, n_cells: int, min_years: int) -> Array:
    """For each cell, the year by which it had records in `min_years` years. The records are sorted by year."""
    seen, found = np.zeros(n_cells, np.int16), np.full(n_cells, NEVER, np.int16)
    edges = np.flatnonzero(year[1:] != year[:-1]) + 1
    for years, cells in zip(np.split(year, edges), np.split(cell, edges), strict=True):
        seen[cells] += 1
        found[(seen == min_years) & (found == NEVER)] = years[0]
    return found


def horizon(year: Any, baseline_until: int | None) -> Any:
    """The last year that the analysis of a year, or of each of an array's, may read."""
    return np.maximum(year, NEVER - 1 if baseline_until is None else baseline_until)
