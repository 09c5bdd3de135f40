"""Elementary functions and sums for kernels, spelt out because a library call would keep a loop from vectorising.

The functions are right to a few units in the last place.
"""

import math

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

from voltine.inference.arrays import Array
from voltine.inference.compiled import helper

_LOG_2 = math.log(2)
_EXP = tuple(1 / math.factorial(power) for power in range(12, -1, -1))
"""Taylor's series, for |x| up to half of log 2."""

_ATANH = tuple(
    Polynomial(1 / np.arange(1, 50, 2))
    .convert(kind=Chebyshev, domain=[0, 1 / 9])
    .truncate(11)
    .convert(kind=Polynomial)
    .coef[::-1]
    .tolist()
)
"""atanh(s) / s in powers of s², economised for s up to ⅓."""


@helper
def _polynomial(coefficients: tuple[float, ...], x: float) -> float:
    total = 0.0
    for coefficient in coefficients:
        total = total * x + coefficient
    return total


@helper
def _half_to_the(power: np.int32) -> float:
    """The power has 32 bits because AVX2 cannot convert wider integers to and from floats."""
    return np.int64((1023 - np.int64(power)) << 52).view(np.float64)


@helper
def decay(x: float) -> float:
    """exp(−x) for x from zero up. It stops falling at about 10⁻³⁰⁴."""
    x = 700.0 if x > 700.0 else x
    halvings = np.rint(x * (1 / _LOG_2))
    return _polynomial(_EXP, halvings * _LOG_2 - x) * _half_to_the(np.int32(halvings))


@helper
def log_one_plus(x: float) -> float:
    """log(1 + x) for x from zero up."""
    doublings = np.int32(np.float64(1.0 + x).view(np.int64) >> 52) - np.int32(1023)
    rest = (1.0 + x) * _half_to_the(np.int32(doublings)) - 1.0 if doublings > 0 else x
    s = rest / (2.0 + rest)
    return np.int32(doublings) * _LOG_2 + 2.0 * s * _polynomial(_ATANH, s * s) if x < 1e300 else x * np.inf


@helper
def logistic(x: float) -> tuple[float, float]:
    """log(1 + eˣ), and its derivative 1 / (1 + e⁻ˣ)."""
    small = decay(abs(x))
    inverse = 1.0 / ((1.0 + small) * (2.0 + small))
    s, positive = small * (1.0 + small) * inverse, x > 0
    softplus = (x if positive else 0.0) + 2.0 * s * _polynomial(_ATANH, s * s)
    return softplus, (1.0 if positive else small) * (2.0 + small) * inverse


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
