"""The columns that say how hard a visit looked."""

from collections.abc import Sequence

import numpy as np

from voltine.inference.arrays import Array

_MOST_SOURCES = 6
"""Sources after this many, in order of their visits, share one level."""


def effort_columns(source: Array, amounts: Sequence[Array]) -> Array:
    """Return a level for each of the larger sources, and the log of each amount of search, on (visit, column).

    Args:
        source: A number from 0 for each visit's source.
        amounts: Any measures of the search, such as its minutes. Their gaps get a level of their own.

    >>> effort_columns(np.array([0, 1, 1]), []).tolist()
    [[1.0], [0.0], [0.0]]
    """
    rank = np.argsort(np.argsort(-np.bincount(source), kind="stable"))
    level = np.minimum(rank[source], _MOST_SOURCES)
    columns = [level == number for number in range(1, level.max(initial=0) + 1)]
    for amount in amounts:
        is_known = amount > 0
        if is_known.any():
            typical = np.median(amount[is_known])
            columns.append(np.log(0.1 + np.where(is_known, amount, typical) / typical))
            columns.append(~is_known)
    return _varying(columns, len(source))


def list_columns(other_species: Array) -> Array:
    """Return the columns of the default formula for detection, from the number of other species on each list."""
    return _varying([np.log(other_species, dtype=float), other_species > 1], len(other_species))


def _varying(columns: list[Array], n_visits: int) -> Array:
    """Set side by side the columns that have more than one value."""
    return np.column_stack([np.zeros((n_visits, 0)), *(values for values in columns if (values != values[:1]).any())])
