"""Kernels that measure a table's rows, and count them by site and year."""

import numpy as np

from voltine.inference.arrays import F1, I1, Array
from voltine.inference.compiled import kernel

_NEVER = np.iinfo(np.int64).max


@kernel
def span(values: I1) -> tuple[int, int]:
    """Return the lowest and the highest of some values."""
    lowest = values[0]
    highest = values[0]
    for row in range(len(values)):
        lowest = min(lowest, values[row])
        highest = max(highest, values[row])
    return lowest, highest


@kernel
def extent(site: I1, year: I1, detected: F1, n_sites: int) -> tuple[Array, int, int]:
    """Return the sites that had a visit, and the first and last years in which any did."""
    is_visited = np.zeros(n_sites, np.bool_)
    for row in range(len(site)):
        if detected[row] >= 0:
            is_visited[np.uint64(site[row])] = True
    first = _NEVER
    last = -1
    for row in range(len(site)):
        first = min(first, year[row] if detected[row] >= 0 else _NEVER)
        last = max(last, year[row] if detected[row] >= 0 else -1)
    return np.flatnonzero(is_visited), first, last


@kernel
def tally(site: I1, year: I1, detected: F1, n_sites: int, n_years: int) -> tuple[Array, Array, Array, Array, Array]:
    """Find and count the visits. A row whose `detected` is NaN is no visit.

    Returns:
        The visits' rows, where each run of visits in the same year begins followed by their number, each run's year,
        and the numbers of visits and of detections on (year, site).
    """
    n_visits = np.zeros((n_years, n_sites), np.int64)
    n_detections = np.zeros((n_years, n_sites), np.int64)
    rows = np.empty(len(site), np.int64)
    starts = np.empty(len(site) + 1, np.int64)
    year_of_run = np.empty(len(site), np.int64)
    n_made = 0
    n_runs = 0
    latest = -1
    for row in range(len(site)):
        if detected[row] >= 0:
            place = np.uint64(year[row]), np.uint64(site[row])
            n_visits[place] += 1
            n_detections[place] += detected[row] > 0
            if year[row] != latest:
                latest = year[row]
                starts[n_runs] = n_made
                year_of_run[n_runs] = latest
                n_runs += 1
            rows[n_made] = row
            n_made += 1
    starts[n_runs] = n_made
    return rows[:n_made], starts[: n_runs + 1], year_of_run[:n_runs], n_visits, n_detections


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
