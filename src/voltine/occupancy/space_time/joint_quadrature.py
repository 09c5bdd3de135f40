"""The kernel that integrates both of a cell's effects out of its history: u on occupancy, and v on detection.

It does for a grid of nodes what `quadrature` does for a row of them, and the modes are as there. A cell-year whose
visits have the summed rate Λ misses a species that is there with the chance m = exp(−Λeᵛ). So it contributes

    1 − ψ(u) + ψ(u) m(v)    if the species was not seen
    ψ(u) × a function of v  if it was

Only the first needs work at every node of the grid. Arrays over the grid are flat, with u running fastest.
"""

import math

import numpy as np

from voltine.inference.arrays import F1, I1, Array
from voltine.inference.compiled import helper, kernel
from voltine.inference.elementary import decay
from voltine.occupancy.space_time.detection_nodes import MOST_NODES, chance_of_finding, place_detection_nodes
from voltine.occupancy.space_time.nodes import odds_of
from voltine.occupancy.space_time.quadrature import (
    BASE,
    LARGEST_ODDS,
    SCALE,
    mean_product,
    orthonormalise,
    rounded,
)

EXACT_MODES = 5
"""The scores of the cell's level, its trend, σ, its detection and τ come first."""


@helper
def _total(values: Array) -> float:
    total = 0.0
    for value in values:
        total += value
    return total


@helper
def _dot(first: Array, second: Array) -> float:
    total = 0.0
    for node in range(len(first)):
        total += first[node] * second[node]
    return total


@helper
def _add(target: Array, factor: float, values: Array) -> None:
    for node in range(len(target)):
        target[node] += factor * values[node]


@helper
def _normalise(weight: Array, total: float) -> None:
    for node in range(len(weight)):
        scaled = weight[node] / total
        weight[node] = scaled if scaled > 1e-100 else 0.0  # subnormal numbers are slow


@helper
def _loadings(mode: int, when: float) -> tuple[float, float]:
    """Return what a year's scores of occupancy and of detection add to a mode.

    The modes after the exact ones take turns: a wave in u, the scores of detection times a wave in time, a wave in v,
    and the scores of occupancy times a wave in time.
    """
    if mode < EXACT_MODES:
        return (1.0 if mode == 0 else when if mode == 1 else 0.0), (1.0 if mode == 3 else 0.0)
    order, turn = divmod(mode - EXACT_MODES, 4)
    of_occupancy = math.cos((order + 2) * math.pi * (when + 0.5)) if turn == 3 else 0.0
    of_detection = math.cos((order + 1) * math.pi * (when + 0.5)) if turn == 1 else 0.0
    return of_occupancy, of_detection


@helper
def _start_modes(along_u: Array, along_v: Array, u: Array, v: Array, sigma: float, tau: float) -> None:
    """Fill in the parts of the modes that do not come from the years, as functions of u and of v."""
    along_u[:, : len(u)] = 0.0
    along_v[:, : len(v)] = 0.0
    for node in range(len(u) if sigma else 0):
        along_u[2, node] = (u[node] / sigma) ** 2 - 1.0
    for node in range(len(v)):
        along_v[4, node] = (v[node] / tau) ** 2 - 1.0
    for mode in range(EXACT_MODES, len(along_u)):
        order, turn = divmod(mode - EXACT_MODES, 4)
        for node in range(len(u) if turn == 0 else 0):
            along_u[mode, node] = (2.0 * node / len(u) - 1.0) ** (order + 1)
        for node in range(len(v) if turn == 2 else 0):
            along_v[mode, node] = (v[node] - v[0]) ** (order + 1)


@helper
def _weigh_unseen_year(odds: Array, absent: Array, abundance: Array, rate: float, weight: Array, z: Array) -> None:
    """Multiply the weights by a year without a detection, and fill in its chance z of being occupied."""
    n_u = len(odds)
    for row in range(len(abundance)):
        missed = decay(rate * abundance[row])
        missed = missed if missed > 1e-100 else 0.0
        weights, chances = weight[row * n_u : (row + 1) * n_u], z[row * n_u : (row + 1) * n_u]
        for node in range(n_u):
            hidden = odds[node] * missed
            chances[node] = hidden / (1.0 + hidden)
            weights[node] *= absent[node] * (1.0 + hidden)


@kernel
def integrate_jointly(
    starts: I1,
    logit: F1,
    rate: F1,
    time: F1,
    found_starts: I1,
    found_rate: F1,
    node_starts: I1,
    centres: F1,
    nodes: F1,
    prior: F1,
    sigma: float,
    guesses: F1,
    prior_v: F1,
    prior_v_logs: F1,
    tau: float,
    n_modes: int,
) -> tuple[float, Array, Array, Array, Array, Array]:
    """Integrate each cell's history, and its scores, over its nodes of u and v.

    Cell-years come in runs by cell, and detections in runs by cell-year. `rate` is a cell-year's Λ, and `found_rate` is
    the rate of each visit with a detection. `guesses` are from `rough_effects`, and `prior_v` from `prior_nodes`.

    Returns the log-likelihood, and then the arrays that `CellIntegrals` calls `weighted`, `by_year`, `means`, `by_cell`
    and `by_detection`.
    """
    n_cells, depth = len(starts) - 1, 1 + n_modes
    longest, most_u = np.diff(starts).max(), np.diff(node_starts).max()
    weighted, by_year, means = np.empty((depth, len(nodes))), np.zeros((len(logit), 3, depth)), np.zeros((len(logit), 4))
    by_cell, by_detection = np.zeros((2, n_cells, depth)), np.zeros((len(found_rate), depth + 1))

    all_v, v_logs, all_abundance = np.empty(MOST_NODES), np.empty(MOST_NODES), np.empty(MOST_NODES)
    scale, odds, absent, psi = np.empty(most_u), np.empty(most_u), np.empty(most_u), np.empty((longest, most_u))
    along_u, along_v = np.empty((n_modes, most_u)), np.empty((n_modes, MOST_NODES))
    by_u, by_v, finds = np.empty((depth, most_u)), np.empty((depth, MOST_NODES)), np.empty(MOST_NODES)
    room = 0
    z = modes = own = np.empty((0, 0))
    grid_abundance = np.empty(0)
    loglik = 0.0
    for cell in range(n_cells):
        first, stop, offset = starts[cell], starts[cell + 1], node_starts[cell]
        u = nodes[offset : node_starts[cell + 1]]
        n_u = len(u)

        # The nodes of v, whose weights carry all that the years with detections say of it.
        rates = found_rate[found_starts[first] : found_starts[stop]]
        seen_rate = unseen_rate = 0.0
        for at in range(first, stop):
            is_seen = found_starts[at + 1] > found_starts[at]
            seen_rate += rate[at] if is_seen else 0.0
            unseen_rate += 0.0 if is_seen else rate[at]
        n_v = len(prior_v)
        if len(rates):
            missed_rate = max(seen_rate - _total(rates), 0.0)
            n_v = place_detection_nodes(rates, missed_rate, unseen_rate, guesses[cell], tau, n_v, all_v, v_logs)
        else:
            for row in range(n_v):
                all_v[row], v_logs[row] = tau * prior_v[row], prior_v_logs[row]
        v, abundance, size = all_v[:n_v], all_abundance[:n_v], n_u * n_v
        if size > room:
            room = size + size // 2
            z, modes, own = np.empty((longest, room)), np.empty((n_modes, room)), np.empty((depth, room))
            grid_abundance = np.empty(room)

        weight, highest = own[0, :size], v_logs[:n_v].max()
        loglik += highest
        for node in range(n_u):
            scale[node] = odds_of(u[node] - centres[cell], SCALE)
        for row in range(n_v):
            abundance[row], v_weight = math.exp(v[row]), decay(min(highest - v_logs[row], 200.0))
            for node in range(n_u):
                weight[row * n_u + node] = v_weight * prior[offset + node]
                grid_abundance[row * n_u + node] = abundance[row]

        # The posterior, and the modes. A mode is a function of u, plus one of v, plus sums of the unseen years' z.
        _start_modes(along_u, along_v, u, v, sigma, tau)
        modes[:, :size] = 0.0
        for at in range(first, stop):
            base, present = odds_of(logit[at] + centres[cell], BASE), psi[at - first, :n_u]
            for node in range(n_u):
                odds[node] = min(base * scale[node], LARGEST_ODDS)
                absent[node] = 1.0 / (1.0 + odds[node])
                present[node] = odds[node] * absent[node]
            is_seen, chances = found_starts[at + 1] > found_starts[at], z[at - first, :size]
            if is_seen:
                for row in range(n_v):
                    weights = weight[row * n_u : (row + 1) * n_u]
                    for node in range(n_u):
                        weights[node] *= present[node]
                    total = -rate[at] * abundance[row]
                    for detection in range(found_starts[at], found_starts[at + 1]):
                        met = found_rate[detection] * abundance[row] + 1e-300
                        total += met / chance_of_finding(met)
                    finds[row] = total
            else:
                _weigh_unseen_year(odds[:n_u], absent[:n_u], abundance, rate[at], weight, chances)
            for mode in range(n_modes):
                of_occupancy, of_detection = _loadings(mode, time[at])
                if of_occupancy:
                    _add(along_u[mode, :n_u], -of_occupancy, present)
                if of_detection and is_seen:
                    _add(along_v[mode, :n_v], of_detection, finds)
                elif not is_seen and (of_occupancy or of_detection):
                    _add(modes[mode, :size], of_occupancy - of_detection * rate[at], chances)
            total = _total(weight)
            if total < 1e-20 or at == stop - 1:
                loglik += math.log(total)
                _normalise(weight, total)
        for mode in range(n_modes):
            is_of_detection = mode == 3 or (mode >= EXACT_MODES and (mode - EXACT_MODES) % 4 == 1)
            for row in range(n_v):
                values, factor = modes[mode, row * n_u : (row + 1) * n_u], abundance[row] if is_of_detection else 1.0
                of_u, of_v = along_u[mode], along_v[mode, row]
                for node in range(n_u):
                    values[node] = factor * values[node] + of_u[node] + of_v
        orthonormalise(modes, weight, False)

        # The weights times each mode, and their sums over v and over u.
        for moment in range(depth):
            for node in range(size if moment else 0):
                own[moment, node] = weight[node] * modes[moment - 1, node]
            over_v = by_u[moment, :n_u]
            over_v[:] = 0.0
            for row in range(n_v):
                values = own[moment, row * n_u : (row + 1) * n_u]
                _add(over_v, 1.0, values)
                by_v[moment, row] = _total(values)
            for node in range(n_u):
                weighted[moment, offset + node] = over_v[node]
            by_cell[0, cell, moment] = _dot(over_v, along_u[2])
            by_cell[1, cell, moment] = _dot(by_v[moment, :n_v], along_v[4])

        for at in range(first, stop):
            is_seen = found_starts[at + 1] > found_starts[at]
            present, chances = psi[at - first, :n_u], z[at - first, :size]
            for moment in range(depth):
                occupied = exposed = 0.0
                if is_seen:
                    occupied, exposed = (0.0 if moment else 1.0), _dot(abundance, by_v[moment])
                else:
                    weights = own[moment]
                    for node in range(size):
                        product = weights[node] * chances[node]
                        occupied += product
                        exposed += product * grid_abundance[node]
                by_year[at, 0, moment] = rounded(occupied - _dot(present, by_u[moment]))
                by_year[at, 1, moment], by_year[at, 2, moment] = rounded(exposed), rounded(occupied)
            means[at, 0] = rounded(_dot(present, by_u[0]) - mean_product(present, present, by_u[0, :n_u]))
            doubt = once = twice = 0.0
            for node in range(0 if is_seen else size):
                product = weight[node] * chances[node] * (1.0 - chances[node])
                doubt += product
                once += product * grid_abundance[node]
                twice += product * grid_abundance[node] ** 2
            means[at, 1], means[at, 2], means[at, 3] = rounded(doubt), rounded(once), rounded(twice)

        # The log odds of a detection at the rate x have the score a = x / (1 − exp(−x)), whose slope is a(1 + x − a).
        for detection in range(found_starts[first], found_starts[stop]):
            slope = 0.0
            for row in range(n_v):
                met = found_rate[detection] * abundance[row] + 1e-300
                finds[row] = met / chance_of_finding(met)
                slope += by_v[0, row] * finds[row] * (1.0 + met - finds[row])
            for moment in range(depth):
                by_detection[detection, moment] = rounded(_dot(finds[:n_v], by_v[moment]))
            by_detection[detection, depth] = slope
    return loglik, weighted, by_year, means, by_cell, by_detection
