"""Kernels that put a table's rows in order by site and year, in a pass or two."""

import numpy as np

from voltine.inference.arrays import F1, I1, Array
from voltine.inference.compiled import kernel


@kernel
def extent(site: I1, year: I1, detected: F1, n_sites: int) -> tuple[Array, int, int]:
    """Return whether each site had a visit, and the first and last years in which any did."""
    is_visited = np.zeros(n_sites, np.bool_)
    first = np.iinfo(np.int64).max
    last = -1
    for row in range(len(site)):
        if detected[row] >= 0:
            is_visited[np.uint64(site[row])] = True
            first = min(first, year[row])
            last = max(last, year[row])
    return is_visited, first, last


@kernel
def arrange(site: I1, year: I1, detected: F1, n_sites: int, n_years: int) -> tuple[Array, Array, Array, Array, Array]:
    """Count the visits, and put them in two runs for each year. A row whose `detected` is NaN is no visit.

    The first runs hold the visits of the site-years without a detection, and the others hold the rest.

    Returns:
        The visits' rows in that order, where each run begins followed by their number, each visit's place on
        (year, site) were that flat, and the numbers of visits and of detections on (year, site).
    """
    n_visits = np.zeros(n_years * n_sites, np.int64)
    n_detections = np.zeros(n_years * n_sites, np.int64)
    for row in range(len(site)):
        if detected[row] >= 0:
            place = np.uint64(year[row] * n_sites + site[row])
            n_visits[place] += 1
            n_detections[place] += detected[row] > 0
    starts = np.zeros(2 * n_years + 1, np.int64)
    next_visit = np.empty(n_years * n_sites, np.int64)
    n_placed = 0
    for run in range(2 * n_years):
        first = run % n_years * n_sites
        for own in range(first, first + n_sites):
            is_in_run = (n_detections[own] > 0) == (run >= n_years)
            next_visit[own] = n_placed if is_in_run else next_visit[own]
            n_placed += n_visits[own] * is_in_run
        starts[run + 1] = n_placed
    rows = np.empty(n_placed, np.int64)
    places = np.empty(n_placed, np.uint32)
    for row in range(len(site)):
        if detected[row] >= 0:
            place = np.uint64(year[row] * n_sites + site[row])
            visit = np.uint64(next_visit[place])
            rows[visit] = row
            places[visit] = place
            next_visit[place] += 1
    return rows, starts, places, n_visits.reshape((n_years, n_sites)), n_detections.reshape((n_years, n_sites))


@kernel
def examples(group: I1, values: F1, n_groups: int) -> tuple[Array, bool]:
    """Return a row with a value for each group, or −1 if it has none, and whether each group has only one value.

    A row in the group −1, or whose value is NaN, is passed over.
    """
    rows = np.full(n_groups, -1)
    for row in range(len(group)):
        if group[row] < 0 or np.isnan(values[row]):
            continue
        example = rows[np.uint64(group[row])]
        if example < 0:
            rows[np.uint64(group[row])] = row
        elif values[np.uint64(example)] != values[row]:
            return rows, False
    return rows, True
