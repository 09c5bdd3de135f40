"""Replicates of a finished index, drawn from its standard errors."""

import numpy as np
from scipy.special import ndtri

from voltine.inference.arrays import Array
from voltine.inference.streams import stream

_WIDEST = np.log(1e6)
"""No draw is further than this from its index on the log scale, however small that is beside its error."""


def draw_index(index: Array, se: Array, *, years: Array, n_replicates: int, seed: int, names: tuple[str, str]) -> Array:
    """Draw each year's index independently from its error.

    The log of a positive index is normal with the deviation se / index, which undoes the delta method by which such
    errors are usually made. An index of zero takes the positive part of a normal error.

    Args:
        index: The index in each year.
        se: Its standard error, or NaN where there is none.
        years: The years. A year's draws do not depend on which others there are.
        n_replicates: The number of draws.
        seed: The source of the draws.
        names: The series' species and region. The draws of any two series are independent.

    Returns:
        The draws on (replicate, year), with NaN where there is no index or no error.
    """
    noise = np.zeros((n_replicates, len(years)))
    for place, year in enumerate(years.tolist()):
        noise[:, place] = stream(seed, *names, "standard errors", year).standard_normal(n_replicates)
    return _displaced(index, se, noise)


def limits_of_index(index: Array, se: Array) -> tuple[Array, Array]:
    """Return the lower and upper 95% limits of the distribution from which `draw_index` draws."""
    lower, upper = _displaced(index, se, ndtri([[0.025], [0.975]]))
    return lower, upper


def _displaced(index: Array, se: Array, noise: Array) -> Array:
    """Move each year's index by standard normal noise, which is on (row, year)."""
    with np.errstate(all="ignore"):
        of_positive = index * np.exp((noise * se / index).clip(-_WIDEST, _WIDEST))
    return np.where(index == 0, np.maximum(noise * se, 0), of_positive)
