"""Where to put the nodes that integrate each cell's effect v on detection out of its history.

A cell without a detection says little of v, so it takes the Gauss–Hermite nodes of v's prior. They give the prior's
moments exactly, so that thousands of such cells cannot add up to a false opinion of its deviation τ.

In a cell with detections, v's posterior lies between two curves, each with one peak: that in which the species was
there only in the years when it was seen, and that in which it was there in every year. Evenly spaced nodes cover both.
"""

import functools
import math

import numpy as np

from voltine.inference.arrays import F1, Array
from voltine.inference.compiled import helper
from voltine.inference.elementary import decay

MOST_NODES = 400
"""A cell has at most this many nodes. It needs about ten, unless it has hundreds of detections."""


@functools.cache
def prior_nodes(n_nodes: int) -> tuple[Array, Array]:
    """Return the Gauss–Hermite nodes of a standard normal distribution, and the logs of their weights."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(n_nodes)
    return nodes, np.log(weights / weights.sum())


def rough_effects(n_detections: Array, total_rate: Array, tau: float) -> Array:
    """Return a guess at each cell's v if it was occupied in every year, from its visits' summed rate without v."""
    return np.log((n_detections + tau**-2) / (total_rate + tau**-2))


@helper
def chance_of_finding(rate: float) -> float:
    """Return 1 − exp(−rate), without losing the digits of a small rate."""
    return rate * (1.0 - rate * (0.5 - rate / 6.0)) if rate < 1e-4 else 1.0 - decay(rate)


@helper
def _log_density(v: float, rates: F1, missed_rate: float, tau: float) -> float:
    """Return the log of v's prior times the chance of what happened in the years when the species was seen."""
    abundance = math.exp(v)
    total = -0.5 * (v / tau) ** 2 - missed_rate * abundance
    for first in range(0, len(rates), 16):  # a log costs more than the rest, and a product of 16 cannot underflow
        product = 1.0
        for detection in range(first, min(first + 16, len(rates))):
            product *= chance_of_finding(rates[detection] * abundance) + 1e-18
        total += math.log(product)
    return total


@helper
def place_detection_nodes(
    rates: F1, missed_rate: float, unseen_rate: float, guess: float, tau: float, n_nodes: int, v: Array, logs: Array
) -> int:
    """Place the nodes of a cell with detections, and return their number.

    Args:
        rates: The rate of each visit that found the species, without v.
        missed_rate: The summed rate of the other visits in those years.
        unseen_rate: The summed rate of the visits in the other years.
        guess: A v near the posterior's bulk.
        tau: The deviation of v's prior.
        n_nodes: About how many nodes to put under a single peak.
        v: Filled with the nodes, in no order.
        logs: Filled with each node's log weight, times the chance of what happened in the years with detections.
    """
    step = 3.6 / math.sqrt(n_nodes * (len(rates) + tau**-2))
    negligible = 3.0 + n_nodes
    constant = math.log(step / (tau * math.sqrt(2 * math.pi)))
    count = 0
    highest_if_seen = highest_if_always = -np.inf
    for direction in (1.0, -1.0):
        node = guess if direction > 0 else guess - step
        for _ in range(MOST_NODES // 2):
            if_seen = _log_density(node, rates, missed_rate, tau)
            if_always = if_seen - unseen_rate * math.exp(node)
            highest_if_seen = max(highest_if_seen, if_seen)
            highest_if_always = max(highest_if_always, if_always)
            matters = if_seen > highest_if_seen - negligible or if_always > highest_if_always - negligible
            if count and not matters:
                break
            v[count] = node
            logs[count] = if_seen + constant
            count += 1
            node += direction * step
    return count
