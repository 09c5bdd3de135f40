"""Which cells have been recorded in enough years to be analysed.

With a baseline, the analysis of year t reads years up to max(t, baseline) only. Without one it reads them all.
"""

from typing import Any

import numpy as np

from voltine.inference.arrays import Array

NEVER = np.iinfo(np.int16).max
"""Stands for the year from which a cell is kept, if it never is."""


def kept_from(year: Array, cell: Array, n_cells: int, min_years: int) -> Array:
    """Find the year by which each cell had records in `min_years` years. The records must be sorted by year."""
    n_years_recorded = np.zeros(n_cells, np.int16)
    first_kept = np.full(n_cells, NEVER, np.int16)
    if not len(year):
        return first_kept
    year_starts = np.flatnonzero(year[1:] != year[:-1]) + 1
    for years, cells in zip(np.split(year, year_starts), np.split(cell, year_starts), strict=True):
        n_years_recorded[cells] += 1  # once for each cell, however many records it has
        first_kept[(n_years_recorded == min_years) & (first_kept == NEVER)] = years[0]
    return first_kept


def horizon(year: Any, baseline_until: int | None) -> Any:
    """Return the last year that the analysis of a year, or of each year in an array, may read."""
    return np.maximum(year, NEVER - 1 if baseline_until is None else baseline_until)


def is_kept(first_kept: Array, year: Any, baseline_until: int | None) -> Array:
    """Return whether cells are kept in the analysis of a year.

    Args:
        first_kept: The year that `kept_from` gives for each cell, or for the cell of each record or visit.
        year: The year that is analysed, or one for each entry of `first_kept`.
        baseline_until: The baseline's last year, if there is a baseline.

    Returns:
        Whether each cell had enough years among those that the analysis may read.

    >>> is_kept(np.array([2001, 2005, NEVER]), 2003, baseline_until=2002).tolist()
    [True, False, False]
    >>> is_kept(np.array([2001, 2005, NEVER]), 2003, baseline_until=None).tolist()
    [True, True, False]
    """
    return first_kept <= horizon(year, baseline_until)
