"""The kernel that integrates both of a cell's effects out of its history: u on occupancy, and v on detection.

It does for a grid of nodes what `quadrature` does for a row of them, and the modes are as there. A cell-year whose
visits have the summed rate Λ misses a species that is there with the chance m = exp(−Λeᵛ). So it contributes

    1 − ψ(u) + ψ(u) m(v)    if the species was not seen
    ψ(u) × a function of v  if it was

Only the first needs work at every node of the grid. `node_grid` says how arrays over the grid are held.
"""

import math

import numpy as np

from voltine.inference.arrays import F1, I1, Array
from voltine.inference.compiled import helper, kernel
from voltine.inference.elementary import decay
from voltine.occupancy.space_time.detection_nodes import MOST_NODES, chance_of_finding, place_detection_nodes
from voltine.occupancy.space_time.node_grid import (
    add,
    dot,
    node_at,
    normalise,
    sum_each_way,
    total,
    weigh_modes,
    weigh_unseen_year,
)
from voltine.occupancy.space_time.nodes import odds_of
from voltine.occupancy.space_time.quadrature import BASE, LARGEST_ODDS, SCALE, rounded

EXACT_MODES = 5
"""The scores of the cell's level, its trend, σ, its detection and τ come first."""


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
def _start_modes(along_u: Array, along_v: Array, u: Array, v: Array, n_v: int, sigma: float, tau: float) -> None:
    """Fill in the parts of the modes that do not come from the years, as functions of u and of v."""
    for mode in range(len(along_u)):
        order, turn = divmod(mode - EXACT_MODES, 4)
        is_extra = mode >= EXACT_MODES
        for column in range(len(u)):
            along_u[mode, column] = 0.0
        for column in range(len(u) if mode == 2 and sigma else 0):
            along_u[mode, column] = (u[column] / sigma) ** 2 - 1.0
        for column in range(len(u) if is_extra and turn == 0 else 0):
            along_u[mode, column] = (2.0 * column / len(u) - 1.0) ** (order + 1)
        for row in range(n_v):
            along_v[mode, row] = (v[row] / tau) ** 2 - 1.0 if mode == 4 else 0.0
        for row in range(n_v if is_extra and turn == 2 else 0):
            along_v[mode, row] = (v[row] - v[0]) ** (order + 1)


@helper
def _odds_slope(rate: float) -> float:
    """Return the slope a = x / (1 − exp(−x)) of a detection's log odds in the log of its rate x."""
    return (rate + 1e-300) / chance_of_finding(rate + 1e-300)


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
    n_cells = len(starts) - 1
    depth = 1 + n_modes
    longest = np.diff(starts).max()
    most_u = np.diff(node_starts).max()
    weighted = np.empty((depth, len(nodes)))
    by_year = np.zeros((len(logit), 3, depth))
    means = np.zeros((len(logit), 4))
    by_cell = np.zeros((2, n_cells, depth))
    by_detection = np.zeros((len(found_rate), depth + 1))

    v = np.empty(MOST_NODES)
    v_logs = np.empty(MOST_NODES)
    abundance = np.empty((1, MOST_NODES))
    finds = np.empty((1, MOST_NODES))
    scale = np.empty(most_u)
    odds = np.empty(most_u)
    absent = np.empty(most_u)
    psi = np.empty((longest, most_u))
    along_u = np.empty((n_modes, most_u))
    along_v = np.empty((n_modes, MOST_NODES))
    overlaps = np.empty(n_modes)
    by_u = np.empty((depth, most_u))
    by_v = np.empty((depth, MOST_NODES))
    z = modes = own = np.empty((0, 0))
    grid_abundance = np.empty(0)
    loglik = 0.0
    for cell in range(n_cells):
        first = starts[cell]
        stop = starts[cell + 1]
        offset = node_starts[cell]
        u = nodes[offset : node_starts[cell + 1]]
        u_prior = prior[offset : node_starts[cell + 1]]
        n_u = len(u)

        # The nodes of v, whose weights carry all that the years with detections say of it.
        n_v = len(prior_v)
        if found_starts[stop] > found_starts[first]:
            rates = found_rate[found_starts[first] : found_starts[stop]]
            seen_rate = unseen_rate = 0.0
            for at in range(first, stop):
                is_seen = found_starts[at + 1] > found_starts[at]
                seen_rate += rate[at] if is_seen else 0.0
                unseen_rate += 0.0 if is_seen else rate[at]
            missed_rate = max(seen_rate - rates.sum(), 0.0)
            n_v = place_detection_nodes(rates, missed_rate, unseen_rate, guesses[cell], tau, n_v, v, v_logs)
        else:
            for row in range(n_v):
                v[row] = tau * prior_v[row]
                v_logs[row] = prior_v_logs[row]
        size = n_u * n_v
        if size > len(grid_abundance):
            room = size + size // 2
            z = np.empty((longest, room))
            modes = np.empty((n_modes, room))
            own = np.empty((depth, room))
            grid_abundance = np.empty(room)
        highest = v_logs[:n_v].max()
        loglik += highest
        for column in range(n_u):
            scale[column] = odds_of(u[column] - centres[cell], SCALE)
        for row in range(n_v):
            level = math.exp(v[row])
            v_weight = decay(min(highest - v_logs[row], 200.0))
            abundance[0, row] = level
            for column in range(n_u):
                own[0, node_at(row, n_u, column)] = v_weight * u_prior[column]
                grid_abundance[node_at(row, n_u, column)] = level

        # The posterior, and the modes. A mode is a function of u, plus one of v, plus sums of the unseen years' z.
        _start_modes(along_u, along_v, u, v, n_v, sigma, tau)
        for mode in range(n_modes):
            for node in range(size):
                modes[mode, node] = 0.0
        for at in range(first, stop):
            year = at - first
            base = odds_of(logit[at] + centres[cell], BASE)
            for column in range(n_u):
                odds[column] = min(base * scale[column], LARGEST_ODDS)
                absent[column] = 1.0 / (1.0 + odds[column])
                psi[year, column] = odds[column] * absent[column]
            is_seen = found_starts[at + 1] > found_starts[at]
            for row in range(n_v if is_seen else 0):
                for column in range(n_u):
                    own[0, node_at(row, n_u, column)] *= psi[year, column]
                finds[0, row] = -rate[at] * abundance[0, row]
            for detection in range(found_starts[at], found_starts[at + 1]):
                for row in range(n_v):
                    finds[0, row] += _odds_slope(found_rate[detection] * abundance[0, row])
            if not is_seen:
                weigh_unseen_year(odds, absent, n_u, abundance, n_v, rate[at], own, z, year)
            for mode in range(n_modes):
                of_occupancy, of_detection = _loadings(mode, time[at])
                if of_occupancy:
                    add(along_u, mode, -of_occupancy, psi, year, n_u)
                if of_detection and is_seen:
                    add(along_v, mode, of_detection, finds, 0, n_v)
                elif not is_seen and (of_occupancy or of_detection):
                    add(modes, mode, of_occupancy - of_detection * rate[at], z, year, size)
            weight_sum = total(own, 0, size)
            if weight_sum < 1e-20 or at == stop - 1:
                loglik += math.log(weight_sum)
                normalise(own, weight_sum, size)
        for mode in range(n_modes):
            is_of_detection = mode == 3 or (mode >= EXACT_MODES and (mode - EXACT_MODES) % 4 == 1)
            for row in range(n_v):
                factor = abundance[0, row] if is_of_detection else 1.0
                of_v = along_v[mode, row]
                for column in range(n_u):
                    place = node_at(row, n_u, column)
                    modes[mode, place] = factor * modes[mode, place] + along_u[mode, column] + of_v
        weigh_modes(modes, own, overlaps, size)
        sum_each_way(own, n_u, n_v, by_u, by_v)

        # The moments of the cell's own scores, and then those of each year.
        for moment in range(depth):
            for column in range(n_u):
                weighted[moment, offset + column] = by_u[moment, column]
            by_cell[0, cell, moment] = dot(by_u, moment, along_u, 2, n_u)
            by_cell[1, cell, moment] = dot(by_v, moment, along_v, 4, n_v)
        for at in range(first, stop):
            year = at - first
            is_seen = found_starts[at + 1] > found_starts[at]
            for moment in range(depth):
                occupied = exposed = 0.0
                if is_seen:
                    occupied = 0.0 if moment else 1.0
                    exposed = dot(abundance, 0, by_v, moment, n_v)
                for node in range(0 if is_seen else size):
                    product = own[moment, node] * z[year, node]
                    occupied += product
                    exposed += product * grid_abundance[node]
                by_year[at, 0, moment] = rounded(occupied - dot(psi, year, by_u, moment, n_u))
                by_year[at, 1, moment] = rounded(exposed)
                by_year[at, 2, moment] = rounded(occupied)
            slope = doubt = once = twice = 0.0
            for column in range(n_u):
                slope += by_u[0, column] * psi[year, column] * (1.0 - psi[year, column])
            for node in range(0 if is_seen else size):
                product = own[0, node] * z[year, node] * (1.0 - z[year, node])
                doubt += product
                once += product * grid_abundance[node]
                twice += product * grid_abundance[node] ** 2
            means[at, 0] = rounded(slope)
            means[at, 1] = rounded(doubt)
            means[at, 2] = rounded(once)
            means[at, 3] = rounded(twice)

        # The curvature of a detection's log odds is a(1 + x − a).
        for detection in range(found_starts[first], found_starts[stop]):
            curvature = 0.0
            for row in range(n_v):
                met = found_rate[detection] * abundance[0, row]
                finds[0, row] = _odds_slope(met)
                curvature += by_v[0, row] * finds[0, row] * (1.0 + met - finds[0, row])
            for moment in range(depth):
                by_detection[detection, moment] = rounded(dot(finds, 0, by_v, moment, n_v))
            by_detection[detection, depth] = curvature
    return loglik, weighted, by_year, means, by_cell, by_detection
