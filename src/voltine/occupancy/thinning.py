"""Limit the number of visits that a cell has in a year."""

import numpy as np

from voltine.inference.arrays import Array


def staying_visits(
    cell_year: Array, most: int, random: np.random.Generator, *, preferred: Array | None = None
) -> Array:
    """Return whether each visit stays when no cell-year may have more than `most`.

    Args:
        cell_year: A small whole number for each visit, which only the visits of one cell and year share.
        most: The most visits that a cell-year keeps.
        random: What chooses the visits to drop.
        preferred: Whether each visit is one of those to drop last. By default all are alike.

    >>> is_find = np.array([False, True, False, False])
    >>> staying_visits(np.array([0, 0, 0, 1]), 1, np.random.default_rng(1), preferred=is_find).tolist()
    [False, True, False, True]
    """
    crowded = np.flatnonzero(np.bincount(cell_year)[cell_year] > most)
    keys = [random.random(len(crowded))]
    if preferred is not None:
        keys.append(~preferred[crowded])
    order = crowded[np.lexsort([*keys, cell_year[crowded]])]
    rank = np.arange(len(order)) - np.searchsorted(cell_year[order], cell_year[order])
    stays = np.ones(len(cell_year), dtype=bool)
    stays[order] = rank < most
    return stays
