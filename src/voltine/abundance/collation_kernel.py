"""Kernels of the collated index. Entries (site-years) come in runs by site.

`totals` has a row per replicate, or one row for all. An entry counts only if its coverage is positive.
"""

import math

import numpy as np

from voltine.inference.arrays import F2, I1, Array
from voltine.inference.compiled import helper, kernel

_STRIDE = 2_654_435_761
"""A large prime. Sites taken in this scattered order link all the years after the first few dozen."""


@helper
def _reach(
    starts: Array, year: Array, leave: Array, enter: Array, coverage: Array, weight: Array, found: Array, wanted: int
) -> None:
    """Grow `found` by the years where a site has `enter` > 0, if it has `leave` > 0 in a year already found."""
    count, before = 1, 0
    while before < count < wanted:
        before = count
        for turn in range(len(starts) - 1):
            site = turn * _STRIDE % (len(starts) - 1)
            touches = False
            for e in range(starts[site], starts[site + 1] if weight[site] > 0 else 0):
                touches |= found[year[e]] and leave[e] > 0 and coverage[e] > 0
            for e in range(starts[site], starts[site + 1] if touches else 0):
                if enter[e] > 0 and coverage[e] > 0 and not found[year[e]]:
                    found[year[e]], count = True, count + 1
            if count == wanted:
                break


@kernel
def linked_years(starts: I1, year: I1, n_years: int, totals: F2, coverage: F2, weights: F2) -> Array:
    """2 for the year with most positive counts, 1 for years with a finite ratio to it, and 0 for the rest.

    A ratio is finite if chains of shared sites lead from each year's positive counts to visits in the other.
    """
    linked = np.zeros((len(weights), n_years))
    positive = np.zeros(n_years)
    for e in range(len(year)):
        positive[year[e]] = 1
    n_visited = int(positive.sum())
    forward, backward = np.empty(n_years, np.bool_), np.empty(n_years, np.bool_)
    for row in range(len(weights)):
        total, covered, weight = totals[row % len(totals)], coverage[row], weights[row]
        positive[:] = 0
        for site in range(len(starts) - 1):
            for e in range(np.uint64(starts[site]), np.uint64(starts[site + 1] if weight[site] > 0 else 0)):
                positive[np.uint64(year[e])] += (total[e] > 0) & (covered[e] > 0)
        anchor, wanted = 0, 0
        for k in range(n_years):
            anchor, wanted = k if positive[k] > positive[anchor] else anchor, wanted + (positive[k] > 0)
        forward[:], backward[:] = False, False
        forward[anchor] = backward[anchor] = wanted > 0
        _reach(starts, year, total, covered, covered, weight, forward, n_visited)
        _reach(starts, year, covered, total, covered, weight, backward, wanted)
        for k in range(n_years):
            linked[row, k] = (forward[k] and backward[k]) * (1 + (k == anchor))
    return linked


@kernel
def year_derivatives(
    starts: I1, year: I1, effects: F2, rows: I1, linked: F2, totals: F2, coverage: F2, weights: F2
) -> tuple[Array, Array, Array]:
    """The Poisson log-likelihood of the year effects with site effects profiled out, up to a constant."""
    problems, size = effects.shape
    value, gradient, information = np.zeros(problems), np.zeros((problems, size)), np.zeros((problems, size, size))
    level, share, expected = np.empty(size), np.empty(size), np.empty(size)
    for at in range(problems):
        row = rows[at]
        total, covered, weight, slope, matrix = (
            totals[row % len(totals)],
            coverage[row],
            weights[row],
            gradient[at],
            information[at],
        )
        expected[:] = 0.0
        for k in range(size):
            level[k] = math.exp(effects[at, k]) if linked[row, k] else 0.0
        for site in range(len(starts) - 1):
            if weight[site] == 0:
                continue
            first, last = starts[site], starts[site + 1]
            low, high = year[first], year[last - 1] + 1
            share[low:high] = 0.0
            exposure, counted = 0.0, 0.0
            for e in range(np.uint64(first), np.uint64(last)):
                own = np.uint64(year[e])  # unsigned indices need no check for wrapping round
                if covered[e] * level[own] > 0:
                    share[own] = covered[e] * level[own]
                    exposure, counted = exposure + share[own], counted + total[e]
                    slope[own] += weight[site] * total[e]
            if counted > 0:
                value[at] -= weight[site] * counted * math.log(exposure)
                effect = weight[site] * counted / exposure
                for k in range(np.uint64(low), np.uint64(high)):
                    expected[k] += effect * share[k]
                    factor = effect * share[k] / exposure
                    for other in range(np.uint64(low), k):
                        matrix[k, other] -= factor * share[other]
        for k in range(size):
            value[at] += slope[k] * effects[at, k]
            slope[k] -= expected[k]
            for other in range(k):  # rows sum to zero, as a shift of every year is absorbed by the sites
                matrix[other, k] = matrix[k, other]
                matrix[k, k] -= matrix[k, other]
                matrix[other, other] -= matrix[k, other]
        for k in range(size):
            if linked[row, k] != 1:
                slope[k], matrix[k, :], matrix[:, k] = 0.0, 0.0, 0.0
                matrix[k, k] = 1.0
    return value, gradient, information
