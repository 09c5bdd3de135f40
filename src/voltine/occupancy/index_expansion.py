"""Sums of ψ over a large grid for draws that lie close to their estimate, at a small part of the cost.

With δ the change that a draw makes to a cell's log odds, ψ is ψ₀ + ψ₀′δ + ψ₀″δ²/2 and a small remainder. The quadratic
sums over all the cells through their moments. The remainder is worked out at a systematic sample of them, in which a
cell's chance is in proportion to a bound on its own remainder, and a cell with a large one is certain to be.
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

_LARGEST_SAMPLE = 0.5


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
    bound, chance = weights * _remainder_bound(slope, deviation), np.empty(len(matrix))
    for run in runs:
        gradient = (weights[run] * slope[run]) @ matrix[run]
        error = min(
            TOLERANCE * weights[run].sum(dtype=float), SHARE_OF_SE * np.sqrt(abs(gradient @ moments @ gradient))
        )
        chance[run] = np.minimum(bound[run] * (bound[run].sum(dtype=float) / (error**2 + 1e-200)), 1)
    if chance.mean() > _LARGEST_SAMPLE:
        return psi_sums(matrix, weights, starts, draws)

    sample = np.flatnonzero(np.diff(np.floor(np.cumsum(chance) + 0.5), prepend=0))
    stands_for, rest = (weights[sample] / chance[sample]).astype(np.float32), weights.copy()
    rest[sample] -= stands_for
    sums = psi_sums(matrix[sample], stands_for, np.searchsorted(sample, starts), draws)
    first, second = rest * slope, rest * slope * (0.5 - psi)
    for number, run in enumerate(runs):
        linear, square = first[run] @ matrix[run], weighted_square(matrix[run].T, second[run])
        sums[:, number] += rest[run].astype(float) @ psi[run] + np.vecdot(linear + shifts @ square, shifts)
    return sums


def _remainder_bound(slope: Array, deviation: Array) -> Array:
    """Of its root mean square. ψ‴ is at most ⅛, and at most ψ′, which a shift of δ multiplies by at most e^|δ|."""
    third = np.minimum(slope * np.exp(np.minimum(3 * deviation, 40)), np.float32(1 / 8))
    return third * deviation * deviation * deviation * np.float32(np.sqrt(15) / 6)
