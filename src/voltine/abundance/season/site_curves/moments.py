"""All that the derivatives of a site's profiled log-likelihood need from its visits: a few moments in time.

The log of a normal brood is quadratic in the time t. So its derivative in any parameter is a quadratic too, and every
sum in the score and the information is a combination of sums in 1, t, ..., t⁴. Below, p is a brood's share of the
curve at a visit, s is the count's score in its log mean, and w is minus the derivative of s.
"""

from typing import NamedTuple

import numpy as np

from voltine.abundance.season.site_curves.tiles import LANES, add_moments
from voltine.abundance.season.site_curves.visits import Visits
from voltine.inference.arrays import Array
from voltine.inference.compiled import helper


class Moments(NamedTuple):
    """Sums over each site's visits, with its abundance N at its best."""

    loglik: Array
    score: Array
    """Σ s p tᵏ, on (brood, k, lane)."""
    weight: Array
    """Σ w p tᵏ, on (brood, k, lane)."""
    overlap: Array
    """Σ (s + w) p p′ tᵏ, on (pair of broods, k, lane)."""
    cross: Array
    """Like `score`, with minus the derivative of s in the family's own parameter for s."""
    own_score: Array
    """The derivative of `loglik` in the family's own parameter."""
    own_weight: Array
    """Minus its second derivative there, at a fixed N."""


@helper
def empty_moments(n_broods: int) -> Moments:
    """Make room for one tile."""
    return Moments(
        loglik=np.empty(LANES),
        score=np.empty((n_broods, 3, LANES)),
        weight=np.empty((n_broods, 5, LANES)),
        overlap=np.empty((n_broods * (n_broods - 1) // 2, 5, LANES)),
        cross=np.empty((n_broods, 3, LANES)),
        own_score=np.empty(LANES),
        own_weight=np.empty(LANES),
    )


@helper
def pair_of(later: int, earlier: int) -> int:
    """Return the place of two different broods among all the pairs."""
    return later * (later - 1) // 2 + earlier


@helper
def sum_by_brood(sums: Array, n_powers: int, mass: Array, visits: Visits, n_visits: int) -> None:
    """Set `sums` (brood, k, lane) to Σ mass × p tᵏ."""
    sums.fill(0.0)
    for b in range(len(sums)):
        for visit in range(n_visits):
            for lane in range(LANES):
                part = mass[visit, lane] * visits.share[b, visit, lane]
                add_moments(sums, b, lane, part, visits.time[visit, lane], n_powers)


@helper
def sum_by_pair(sums: Array, mass: Array, visits: Visits, n_visits: int) -> None:
    """Set `sums` (pair of broods, k, lane) to Σ mass × p p′ tᵏ."""
    sums.fill(0.0)
    for later in range(len(visits.share)):
        for earlier in range(later):
            pair = pair_of(later, earlier)
            for visit in range(n_visits):
                for lane in range(LANES):
                    part = mass[visit, lane] * visits.share[later, visit, lane] * visits.share[earlier, visit, lane]
                    add_moments(sums, pair, lane, part, visits.time[visit, lane], 5)
