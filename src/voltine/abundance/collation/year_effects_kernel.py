"""Kernels of the collated index.

`entries` lists site-years in runs by site, and `year` goes with it. Replicates are the last axis of every array and
the innermost loop, which therefore vectorises however few years a site has. `totals` has a column per replicate, or
one for all. An entry counts only if its coverage is positive.
"""

import numpy as np

from voltine.inference.arrays import B2, F2, I1, Array, OutB2, Single3
from voltine.inference.compiled import kernel


@kernel
def _presence(
    entries: I1, starts: I1, year: I1, n_years: int, totals: F2, coverage: F2, weights: F2
) -> tuple[Array, Array, Array]:
    """Whether each entry counts, whether its count is also positive, and how many are in each year."""
    width, shared = weights.shape[1], totals.shape[1] == 1
    visited, positive = np.empty((len(year), width), np.bool_), np.empty((len(year), width), np.bool_)
    n_positive = np.zeros((n_years, width))
    for site in range(len(starts) - 1):
        for e in range(starts[site], starts[site + 1]):
            entry, own = np.uint64(entries[e]), np.uint64(year[e])  # unsigned indices need no check for wrapping round
            for r in range(width):
                visited[e, r] = seen = (coverage[entry, r] > 0) & (weights[site, r] > 0)
                positive[e, r] = counted = seen & ((totals[entry, 0] if shared else totals[entry, r]) > 0)
                n_positive[own, r] += counted
    return visited, positive, n_positive


@kernel
def _spread(starts: I1, year: I1, leave: B2, enter: B2, found: OutB2) -> None:
    """Add to `found` the years that a site can `enter`, if it can `leave` a year already found."""
    touches = np.empty(found.shape[1], np.bool_)
    for site in range(len(starts) - 1):
        for r in range(len(touches)):
            touches[r] = False
        for e in range(np.uint64(starts[site]), np.uint64(starts[site + 1])):
            own = np.uint64(year[e])
            for r in range(len(touches)):
                touches[r] |= found[own, r] & leave[e, r]
        for e in range(np.uint64(starts[site]), np.uint64(starts[site + 1])):
            own = np.uint64(year[e])
            for r in range(len(touches)):
                found[own, r] |= touches[r] & enter[e, r]


def linked_years(entries: Array, starts: Array, year: Array, n_years: int, *data: Array) -> Array:
    """2 for the year with most positive counts, 1 for years with a finite ratio to it, and 0 for the rest.

    `data` is the totals, coverage and weights. A ratio is finite if chains of shared sites lead from each year's
    positive counts to visits in the other.
    """
    visited, positive, n_positive = _presence(entries, starts, year, n_years, *data)
    anchor = (np.arange(n_years)[:, None] == n_positive.argmax(axis=0)) & (n_positive > 0)
    linked = n_positive > 0
    for leave, enter in ((positive, visited), (visited, positive)):
        found, before = anchor.copy(), 0
        while found.sum() > before and (linked & ~found).any():
            before = found.sum()
            _spread(starts, year, leave, enter, found)
        linked &= found
    return linked * (1.0 + anchor)


@kernel
def zero_years(entries: I1, starts: I1, year: I1, linked: F2, totals: F2, coverage: F2, weights: F2) -> Array:
    """Whether each year had only zeros, although it surveyed a site that held the species in a linked year."""
    width, shared = linked.shape[1], totals.shape[1] == 1
    searched, found, held = np.zeros(linked.shape, np.bool_), linked > 0, np.empty(width, np.bool_)
    in_doubt = found.sum(axis=1) < width
    for site in range(len(starts) - 1):
        if not in_doubt[year[starts[site] : starts[site + 1]]].any():
            continue
        held[:] = False
        for e in range(starts[site], starts[site + 1]):
            entry, own = np.uint64(entries[e]), np.uint64(year[e])
            for r in range(width):
                counted = (
                    (coverage[entry, r] > 0)
                    & (weights[site, r] > 0)
                    & ((totals[entry, 0] if shared else totals[entry, r]) > 0)
                )
                found[own, r] |= counted
                held[r] |= counted & (linked[own, r] > 0)
        for e in range(starts[site], starts[site + 1]):
            entry, own = np.uint64(entries[e]), np.uint64(year[e])
            for r in range(width):
                searched[own, r] |= held[r] & (coverage[entry, r] > 0)
    return searched & ~found


@kernel
def margins(
    entries: I1, starts: I1, year: I1, linked: F2, totals: F2, coverage: F2, weights: F2
) -> tuple[Array, Array]:
    """The weighted counts in the linked years, summed by site and by year. They are the sufficient statistics."""
    by_site, by_year, shared = np.zeros(weights.shape), np.zeros(linked.shape), totals.shape[1] == 1
    for site in range(len(starts) - 1):
        for e in range(starts[site], starts[site + 1]):
            entry, own = np.uint64(entries[e]), np.uint64(year[e])
            for r in range(weights.shape[1]):
                total = weights[site, r] * (totals[entry, 0] if shared else totals[entry, r])
                counted = total if (coverage[entry, r] > 0) & (linked[own, r] > 0) else 0.0
                by_site[site, r] += counted
                by_year[own, r] += counted
    return by_site, by_year


@kernel
def expectations(
    entries: I1, starts: I1, year: I1, level: F2, coverage: F2, rows: I1, by_site: F2
) -> tuple[Array, Array, Array]:
    """With site effects profiled out: each site's exposure, each year's expected count, and below the diagonal the
    information of the log year effects. That only steers the steps, so single precision does not move the maximum.
    `level` and `by_site` hold only the replicates in `rows`, which ascend."""
    (size, width), everyone = level.shape, len(rows) == coverage.shape[1]
    exposure, expected, effect = np.zeros(by_site.shape), np.zeros(level.shape), np.empty((2, width))
    part, share = np.empty((size, width)), np.empty((size, width), np.float32)
    information, fitted = np.zeros((size, size, width), np.float32), np.empty(width, np.float32)
    for site in range(len(starts) - 1):
        first, length = starts[site], starts[site + 1] - starts[site]
        for i in range(length):
            entry, own = np.uint64(entries[first + i]), np.uint64(year[first + i])
            for r in range(width):
                covered = coverage[entry, r] if everyone else coverage[entry, np.uint64(rows[r])]
                part[i, r] = value = (covered if covered > 0 else 0.0) * level[own, r]
                exposure[site, r] += value
        for r in range(width):
            exposure[site, r] = exposure[site, r] if by_site[site, r] > 0 else 1.0
            effect[0, r], effect[1, r] = by_site[site, r], 1.0 / exposure[site, r]
        for i in range(length):
            own = np.uint64(year[first + i])
            for r in range(width):
                share[i, r] = value = part[i, r] * effect[1, r]
                fitted[r] = value = value * effect[0, r]
                expected[own, r] += value
            for j in range(i):
                other = np.uint64(year[first + j])
                for r in range(width):
                    information[own, other, r] -= fitted[r] * share[j, r]
    return exposure, expected, information


@kernel
def whole_information(lower: Single3, linked: F2) -> Array:
    """The information on (replicate, year, year), in which only the linked years can move."""
    size, width = linked.shape
    information = np.zeros((width, size, size))
    for k in range(size):
        for other in range(k):
            for at in range(width):  # rows sum to zero, as a shift of every year is absorbed by the sites
                value = lower[k, other, at]
                if value:
                    information[at, k, k] -= value
                    information[at, other, other] -= value
                    if linked[k, at] == 1 and linked[other, at] == 1:
                        information[at, k, other] = information[at, other, k] = value
    for at in range(width):
        for k in range(size):
            if linked[k, at] != 1:
                information[at, k, k] = 1.0
    return information
