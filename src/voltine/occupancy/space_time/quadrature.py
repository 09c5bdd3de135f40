"""Kernels that integrate each cell's effect u out of its history, over the nodes that `nodes` places.

By Louis's identity, a cell's information is the mean of its information given u, less the variance of its score. That
variance is carried by the score's projections on a few *modes*: functions of u that are orthonormal under the cell's
posterior. The first are the scores of the cell's level, its trend, σ and its detection, so those are exact.
Any others are polynomials.
"""

import math

import numpy as np

from voltine.inference.arrays import F1, F2, I1, Array
from voltine.inference.compiled import helper, kernel
from voltine.occupancy.space_time.nodes import odds_of

BASE = 600.0
SCALE = 700.0
LARGEST_ODDS = 1e100
"""The odds at a node are a year's base times the node's scale. Their logs, and then the product, are clipped here."""


@helper
def rounded(value: float) -> float:
    """Return zero for a negligible value, as a product of two would be subnormal in single precision, and so slow."""
    return value if abs(value) > 1e-13 else 0.0


@helper
def _mean_product(first: Array, second: Array, weight: Array) -> float:
    total = 0.0
    for node in range(len(weight)):
        total += weight[node] * first[node] * second[node]
    return total


@helper
def _orthonormalise(modes: Array, weight: Array, polynomials: bool) -> None:
    """Apply Gram–Schmidt under the weights, to the modes as they are or to polynomials in the node's place."""
    size = len(weight)
    for mode in range(len(modes)):
        for node in range(size if polynomials else 0):
            modes[mode, node] = (modes[mode - 1, node] if mode else 1.0) * (node - size / 2)
        left = _mean_product(modes[mode], modes[mode], weight)
        smallest = 1e-16 * left + 1e-200
        for _ in range(2):  # rounding spoils what is left of a mode that nearly cancels, so that is done again
            before, mean = left, 0.0
            for node in range(size):
                mean += weight[node] * modes[mode, node]
            for node in range(size):
                modes[mode, node] -= mean
            for earlier in range(mode):
                overlap = _mean_product(modes[mode], modes[earlier], weight)
                for node in range(size):
                    modes[mode, node] -= overlap * modes[earlier, node]
            left = _mean_product(modes[mode], modes[mode], weight)
            if len(modes) <= 4 or left > 1e-2 * before:
                break
        factor = 1.0 / math.sqrt(left) if left > smallest else 0.0
        for node in range(size):
            modes[mode, node] *= factor


@kernel
def integrate_cells(
    starts: I1,
    logit: F1,
    log_missed: F1,
    seen: F1,
    time: F1,
    effort: F1,
    node_starts: I1,
    centres: F1,
    nodes: F1,
    prior: F1,
    sigma: float,
    n_modes: int,
) -> tuple[float, Array, Array, Array, Array]:
    """Integrate each cell's history, and its scores, over its nodes.

    Cell-years come in runs by cell. `log_missed` is log Π(1 − p) over a cell-year's visits, and `effort` is Σ p.

    Returns the log-likelihood without the odds of the detections, and then the arrays that `CellIntegrals` calls
    `weighted`, `by_year`, `means` and `by_cell`.
    """
    n_cells, longest, most = len(starts) - 1, np.diff(starts).max(), np.diff(node_starts).max()
    weighted, own = np.empty((1 + n_modes, len(nodes))), np.empty((1 + n_modes, most))
    by_year, by_cell = np.zeros((len(logit), 3, 1 + n_modes)), np.zeros((2, n_cells, 1 + n_modes))
    means = np.zeros((len(logit), 4))
    psi, z, modes = np.empty((longest, most)), np.empty((longest, most)), np.empty((n_modes, most))
    scale, spread, weight, loglik = np.empty(most), np.empty(most), own[0], 0.0
    for cell in range(n_cells):
        first, stop, centre = starts[cell], starts[cell + 1], centres[cell]
        offset, n_nodes = node_starts[cell], node_starts[cell + 1] - node_starts[cell]
        for node in range(n_nodes):
            weight[node], scale[node] = prior[offset + node], odds_of(nodes[offset + node] - centre, SCALE)
            modes[2, node] = spread[node] = (nodes[offset + node] / sigma) ** 2 - 1.0 if sigma else 0.0
            modes[0, node] = modes[1, node] = modes[3, node] = 0.0
        for year in range(stop - first):
            at = first + year
            base, missed, known = odds_of(logit[at] + centre, BASE), math.exp(log_missed[at]), seen[at] > 0
            when, searched, total = time[at], effort[at], 0.0
            for node in range(n_nodes):
                odds = min(base * scale[node], LARGEST_ODDS)
                absent, hidden = 1.0 / (1.0 + odds), odds * missed
                psi[year, node] = present = odds * absent
                z[year, node] = occupied = 1.0 if known else hidden / (1.0 + hidden)
                weight[node] *= present if known else absent * (1.0 + hidden)
                weight[node] = weight[node] if weight[node] > 1e-200 else 0.0  # subnormal numbers are slow
                total += weight[node]
                modes[0, node] += occupied - present
                modes[1, node] += when * (occupied - present)
                modes[3, node] += searched * occupied
            loglik += log_missed[at] if known else 0.0
            if total < 1e-50 or at == stop - 1:
                loglik += math.log(total)
                for node in range(n_nodes):
                    weight[node] /= total
        _orthonormalise(modes[4:], weight[:n_nodes], True)
        _orthonormalise(modes, weight[:n_nodes], False)
        for mode in range(1 + n_modes):
            total, kept = 0.0, weighted[mode, offset:]
            for node in range(n_nodes if mode else 0):
                own[mode, node] = weight[node] * modes[mode - 1, node]
            for node in range(n_nodes):
                kept[node] = own[mode, node]
                total += own[mode, node] * spread[node]
            by_cell[0, cell, mode] = total
        for year in range(stop - first):
            for mode in range(1 + n_modes):
                of_psi, of_z = 0.0, 0.0
                for node in range(n_nodes):
                    of_psi += own[mode, node] * psi[year, node]
                    of_z += own[mode, node] * z[year, node]
                by_year[first + year, 0, mode] = rounded(of_z - of_psi)
                by_year[first + year, 1, mode] = by_year[first + year, 2, mode] = rounded(of_z)
            of_psi, of_z = 0.0, 0.0
            for node in range(n_nodes):
                of_psi += weight[node] * psi[year, node] * (1.0 - psi[year, node])
                of_z += weight[node] * z[year, node] * (1.0 - z[year, node])
            means[first + year, 0] = rounded(of_psi)
            means[first + year, 1] = means[first + year, 2] = means[first + year, 3] = rounded(of_z)
    return loglik, weighted, by_year, means, by_cell


@kernel
def mean_psi_of_visited(logit: F2, node_starts: I1, centres: F1, nodes: F1, weighted: F2) -> tuple[Array, Array]:
    """Average ψ in every year over the posterior of each visited cell's u.

    `logit` is on (cell, year). Returns the posterior mean and projections of ψ on (1 + mode, cell, year), and the
    mean of ψ(1 − ψ) on (cell, year).
    """
    (n_cells, n_years), depth = logit.shape, len(weighted)
    moments, slope = np.zeros((depth, n_cells, n_years)), np.zeros(logit.shape)
    base, chance = np.empty(n_years), np.empty(n_years)
    for cell in range(n_cells):
        for when in range(n_years):
            base[when] = odds_of(logit[cell, when] + centres[cell], BASE)
        for node in range(node_starts[cell], node_starts[cell + 1]):
            if weighted[0, node] < 1e-14:
                continue
            scale, weight = odds_of(nodes[node] - centres[cell], SCALE), weighted[0, node]
            for when in range(n_years):
                odds = min(base[when] * scale, LARGEST_ODDS)
                absent = 1.0 / (1.0 + odds)
                chance[when] = odds * absent
                slope[cell, when] += weight * odds * absent * absent
            for mode in range(depth):
                weight, row = weighted[mode, node], moments[mode, cell]
                for when in range(n_years):
                    row[when] += weight * chance[when]
    return moments, slope
