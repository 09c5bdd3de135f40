"""Sums for kernels, written as loops because NumPy's own do not vectorise there."""

from voltine.inference.arrays import Array
from voltine.inference.compiled import helper


@helper
def total(values: Array) -> float:
    """Return the sum of some values."""
    found = 0.0
    for at in range(len(values)):
        found += values[at]
    return found


@helper
def dot(first: Array, second: Array) -> float:
    """Return the sum of two vectors' products."""
    found = 0.0
    for at in range(len(first)):
        found += first[at] * second[at]
    return found


@helper
def add_times(sums: Array, factor: float, values: Array) -> None:
    """Add a multiple of one vector to another."""
    for at in range(len(sums)):
        sums[at] += factor * values[at]
