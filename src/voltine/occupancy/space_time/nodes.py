"""Where to put the nodes that integrate each cell's effect u out of its history.

A cell's integrand is a normal density as wide as σ, times a cliff as sharp as the logistic function for each year in
which it was visited. So the nodes are equally spaced in w, where u = centre + width × sinh(w): dense at the cliffs, and
reaching far into the normal's tails. The trapezoid rule in w converges geometrically.

Where colonies persist σ is large, and a trend then spreads a cell's cliffs far apart. The two halves of the sinh are
pulled apart to match, with evenly spaced nodes between them.
"""

import math

import numpy as np

from voltine.inference.arrays import F1, I1, Array
from voltine.inference.compiled import helper, kernel

_TAILS = 6.0
"""The nodes reach this many σ."""

_BULK = 23.0
"""With 32 nodes, this keeps them about half of σ apart in the normal's bulk."""

_WIDE_SIGMA = 6.0
_NEAR = 4.0
"""Above `_WIDE_SIGMA`, cliffs further than this from the centre get nodes of their own."""

_FURTHEST = 600.0
"""Odds are not worked out further than this from the centre, on the log scale."""


@helper
def odds_of(logit: float, limit: float) -> float:
    """Return the odds, with their log held within the limit."""
    return math.exp(min(max(logit, -limit), limit))


@helper
def _centre(logit: Array, log_missed: Array, seen: Array, sigma: float) -> tuple[float, float]:
    """Return the mode of u's posterior once it is tilted towards where ψ changes most, and its width there."""
    precision, tilted = 1.0 / (sigma * sigma), 1.0 + 2.0 / len(logit)
    low, high = -(len(logit) + 1.0) / precision, (len(logit) + 1.0) / precision
    centre, longest, curvature = -logit.mean() / (1.0 + 4.0 * precision), 2.0, 1.0
    for _ in range(24):
        slope, curvature = 1.0 - centre * precision, precision
        for year in range(len(logit)):
            psi = 1.0 / (1.0 + odds_of(-logit[year] - centre, 100.0))
            z = 1.0 if seen[year] else 1.0 / (1.0 + odds_of(-logit[year] - centre - log_missed[year], 100.0))
            slope += z - tilted * psi
            curvature += max(tilted * psi * (1.0 - psi) - z * (1.0 - z), 0.0)
        low, high = (centre, high) if slope > 0 else (low, centre)
        step = min(max(slope / curvature, -longest), longest)
        longest *= 2.0
        centre = centre + step if low <= centre + step <= high else (low + high) / 2
        if abs(step) < 0.3:
            break
    return centre, 1.5 / math.sqrt(max(curvature, precision + 0.3))


@helper
def _plateau(logit: Array, log_missed: Array, seen: Array, sigma: float, centre: float) -> tuple[float, float]:
    """Return the stretch around the centre that holds every cliff with any posterior beside it."""
    if sigma <= _WIDE_SIGMA:
        return centre, centre
    low, high = -logit.max(), centre
    for year in range(len(logit)):
        low = max(low, -logit[year]) if seen[year] else low
    for year in range(len(logit)):
        log_chance = 0.0  # of missing the species in every year whose cliff lies well below this one
        for other in range(len(logit)):
            log_chance += log_missed[other] * (not seen[other] and logit[other] > logit[year] + 2 * _NEAR)
        high = max(high, -logit[year]) if log_chance > -10.0 else high
    low, high = max(low, -4 * sigma, centre - _FURTHEST), min(high, 4 * sigma, centre + _FURTHEST)
    return min(low + _NEAR, centre), max(high - _NEAR, centre)


@kernel
def place_nodes(
    starts: I1, logit: F1, log_missed: F1, seen: F1, sigma: float, n_nodes: int
) -> tuple[Array, Array, Array, Array]:
    """Place `n_nodes` for each cell, or more where it needs them, or one if σ is zero.

    Cell-years come in runs by cell.

    Returns where each cell's run of nodes begins, its centre, and each node's u and weight under the normal prior.
    """
    n_cells = len(starts) - 1
    if sigma == 0:
        return np.arange(n_cells + 1), np.zeros(n_cells), np.zeros(n_cells), np.ones(n_cells)
    node_starts, centres, shapes = np.zeros(n_cells + 1, np.int64), np.empty(n_cells), np.empty((n_cells, 5))
    for cell in range(n_cells):
        years = slice(starts[cell], starts[cell + 1])
        centres[cell], width = _centre(logit[years], log_missed[years], seen[years], sigma)
        low, high = _plateau(logit[years], log_missed[years], seen[years], sigma, centres[cell])
        first = math.asinh((min(low, 0.0) - _TAILS * sigma - low) / width)
        last = math.asinh((max(high, 0.0) + _TAILS * sigma - high) / width)
        # The further the cliffs are from the normal's bulk, the finer the step that is needed to resolve it.
        step = min(last - first, _BULK / (min(max(-low, high) / sigma, 4.0) + 1.5)) / (n_nodes - 1)
        extra = math.ceil((high - low) / (width * step))
        shapes[cell] = (low + high) / 2, width, first - extra * step / 2, step, extra * step / 2
        node_starts[cell + 1] = node_starts[cell] + 1 + round((last - first) / step) + extra
    u, weight = np.empty(node_starts[-1]), np.empty(node_starts[-1])
    for cell in range(n_cells):
        middle, width, w, step, half = shapes[cell]
        growth, flat = math.exp(step), -math.expm1(-half)
        rising, falling = math.exp(w - half) / 2, math.exp(-w - half) / 2
        constant = step * width / (sigma * math.sqrt(2 * math.pi))
        for node in range(node_starts[cell], node_starts[cell + 1]):
            u[node] = middle + width * (flat * w + rising - falling)
            weight[node] = constant * (flat + rising + falling) * math.exp(-0.5 * (u[node] / sigma) ** 2)
            w, rising, falling = w + step, rising * growth, falling / growth
    return node_starts, centres, u, weight
