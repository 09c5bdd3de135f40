"""The moments of negative binomial counts, whose variance is m + m²/r and whose own parameter is log r.

The terms for one count are those of `families/rows.py`, which kernels in another package cannot call.
"""

from typing import NamedTuple

import numpy as np

from voltine.abundance.season.site_curves.moments import Moments, sum_by_brood, sum_by_pair
from voltine.abundance.season.site_curves.tiles import LANES, logarithm
from voltine.abundance.season.site_curves.visits import Visits
from voltine.inference.arrays import Array
from voltine.inference.compiled import helper
from voltine.inference.elementary import log_one_plus

_LAST_STEP = 1e-5
"""Newton's relative error in N is then about the square of this."""

_MOST_STEPS = 60


class CountTerms(NamedTuple):
    """The derivatives for each count, on (visit, lane), and the sums of two of them for each site."""

    score: Array
    weight: Array
    overlap: Array
    cross: Array
    site_score: Array
    site_weight: Array


@helper
def empty_count_terms(most_visits: int) -> CountTerms:
    """Make room for one tile."""
    return CountTerms(
        score=np.empty((most_visits, LANES)),
        weight=np.empty((most_visits, LANES)),
        overlap=np.empty((most_visits, LANES)),
        cross=np.empty((most_visits, LANES)),
        site_score=np.empty(LANES),
        site_weight=np.empty(LANES),
    )


@helper
def negative_binomial_moments(
    moments: Moments, visits: Visits, n_visits: int, terms: CountTerms, r: float, total: Array, abundance: Array
) -> None:
    """Complete `moments`, whose `loglik` holds Σ y log curve, apart from the terms that are free of the means."""
    _find_abundance(abundance, visits, n_visits, terms, r, total)
    for lane in range(LANES):
        moments.loglik[lane] += total[lane] * logarithm(abundance[lane], 1.0 / abundance[lane])
    moments.own_score.fill(0.0)
    moments.own_weight.fill(0.0)
    for visit in range(n_visits):
        for lane in range(LANES):
            y = visits.counted[visit, lane]
            mean = abundance[lane] * visits.curve[visit, lane]
            log_term = log_one_plus(mean / r)
            part = mean / (r + mean)
            moments.loglik[lane] -= (y + r) * log_term
            moments.own_score[lane] += (y + r) * part - r * log_term
            moments.own_weight[lane] += r * (log_term - 2.0 * part) + (y + r) * part * r / (r + mean)
        for lane in range(LANES):
            y = visits.counted[visit, lane]
            mean = abundance[lane] * visits.curve[visit, lane]
            rest = r / (r + mean)
            part = mean / (r + mean)
            score = (y - mean) * rest
            weight = (y + r) * part * rest
            terms.score[visit, lane] = score
            terms.weight[visit, lane] = weight
            terms.overlap[visit, lane] = score + weight
            terms.cross[visit, lane] = -score * part
    sum_by_brood(moments.score, 3, terms.score, visits, n_visits)
    sum_by_brood(moments.weight, 5, terms.weight, visits, n_visits)
    sum_by_brood(moments.cross, 3, terms.cross, visits, n_visits)
    sum_by_pair(moments.overlap, terms.overlap, visits, n_visits)


@helper
def _find_abundance(abundance: Array, visits: Visits, n_visits: int, terms: CountTerms, r: float, total: Array) -> None:
    """Multiply the curve by the effort, and find each site's best N from its Poisson one. It is NaN on failure.

    The score is convex and falling in N, so Newton's steps converge from below, and one from above lands below.
    """
    abundance.fill(0.0)
    for visit in range(n_visits):
        for lane in range(LANES):
            visits.curve[visit, lane] *= visits.effort[visit, lane]
            abundance[lane] += visits.curve[visit, lane]
    for lane in range(LANES):
        abundance[lane] = total[lane] / abundance[lane]
    for _ in range(_MOST_STEPS):
        terms.site_score.fill(0.0)
        terms.site_weight.fill(0.0)
        for visit in range(n_visits):
            for lane in range(LANES):
                y = visits.counted[visit, lane]
                mean = abundance[lane] * visits.curve[visit, lane]
                inverse = 1.0 / (r + mean)
                terms.site_score[lane] += (y - mean) * inverse
                terms.site_weight[lane] += (y + r) * inverse * mean * inverse
        n_moving = 0
        for lane in range(LANES):
            step = terms.site_score[lane] / terms.site_weight[lane]
            abundance[lane] *= 1.0 + (-0.7 if step < -0.7 else step)
            n_moving += abs(step) > _LAST_STEP
        if not n_moving:
            return
    abundance.fill(np.nan)
