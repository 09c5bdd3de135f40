"""Sums of ψ over a large grid for draws that lie close to their estimate, at a small part of the cost.

A draw changes a cell's log odds by δ, which has variance σ². Then ψ is ψ₀ + (ψ₀′ + ψ₀‴σ²/2)δ + ψ₀″δ²/2 and a small
remainder, as the straight line takes up what it can of the cubic term. The quadratic sums over all the cells through
their moments. The remainder is worked out at a systematic sample of them, in which a cell's chance is in proportion to
the size of its own remainder, and a cell with a large one is certain to be.
"""

from itertools import pairwise

import numpy as np

from voltine.inference.arrays import Array, weighted_square
from voltine.inference.formulas.predictor import linear_predictor
from voltine.occupancy.index_kernel import psi_sums

TOLERANCE, SHARE_OF_SE = 1e-5, 0.002
"""Bounds on the root mean square error of a mean ψ: in itself, and against its standard error."""

_FEWEST_PRODUCTS = 20_000_000
"""With fewer cells times draws than this, the plain sums are as quick."""

_LARGEST_SAMPLE = 0.8

_MARGIN = 1.5
"""The sample is sized for an error this many times below the bounds, as its own error is a matter of chance."""


def psi_sums_near(matrix: Array, weights: Array, starts: Array, draws: Array, *, estimate: Array) -> Array:
    """As `psi_sums`, for normal draws around the coefficients `estimate`."""
    if len(matrix) * len(draws) < _FEWEST_PRODUCTS or not np.isfinite(draws).all():
        return psi_sums(matrix, weights, starts, draws)
    shifts, runs = draws - estimate, [slice(*ends) for ends in pairwise(starts)]
    moments = shifts.T @ shifts / len(shifts)
    logit, deviation = linear_predictor(matrix, estimate, moments)
    odds_against = np.exp(np.clip(-logit, -80, 80))
    psi = 1 / (1 + odds_against)
    slope = psi * (psi * odds_against)
    size, chance = weights * _remainder_size(slope, deviation), np.empty(len(matrix))
    for run in runs:
        gradient = (weights[run] * slope[run]) @ matrix[run]
        error = min(
            TOLERANCE * weights[run].sum(dtype=float), SHARE_OF_SE * np.sqrt(abs(gradient @ moments @ gradient))
        )
        chance[run] = np.minimum(size[run] * (size[run].sum(dtype=float) * (_MARGIN / (error + 1e-100)) ** 2), 1)
    if chance.mean() > _LARGEST_SAMPLE:
        return psi_sums(matrix, weights, starts, draws)

    sample = np.flatnonzero(np.diff(np.floor(np.cumsum(chance) + 0.5), prepend=0))
    stands_for, rest = (weights[sample] / chance[sample]).astype(np.float32), weights.copy()
    rest[sample] -= stands_for
    sums = psi_sums(matrix[sample], stands_for, np.searchsorted(sample, starts), draws)
    first, second = rest * slope * (1 + (0.5 - 3 * slope) * deviation**2), rest * slope * (0.5 - psi)
    for number, run in enumerate(runs):
        linear, square = first[run] @ matrix[run], weighted_square(matrix[run].T, second[run])
        sums[:, number] += rest[run].astype(float) @ psi[run] + np.vecdot(linear + shifts @ square, shifts)
    return sums


def _remainder_size(slope: Array, deviation: Array) -> Array:
    """Its root mean square, which is that of ψ‴ times σ³/√6.

    ψ‴ is ψ′(1 − 6ψ′) and at most ⅛. It changes no faster than ψ′, whose root mean square is at most ψ₀′ exp(σ²).
    """
    third = slope * (np.abs(1 - 6 * slope) + deviation) * np.exp(np.minimum(deviation * deviation, 40))
    return np.minimum(third, np.float32(1 / 8)) * deviation * deviation * deviation * np.float32(1 / np.sqrt(6))
