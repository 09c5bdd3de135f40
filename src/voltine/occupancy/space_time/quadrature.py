"""Kernels that integrate each cell's effect u out of its history.

A cell's integrand is a normal density as wide as σ, times cliffs as sharp as the logistic function. So the nodes are
equally spaced in w, where u = centre + width × sinh(w): dense at the cliffs, and reaching far into the normal's tails.
The trapezoid rule in w converges geometrically.

By Louis's identity, a cell's information is the mean of its information given u, less the variance of its score. That
variance is carried by the score's projections on a few *modes*: functions of u that are orthonormal under the cell's
posterior. The first are the scores of the cell's level, its trend, σ and its detection, so those are exact.
"""

import math

import numpy as np

from voltine.inference.arrays import F1, F2, F3, I1, Array
from voltine.inference.compiled import helper, kernel

_TAILS = 6.0
"""The nodes reach this many σ."""

_LARGEST = 150.0
"""Log odds are clipped here, where nothing changes any more and products cannot yet overflow."""


@helper
def _odds(logit: float) -> float:
    return math.exp(min(max(logit, -_LARGEST), _LARGEST))


@helper
def _centre(logit: Array, missed: Array, seen: Array, sigma: float) -> tuple[float, float]:
    """The mode of u's posterior once it is tilted towards where ψ changes most, and its width there."""
    precision = 1.0 / (sigma * sigma)
    low, high = -(len(logit) + 1.0) / precision, (len(logit) + 1.0) / precision
    centre, longest, curvature = -logit.mean() / (1.0 + 4.0 * precision), 2.0, 1.0
    for _ in range(12):
        slope, curvature = 1.0 - centre * precision, precision
        for year in range(len(logit)):
            odds = _odds(logit[year] + centre)
            psi = odds / (1.0 + odds)
            z = 1.0 if seen[year] else odds * missed[year] / (1.0 + odds * missed[year])
            tilted = 1.0 + 2.0 / len(logit)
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
def _place_nodes(centre: float, width: float, sigma: float, u: Array, weight: Array) -> None:
    """The nodes, and their weights under the normal prior."""
    first = math.asinh((min(centre, 0.0) - _TAILS * sigma - centre) / width)
    step = (math.asinh((max(centre, 0.0) + _TAILS * sigma - centre) / width) - first) / (len(u) - 1)
    growth, power, constant = math.exp(step), math.exp(first), 0.5 * step * width / (sigma * math.sqrt(2 * math.pi))
    for node in range(len(u)):
        u[node] = centre + 0.5 * width * (power - 1.0 / power)
        weight[node] = constant * (power + 1.0 / power) * math.exp(-0.5 * (u[node] / sigma) ** 2)
        power *= growth


@helper
def _orthonormalise(modes: Array, weight: Array, n_given: int) -> None:
    """Gram–Schmidt under the weights. Modes after the given ones are the one before, times the node's place."""
    size = len(weight)
    for mode in range(len(modes)):
        if mode >= n_given:
            for node in range(size):
                modes[mode, node] = (modes[mode - 1, node] + 1e-3) * (node - size / 2)
        mean, before = 0.0, 0.0
        for node in range(size):
            mean += weight[node] * modes[mode, node]
            before += weight[node] * modes[mode, node] ** 2
        for node in range(size):
            modes[mode, node] -= mean
        for earlier in range(mode):
            overlap = 0.0
            for node in range(size):
                overlap += weight[node] * modes[mode, node] * modes[earlier, node]
            for node in range(size):
                modes[mode, node] -= overlap * modes[earlier, node]
        left = 0.0
        for node in range(size):
            left += weight[node] * modes[mode, node] ** 2
        factor = 1.0 / math.sqrt(left) if left > 1e-16 * before + 1e-200 else 0.0
        for node in range(size):
            modes[mode, node] *= factor


@kernel
def integrate_cells(
    starts: I1, logit: F1, log_missed: F1, seen: F1, time: F1, effort: F1, sigma: float, n_nodes: int, n_modes: int
) -> tuple[float, Array, Array, Array, Array]:
    """Cell-years come in runs by cell. `log_missed` is log Π(1 − p) over a cell-year's visits, and `effort` is Σ p.

    Returns the log-likelihood without the odds of the detections, and:

    - on (cell, node), u;
    - on (cell, 1 + mode, node), the posterior weights, and then those times each mode;
    - on (cell-year, 3, 1 + mode), the mean and projections of the score z − ψ and of z, where z is the chance that
      the cell is occupied given u, and then the means of ψ(1 − ψ) and of z(1 − z);
    - on (cell, 1 + mode), the mean and projections of the score of log σ.
    """
    n_cells, longest = len(starts) - 1, np.diff(starts).max()
    nodes, weighted = np.zeros((n_cells, n_nodes)), np.empty((n_cells, 1 + n_modes, n_nodes))
    by_year, by_cell = np.zeros((len(logit), 3, 1 + n_modes)), np.zeros((n_cells, 1 + n_modes))
    psi, z, modes = np.empty((longest, n_nodes)), np.empty((longest, n_nodes)), np.empty((n_modes, n_nodes))
    scale, spread, missed, loglik = np.empty(n_nodes), np.zeros(n_nodes), np.exp(log_missed), 0.0
    for cell in range(n_cells):
        first, stop, u, weight, centre = starts[cell], starts[cell + 1], nodes[cell], weighted[cell, 0], 0.0
        weight[:], modes[:] = 1.0, 0.0
        if n_nodes > 1:
            centre, width = _centre(logit[first:stop], missed[first:stop], seen[first:stop], sigma)
            _place_nodes(centre, width, sigma, u, weight)
        for node in range(n_nodes):
            scale[node] = _odds(u[node] - centre)
            modes[2, node] = spread[node] = (u[node] / sigma) ** 2 - 1.0 if n_nodes > 1 else 0.0
        for year in range(stop - first):
            at = first + year
            base, q, known, total = _odds(logit[at] + centre), missed[at], seen[at] > 0, 0.0
            when, searched = time[at], effort[at]
            for node in range(n_nodes):
                odds = base * scale[node]
                absent, hidden = 1.0 / (1.0 + odds), odds * q
                psi[year, node] = present = odds * absent
                z[year, node] = occupied = 1.0 if known else hidden / (1.0 + hidden)
                weight[node] *= present if known else absent * (1.0 + hidden)
                total += weight[node]
                modes[0, node] += occupied - present
                modes[1, node] += when * (occupied - present)
                modes[3, node] += searched * occupied
            loglik += log_missed[at] if known else 0.0
            if total < 1e-100 or at == stop - 1:
                loglik += math.log(total)
                for node in range(n_nodes):
                    weight[node] /= total
        _orthonormalise(modes, weight, 4)
        for mode in range(n_modes):
            for node in range(n_nodes):
                weighted[cell, 1 + mode, node] = weight[node] * modes[mode, node]
        for mode in range(1 + n_modes):
            total = 0.0
            for node in range(n_nodes):
                total += weighted[cell, mode, node] * spread[node]
            by_cell[cell, mode] = total
        for year in range(stop - first):
            for mode in range(1 + n_modes):
                of_psi, of_z = 0.0, 0.0
                for node in range(n_nodes):
                    of_psi += weighted[cell, mode, node] * psi[year, node]
                    of_z += weighted[cell, mode, node] * z[year, node]
                by_year[first + year, 0, mode], by_year[first + year, 1, mode] = of_z - of_psi, of_z
            of_psi, of_z = 0.0, 0.0
            for node in range(n_nodes):
                of_psi += weight[node] * psi[year, node] * (1.0 - psi[year, node])
                of_z += weight[node] * z[year, node] * (1.0 - z[year, node])
            by_year[first + year, 2, 0], by_year[first + year, 2, 1] = of_psi, of_z
    return loglik, nodes, weighted, by_year, by_cell


@kernel
def occupancy_of_visited(
    starts: I1, year: I1, log_missed: F1, seen: F1, logit: F2, nodes: F2, weighted: F3
) -> tuple[Array, Array]:
    """The chance π that each visited cell is occupied in every year, given its history and its u.

    `logit` is on (cell, year). Returns the posterior mean and projections of π on (1 + mode, cell, year), and the
    mean of π(1 − π) on (cell, year).
    """
    (n_cells, n_years), n_nodes = logit.shape, nodes.shape[1]
    moments, slope = np.zeros((weighted.shape[1], n_cells, n_years)), np.zeros(logit.shape)
    shift, known, scale, chance = np.empty(n_years), np.empty(n_years), np.empty(n_nodes), np.empty(n_nodes)
    for cell in range(n_cells):
        shift[:], known[:], centre = 0.0, 0.0, nodes[cell, n_nodes // 2]
        for at in range(starts[cell], starts[cell + 1]):
            shift[year[at]], known[year[at]] = log_missed[at], seen[at]
        for node in range(n_nodes):
            scale[node] = _odds(nodes[cell, node] - centre)
        for when in range(n_years):
            if known[when]:
                moments[0, cell, when] = 1.0
                continue
            base, total = _odds(logit[cell, when] + shift[when] + centre), 0.0
            for node in range(n_nodes):
                absent = 1.0 / (1.0 + base * scale[node])
                chance[node] = base * scale[node] * absent
                total += weighted[cell, 0, node] * chance[node] * absent
            slope[cell, when] = total
            for mode in range(len(moments)):
                total = 0.0
                for node in range(n_nodes):
                    total += weighted[cell, mode, node] * chance[node]
                moments[mode, cell, when] = total
    return moments, slope
