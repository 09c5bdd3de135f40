"""How many broods a species has: the separate peaks of its flight that recur over sites and years.

A criterion such as AIC cannot say, because extra components also mop up skew, overdispersion and differences of timing.
Here each site and year is first slid into step with the rest. A peak of the pooled counts is then a brood if a clear
trough parts it from its neighbours, it has a fair height and share of the flight, and it survives resampling of sites
and years.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd
from scipy import sparse

from voltine.abundance.counts import Counts
from voltine.inference.arrays import Array
from voltine.inference.streams import Resampling, keys

MOST_BROODS = 3
DEEPEST_SHOULDER = 0.75
"""A trough must fall below this share of the lower peak beside it."""

SMALLEST_SHARE = 0.02
LOWEST_PEAK = 0.06
"""A peak below this share of the highest is a tail of stragglers, however long it lasts."""

SUPPORT = 0.75
"""The share of the resamples that must have at least that many broods. A brood missed costs more than one too many."""

_CLEAR = 0.9

_REACH = 5
"""Weeks by which a site or a year may be early or late."""

_SHIFT_SD = 1.5
_RESAMPLES = 100
_TYPICAL_TOTAL = 20.0
"""A site-year with more individuals than this is scaled down to it, as clumping leaves it hardly more informative."""


@dataclass(frozen=True)
class Voltinism:
    """`clear` says whether the resamples also rule out more broods."""

    broods: int
    clear: bool


def voltinism(counts: Counts) -> Voltinism:
    counts = counts.select(counts.totals > 0)
    if not len(counts) or len(counts.times) < 5:
        return Voltinism(1, clear=False)
    (site, sites), (year, years) = pd.factorize(counts.site, sort=True), pd.factorize(counts.year, sort=True)
    scale = np.minimum(1, _TYPICAL_TOTAL / counts.totals)[:, None]
    counted, walked = counts.by_time(counts.count) * scale, counts.by_time(counts.relative_effort)
    counted, walked = _in_step(counted, walked, [site, year])
    weights = Resampling(0).weights(keys(sites), slice(0, _RESAMPLES))[:, site]
    if len(years) > 2:
        weights *= Resampling(1).weights(keys(years), slice(0, _RESAMPLES))[:, year]
    profiles = _profiles(counted, walked, np.vstack([np.ones(len(site)), weights]))
    pooled, *resampled = (count_peaks(profile) for profile in profiles if profile.any())
    broods = min(pooled, int(np.quantile(resampled or [1], 1 - SUPPORT, method="lower")), MOST_BROODS)
    return Voltinism(broods, clear=len(sites) >= 5 and np.mean(np.minimum(resampled, MOST_BROODS) == broods) >= _CLEAR)


def count_peaks(profile: Array) -> int:
    """Merge the least distinct pair of peaks until every one is distinct.

    >>> count_peaks(np.array([0, 5, 9, 8, 9, 2, 1, 4, 1, 0, 0.2, 0]))
    2
    """
    padded = np.pad(profile, 1)
    peaks = np.flatnonzero((profile > padded[:-2]) & (profile >= padded[2:])).tolist()
    while len(peaks) > 1:
        troughs = [left + int(profile[left:right].argmin()) for left, right in pairwise(peaks)]
        depths = profile[troughs] / np.minimum(profile[peaks[:-1]], profile[peaks[1:]])
        shares, pair = np.add.reduceat(profile, [0, *troughs]) / profile.sum(), int(depths.argmax())
        if depths[pair] > DEEPEST_SHOULDER:
            del peaks[pair + int(profile[peaks[pair + 1]] < profile[peaks[pair]])]
        elif profile[peaks].min() < LOWEST_PEAK * profile.max():
            del peaks[int(profile[peaks].argmin())]
        elif shares.min() < SMALLEST_SHARE:
            del peaks[int(shares.argmin())]
        else:
            break
    return max(len(peaks), 1)


def _profiles(counted: Array, walked: Array, weights: Array) -> Array:
    """Under each row of weights, the flight's shape, allowing for which site-years were walked when.

    Weeks with little effort are drawn towards their neighbours and towards zero, so that one walk makes no peak.
    """
    shape, totals = np.ones(counted.shape[1]), counted.sum(axis=1)
    for _ in range(6):
        effort = (totals / (walked @ shape + 1e-9))[:, None] * walked
        shape = (counted.sum(axis=0) + 1e-9) / (effort.sum(axis=0) + 1e-9)
        shape = np.maximum(shape, 1e-3 * shape.max())
    observed, exposure = (_blurred(weights @ values) for values in (counted, effort))
    surveyed = np.flatnonzero(effort.sum(axis=0) > 0.02 * effort.sum(axis=0).max())  # a gap in the walks is no trough
    return (observed / (exposure + 0.02 * exposure.max(axis=1, keepdims=True) + 1e-300))[:, surveyed]


def _blurred(values: Array) -> Array:
    padded = np.pad(values, ((0, 0), (1, 1)))
    return 0.2 * padded[:, :-2] + 0.6 * values + 0.2 * padded[:, 2:]


def _in_step(counted: Array, walked: Array, groupings: list[Array]) -> tuple[Array, Array]:
    """Both arrays on a wider range of weeks, with each site and each year moved to fit the pooled shape best."""
    counted, walked = (np.pad(values, ((0, 0), (_REACH, _REACH))) for values in (counted, walked))
    moves, weeks = np.arange(-_REACH, _REACH + 1), np.arange(counted.shape[1])
    shifts, rows = np.zeros((len(groupings), len(counted)), int), np.arange(len(counted))[:, None]

    def moved(values: Array) -> Array:
        return values[rows, (weeks + shifts.sum(axis=0).clip(-_REACH, _REACH)[:, None]) % len(weeks)]

    for _ in range(3):
        shape = _template(moved(counted), moved(walked))
        slid = shape[(weeks[:, None] - moves).clip(0, len(weeks) - 1)]
        loglik = counted @ np.log(slid) - counted.sum(axis=1, keepdims=True) * np.log(walked @ slid)
        for number, group in enumerate(groupings):
            others = shifts.sum(axis=0) - shifts[number]
            by_move = loglik[rows, (others[:, None] + moves).clip(-_REACH, _REACH) + _REACH]
            by_group = sparse.csr_array((np.ones(len(group)), (group, rows[:, 0]))) @ by_move
            # Halving the likelihood allows for clumping, and the prior keeps thin data from being slid to fit.
            shifts[number] = moves[(by_group / 2 - 0.5 * (moves / _SHIFT_SD) ** 2).argmax(axis=1)][group]
    return moved(counted), moved(walked)


def _template(counted: Array, walked: Array) -> Array:
    """The pooled shape in every week, with gaps bridged and a floor under it."""
    weeks, shape = np.arange(counted.shape[1]), np.ones(counted.shape[1])
    surveyed, totals = walked.any(axis=0), counted.sum(axis=1)
    for _ in range(4):
        effort = (totals / (walked @ shape)) @ walked
        observed, exposure = _blurred(np.array([counted.sum(axis=0), effort]))
        shape = np.interp(weeks, weeks[surveyed], (observed / (exposure + 0.02 * exposure.max()))[surveyed])
        shape = np.maximum(shape, 0.01 * shape.max())
    return shape
