"""The arithmetic of a tile: a fixed number of sites side by side, each in its own *lane*.

The lane is the last axis of every array and the innermost loop of every helper, so that the loops vectorise.
"""

from voltine.inference.arrays import Array
from voltine.inference.compiled import helper
from voltine.inference.elementary import decay, log_one_plus

LANES = 64
"""With 32, the compiler unrolls the loops and so does not vectorise them."""


@helper
def exponential(x: float) -> float:
    """Return exp(x), for x between −700 and 700. Above zero, the halvings of `decay` become doublings."""
    return decay(-x)


@helper
def logarithm(x: float, inverse: float) -> float:
    """Return log(x), given 1 / x too."""
    size = log_one_plus((x if x > 1.0 else inverse) - 1.0)
    return size if x > 1.0 else -size


@helper
def add_moments(sums: Array, row: int, lane: int, mass: float, time: float, n_powers: int) -> None:
    """Add mass × timeᵏ to `sums` (row, k, lane), for the first three or five powers k."""
    square = time * time
    sums[row, 0, lane] += mass
    sums[row, 1, lane] += mass * time
    sums[row, 2, lane] += mass * square
    if n_powers > 3:
        sums[row, 3, lane] += mass * square * time
        sums[row, 4, lane] += mass * square * square
