"""The visits of a tile's sites, and the share that each brood has in what the curve expects of them."""

from typing import NamedTuple

import numpy as np

from voltine.abundance.season.site_curves.tiles import LANES, logarithm
from voltine.inference.arrays import Array
from voltine.inference.compiled import helper

_FLOOR = 1e-280
"""Added to the curve, so that it has an inverse and a logarithm at a zero far from any brood."""

_LEAST_CURVE = 1e-250
"""A positive count under a lower curve than this is out of range."""


class Visits(NamedTuple):
    """Arrays on (visit, lane). A site with fewer visits than others is padded with zeros of no effort."""

    time: Array
    counted: Array
    effort: Array
    curve: Array
    share: Array
    """Each brood's part of `curve`, on (brood, visit, lane)."""


@helper
def empty_visits(n_broods: int, most_visits: int) -> Visits:
    """Make room for one tile."""
    return Visits(
        time=np.empty((most_visits, LANES)),
        counted=np.empty((most_visits, LANES)),
        effort=np.empty((most_visits, LANES)),
        curve=np.empty((most_visits, LANES)),
        share=np.empty((n_broods, most_visits, LANES)),
    )


@helper
def load_visits(
    visits: Visits, n_visits: int, sites: Array, week: Array, count: Array, effort: Array, density: Array
) -> None:
    """Copy these sites' visits from arrays on (site, visit), and put each brood's density at them in `share`."""
    n_broods, n_weeks, _ = density.shape
    first_time = -0.5 * (n_weeks - 1)
    for visit in range(n_visits):
        for lane in range(LANES):
            visits.time[visit, lane] = first_time + week[sites[lane], visit]
            visits.counted[visit, lane] = count[sites[lane], visit]
            visits.effort[visit, lane] = effort[sites[lane], visit]
        for b in range(n_broods):
            for lane in range(LANES):
                visits.share[b, visit, lane] = density[b, week[sites[lane], visit], lane]


@helper
def share_out(visits: Visits, n_visits: int, loglik: Array) -> None:
    """Sum the broods' densities into the curve and turn them into shares. Set `loglik` to Σ count × log curve."""
    n_broods = len(visits.share)
    loglik.fill(0.0)
    for visit in range(n_visits):
        for lane in range(LANES):
            visits.curve[visit, lane] = _FLOOR
        for b in range(n_broods):
            for lane in range(LANES):
                visits.curve[visit, lane] += visits.share[b, visit, lane]
        for b in range(n_broods):
            for lane in range(LANES):
                visits.share[b, visit, lane] /= visits.curve[visit, lane]
        for lane in range(LANES):
            curve = visits.curve[visit, lane]
            count = visits.counted[visit, lane]
            term = count * logarithm(curve, 1.0 / curve)
            loglik[lane] += np.nan if (count > 0) & (curve < _LEAST_CURVE) else term
