"""The chain rule from a site's moments to the score and information of its linear predictors.

With z = (t − μ) / σ, the derivatives of a brood's log density in its log size, its mean μ and log σ are
u = (1, z / σ, z² − 1). The score is Σ s p u. The information between two broods is Σ (s + w) p p′ u u′. Within a
brood it is Σ w p u u less the like sum of its overlaps, less Σ s p ∂u. Not knowing N then takes away v v′ / Σ w,
where v = Σ w p u.
"""

from typing import NamedTuple

import numpy as np

from voltine.abundance.season.site_curves.broods import GAP, SIZE, SLOTS, SPREAD, Broods
from voltine.abundance.season.site_curves.moments import Moments, pair_of
from voltine.abundance.season.site_curves.tiles import LANES
from voltine.inference.arrays import Array
from voltine.inference.compiled import helper


class SlotTerms(NamedTuple):
    """The derivatives of each site's log-likelihood in its predictors."""

    score: Array
    """On (slot, lane)."""
    information: Array
    """On (slot, slot, lane)."""
    with_abundance: Array
    """The information v between each slot and log N."""
    abundance_weight: Array
    """The information Σ w of log N."""


@helper
def empty_slot_terms(n_slots: int) -> SlotTerms:
    """Make room for one tile."""
    return SlotTerms(
        score=np.empty((n_slots, LANES)),
        information=np.empty((n_slots, n_slots, LANES)),
        with_abundance=np.empty((n_slots, LANES)),
        abundance_weight=np.empty(LANES),
    )


@helper
def chain(terms: SlotTerms, moments: Moments, broods: Broods) -> None:
    """Fill `terms`, and use up `moments`. A slot beyond the broods' is the family's own parameter."""
    n_broods = len(broods.mean)
    terms.abundance_weight.fill(0.0)
    for b in range(n_broods):
        _project(terms.score, moments.score, broods, b)
        _project(terms.with_abundance, moments.weight, broods, b)
        for lane in range(LANES):
            terms.abundance_weight[lane] += moments.weight[b, 0, lane]
    for later in range(n_broods):
        for earlier in range(later):
            pair = pair_of(later, earlier)
            _project_twice(terms.information, moments.overlap[pair], broods, later, earlier)
            _subtract(moments.weight[later], moments.overlap[pair])
            _subtract(moments.weight[earlier], moments.overlap[pair])
    for b in range(n_broods):
        _project_twice(terms.information, moments.weight[b], broods, b, b)
        _add_curvature(terms, broods, b)
    if len(terms.score) > n_broods * SLOTS:
        _add_own_parameter(terms, moments, broods)
    _profile_out_abundance(terms)
    _from_means_to_gaps(terms, broods)


@helper
def _subtract(sums: Array, overlap: Array) -> None:
    for power in range(5):
        for lane in range(LANES):
            sums[power, lane] -= overlap[power, lane]


@helper
def _times_u(zeroth: float, first: float, second: float, mean: float, inverse_sd: float) -> tuple[float, float, float]:
    """Return the sums of some mass times u, from its sums times 1, t and t²."""
    precision = inverse_sd * inverse_sd
    about_mean = first - mean * zeroth
    square_about_mean = second - mean * (first + about_mean)
    return zeroth, precision * about_mean, precision * square_about_mean - zeroth


@helper
def _project(out: Array, sums: Array, broods: Broods, b: int) -> None:
    """Set brood b's slots of `out` (slot, lane) to the sums times u."""
    for lane in range(LANES):
        by_slot = _times_u(
            sums[b, 0, lane], sums[b, 1, lane], sums[b, 2, lane], broods.mean[b, lane], broods.inverse_sd[b, lane]
        )
        out[b * SLOTS + SIZE, lane] = by_slot[0]
        out[b * SLOTS + GAP, lane] = by_slot[1]
        out[b * SLOTS + SPREAD, lane] = by_slot[2]


@helper
def _project_twice(information: Array, sums: Array, broods: Broods, later: int, earlier: int) -> None:
    """Set the block of `information` between two broods to the sums (k, lane) times u u′."""
    for k in range(SLOTS):
        out = information[later * SLOTS + k, earlier * SLOTS : (earlier + 1) * SLOTS]
        for lane in range(LANES):
            mean = broods.mean[earlier, lane]
            inverse_sd = broods.inverse_sd[earlier, lane]
            by_slot = _times_u(sums[k, lane], sums[k + 1, lane], sums[k + 2, lane], mean, inverse_sd)
            out[SIZE, lane] = by_slot[0]
            out[GAP, lane] = by_slot[1]
            out[SPREAD, lane] = by_slot[2]
    # Row k of the block now holds the sums times tᵏ u′.
    for column in range(earlier * SLOTS, (earlier + 1) * SLOTS):
        zeroth = information[later * SLOTS, column]
        first = information[later * SLOTS + 1, column]
        second = information[later * SLOTS + 2, column]
        for lane in range(LANES):
            mean = broods.mean[later, lane]
            by_slot = _times_u(zeroth[lane], first[lane], second[lane], mean, broods.inverse_sd[later, lane])
            first[lane] = by_slot[1]
            second[lane] = by_slot[2]


@helper
def _add_curvature(terms: SlotTerms, broods: Broods, b: int) -> None:
    """The second derivatives of the log density in μ and log σ are −1 / σ², −2z / σ and −2z²."""
    size = b * SLOTS + SIZE
    mean = b * SLOTS + GAP
    spread = b * SLOTS + SPREAD
    for lane in range(LANES):
        terms.information[mean, mean, lane] += terms.score[size, lane] * broods.inverse_sd[b, lane] ** 2
        terms.information[spread, mean, lane] += 2.0 * terms.score[mean, lane]
        terms.information[spread, spread, lane] += 2.0 * (terms.score[spread, lane] + terms.score[size, lane])


@helper
def _add_own_parameter(terms: SlotTerms, moments: Moments, broods: Broods) -> None:
    own = len(terms.score) - 1
    for lane in range(LANES):
        terms.score[own, lane] = moments.own_score[lane]
        terms.information[own, own, lane] = moments.own_weight[lane]
        terms.with_abundance[own, lane] = 0.0
    for b in range(len(broods.mean)):
        _project(terms.information[own], moments.cross, broods, b)
        for lane in range(LANES):
            terms.with_abundance[own, lane] += moments.cross[b, 0, lane]


@helper
def _profile_out_abundance(terms: SlotTerms) -> None:
    """Take what is lost by not knowing N from the information's lower triangle, and mirror that in the upper."""
    for row in range(len(terms.score)):
        for column in range(row + 1):
            for lane in range(LANES):
                lost = terms.with_abundance[row, lane] * terms.with_abundance[column, lane]
                terms.information[row, column, lane] -= lost / terms.abundance_weight[lane]
        for column in range(row):
            for lane in range(LANES):
                terms.information[column, row, lane] = terms.information[row, column, lane]


@helper
def _from_means_to_gaps(terms: SlotTerms, broods: Broods) -> None:
    """Turn the derivatives in the means into those in the log gaps."""
    n_slots = len(terms.score)
    _through_gaps(terms.score, 0, 1, broods.gap)
    flat = terms.information.reshape(n_slots * n_slots, LANES)
    for row in range(n_slots):
        _through_gaps(flat, row * n_slots, 1, broods.gap)
    for column in range(n_slots):
        _through_gaps(flat, column, n_slots, broods.gap)
    for slot in range(GAP, len(broods.gap) * SLOTS, SLOTS):
        for lane in range(LANES):
            terms.information[slot, slot, lane] -= terms.score[slot, lane]


@helper
def _through_gaps(values: Array, first: int, stride: int, gap: Array) -> None:
    """A gap moves its own brood and every later one. Slot i is the row `first` + i × `stride` of `values`."""
    for b in range(len(gap) - 1, 0, -1):
        later = first + (b * SLOTS + GAP) * stride
        earlier = later - SLOTS * stride
        for lane in range(LANES):
            values[earlier, lane] += values[later, lane]
    for b in range(len(gap)):
        row = first + (b * SLOTS + GAP) * stride
        for lane in range(LANES):
            values[row, lane] *= gap[b, lane]
