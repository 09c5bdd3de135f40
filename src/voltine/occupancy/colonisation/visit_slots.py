"""Visits are kept in *slots*, so that summing them by site is quick however evenly the sites were visited.

A year's slots begin with *layers*, which have a slot for every site. The first layer holds each site's first visit, the
second its second, and so on, so loops over a layer vectorise. Visits that would leave a layer mostly empty follow in a
*tail*, where each is tied to its site by a number. A designed survey is nearly all layers, and casual records are tail.
"""

from typing import NamedTuple

import numpy as np

from voltine.inference.arrays import F1, F2, I1, I2, Array
from voltine.inference.compiled import helper, kernel

_LEAST_FILL = 0.5
"""A layer must hold a visit to at least this share of the sites."""


class Slots(NamedTuple):
    """The slots of every year, one after another."""

    starts: Array
    """Where each year's slots begin, followed by their number."""
    tail_starts: Array
    """Where each year's tail begins in `tail_sites`, followed by its length."""
    tail_sites: Array
    outcomes: Array
    """1 for a detection, −1 for none and 0 for no visit."""
    is_seen: Array
    """1 for a visit to a site that had a detection that year, and otherwise 0."""
    columns: Array
    """The columns of detection, on (column, slot)."""


@helper
def in_year(slots: Slots, year: int) -> tuple[slice, Array]:
    """Return a year's slots, and the sites of those in its tail."""
    own = slice(slots.starts[year], slots.starts[year + 1])
    return own, slots.tail_sites[slots.tail_starts[year] : slots.tail_starts[year + 1]]


@helper
def _n_layers(n_visits: Array) -> tuple[int, int]:
    """Return the number of a year's layers and of the visits in its tail, from each site's number of visits."""
    n_layers = 0
    while True:
        n_sites_left = 0
        n_visits_left = 0
        for site in range(len(n_visits)):
            n_sites_left += n_visits[site] > n_layers
            n_visits_left += max(n_visits[site] - n_layers, 0)
        if n_sites_left < _LEAST_FILL * len(n_visits):
            return n_layers, n_visits_left
        n_layers += 1


@kernel
def in_slots(rows: I1, site: I1, year: I1, detected: F1, columns: F2, n_visits: I2, unseen: F2) -> tuple[Array, ...]:
    """Put some visits in slots, and return the fields of `Slots`.

    Args:
        rows: The visits' rows in the next three arguments.
        site: Each row's place among the sites of `n_visits`.
        year: Each row's place among its years.
        detected: Each row's outcome.
        columns: The visits' columns, on (column, visit).
        n_visits: The number of visits, on (year, site).
        unseen: 0 where a site had a detection in a year, and otherwise 1.
    """
    n_years, n_sites = n_visits.shape
    starts = np.zeros(n_years + 1, np.int64)
    tail_starts = np.zeros(n_years + 1, np.int64)
    layers_end = np.empty(n_years, np.int64)
    next_slot = np.empty((n_years, n_sites), np.int64)
    for own_year in range(n_years):
        n_layers, n_in_tail = _n_layers(n_visits[own_year])
        layers_end[own_year] = starts[own_year] + n_layers * n_sites
        starts[own_year + 1] = layers_end[own_year] + n_in_tail
        tail_starts[own_year + 1] = tail_starts[own_year] + n_in_tail
        for own_site in range(n_sites):
            next_slot[own_year, own_site] = starts[own_year] + own_site
    n_placed = np.zeros(n_years, np.int64)
    tail_sites = np.empty(tail_starts[-1], np.uint32)
    outcomes = np.zeros(starts[-1])
    is_seen = np.zeros(starts[-1])
    slots = np.empty(len(rows), np.uint64)
    for visit in range(len(rows)):
        row = np.uint64(rows[visit])
        of_year = np.uint64(year[row])
        of_site = np.uint64(site[row])
        slot = next_slot[of_year, of_site]
        next_slot[of_year, of_site] += n_sites
        if slot >= layers_end[of_year]:
            slot = layers_end[of_year] + n_placed[of_year]
            tail_sites[tail_starts[of_year] + n_placed[of_year]] = of_site
            n_placed[of_year] += 1
        slots[visit] = slot
        outcomes[slots[visit]] = 2.0 * detected[row] - 1.0
        is_seen[slots[visit]] = 1.0 - unseen[of_year, of_site]
    placed = np.zeros((len(columns), starts[-1]))
    for column in range(len(columns)):
        for visit in range(len(rows)):
            placed[column, slots[visit]] = columns[column, visit]
    return starts, tail_starts, tail_sites, outcomes, is_seen, placed


@helper
def spread(of_sites: Array, tail_sites: Array, of_slots: Array) -> None:
    """Give each of a year's slots the value of its site."""
    layers_end = len(of_slots) - len(tail_sites)
    for first in range(0, layers_end, len(of_sites)):
        for site in range(len(of_sites)):
            of_slots[np.uint64(first + site)] = of_sites[site]
    for at in range(len(tail_sites)):
        of_slots[np.uint64(layers_end + at)] = of_sites[tail_sites[at]]


@helper
def add_by_site(of_slots: Array, factors: Array, tail_sites: Array, of_sites: Array) -> None:
    """Add the value of each of a year's slots, times its factor, to that of its site."""
    layers_end = len(of_slots) - len(tail_sites)
    for first in range(0, layers_end, len(of_sites)):
        for site in range(len(of_sites)):
            slot = np.uint64(first + site)
            of_sites[site] += of_slots[slot] * factors[slot]
    for at in range(len(tail_sites)):
        slot = np.uint64(layers_end + at)
        of_sites[tail_sites[at]] += of_slots[slot] * factors[slot]


@helper
def multiply_by_site(of_slots: Array, tail_sites: Array, of_sites: Array) -> None:
    """Multiply the value of each site by those of its slots in a year."""
    layers_end = len(of_slots) - len(tail_sites)
    for first in range(0, layers_end, len(of_sites)):
        for site in range(len(of_sites)):
            of_sites[site] *= of_slots[np.uint64(first + site)]
    for at in range(len(tail_sites)):
        of_sites[tail_sites[at]] *= of_slots[np.uint64(layers_end + at)]
