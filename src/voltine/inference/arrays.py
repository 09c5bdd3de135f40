"""Array types and small array operations that every model shares."""

import warnings
from collections.abc import Iterator
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

# Argument types of compiled kernels: element type, dimensions, and whether the kernel writes to it.
F1 = Annotated[Array, "float64", 1, False]
F2 = Annotated[Array, "float64", 2, False]
F3 = Annotated[Array, "float64", 3, False]
F4 = Annotated[Array, "float64", 4, False]
I1 = Annotated[Array, "int64", 1, False]
I2 = Annotated[Array, "int64", 2, False]
B1 = Annotated[Array, "bool", 1, False]
B2 = Annotated[Array, "bool", 2, False]
U1 = Annotated[Array, "uint64", 1, False]
Place1 = Annotated[Array, "uint32", 1, False]
Single1 = Annotated[Array, "float32", 1, False]
Single2 = Annotated[Array, "float32", 2, False]
Single3 = Annotated[Array, "float32", 3, False]
OutB1 = Annotated[Array, "bool", 1, True]
OutB2 = Annotated[Array, "bool", 2, True]
Out1 = Annotated[Array, "float64", 1, True]
Out2 = Annotated[Array, "float64", 2, True]
Out3 = Annotated[Array, "float64", 3, True]


def run_starts(sorted_codes: Array, n_codes: int) -> Array:
    """Where each code's run begins in `sorted_codes`, followed by the total length."""
    return np.searchsorted(sorted_codes, np.arange(n_codes + 1))


def blocks(total: int, size: int) -> Iterator[slice]:
    """Consecutive slices of at most `size` that cover `range(total)`."""
    size = max(1, size)
    for first in range(0, total, size):
        yield slice(first, min(first + size, total))


def spanned(flags: Array) -> Array:
    """Return whether each place along the last axis lies from the first true value to the last.

    >>> spanned(np.array([False, True, False, True, False])).tolist()
    [False, True, True, True, False]
    """
    has_begun = np.logical_or.accumulate(flags, axis=-1)
    has_not_ended = np.logical_or.accumulate(flags[..., ::-1], axis=-1)[..., ::-1]
    return has_begun & has_not_ended


def weighted_square(columns: Array, weight: Array) -> Array:
    """XWX', a few thousand rows at a time so that the scaled copy stays in the processor's cache."""
    total = np.zeros((len(columns), len(columns)))
    for first in range(0, len(weight), 4096):
        part = columns[:, first : first + 4096]
        total += (part * weight[first : first + 4096]) @ part.T
    return total


def quantiles(replicates: Array, levels: tuple[float, ...] = (0.025, 0.975)) -> Array:
    """Quantiles over the first axis that skip NaN. Columns with fewer than two values give NaN."""
    if not len(replicates):
        return np.full((len(levels), *replicates.shape[1:]), np.nan)
    ordered = np.sort(replicates, axis=0)  # NaN sorts last; `nanquantile` loops over columns in Python
    usable = (~np.isnan(replicates)).sum(axis=0)
    position = np.multiply.outer(np.asarray(levels), np.maximum(usable - 1, 0))
    below = np.take_along_axis(ordered, np.floor(position).astype(int), axis=0)
    above = np.take_along_axis(ordered, np.ceil(position).astype(int), axis=0)
    with np.errstate(invalid="ignore"):
        between = np.where(below == above, below, (1 - position % 1) * below + position % 1 * above)
    return np.where(usable > 1, between, np.nan)


def spread(replicates: Array) -> Array:
    """Standard deviation over the first axis that skips NaN."""
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        return np.nanstd(replicates, axis=0, ddof=1)
