"""The visited cells in pieces, and the nodes that integrate each cell's lasting effect v on detection out of its chain.

A visit to an occupied cell misses the species with the chance exp(−rate × exp(level of the year + v)).
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from voltine.inference.arrays import Array, blocks
from voltine.occupancy.colonisation.searches import Searches
from voltine.occupancy.space_time.detection_nodes import prior_nodes, rough_effects

_PIECE = 256

_PRIOR_NODES = prior_nodes(9)
"""For the cells without a detection, which say little of v."""

_REACH = 4.5
_STEP = 1.1
"""In the other cells, nodes reach this many deviations beyond v's likely values, and are at most this many apart."""

_MOST_NODES = 40
_LARGEST_RATE = 500.0


@dataclass(frozen=True)
class Nodes:
    """Values of v and the logs of their weights, on (node, cell)."""

    effect: Array
    log_weight: Array


@dataclass(frozen=True)
class Outcomes:
    """The log chance of each cell-year's visits if the cell is occupied, on (node, cell-year)."""

    log_chance: Array
    slope: Array
    bend: Array
    """`slope` is its derivative in the level of detection, and `bend` is minus its second derivative."""


@dataclass(frozen=True, kw_only=True)
class Piece:
    """Some cells and their visited cell-years. Either all the cells have a detection, or none has."""

    cells: Array
    cell: Array
    """Each cell-year's place in `cells`."""
    year: Array
    missed_rate: Array
    seen: Array
    """The places of the cell-years with a detection."""
    found_starts: Array
    """Where the detections of each of those begin."""
    found_in: Array
    """Each detection's cell-year."""
    found_rate: Array
    unseen: Array
    """0 where a cell had a detection in a year and otherwise 1, on (year, cell)."""

    @classmethod
    def all_of(cls, searches: Searches, n_years: int, zone: Array) -> list[Self]:
        """Divide the visited cells. Within a piece they are in the order of their zones."""
        cells, place = np.unique(searches.cell, return_inverse=True)
        n_detections = np.bincount(place, searches.n_detections)
        pieces = []
        for group in (np.flatnonzero(n_detections == 0), np.flatnonzero(n_detections > 0)):
            in_order = cells[group[np.argsort(n_detections[group], kind="stable")]]  # so they need like nodes
            for block in blocks(len(in_order), _PIECE):
                own = in_order[block]
                pieces.append(cls._of(searches, own[np.argsort(zone[own], kind="stable")], n_years))
        return pieces

    @classmethod
    def _of(cls, searches: Searches, cells: Array, n_years: int) -> Self:
        place = np.full(searches.cell.max() + 1, -1)
        place[cells] = np.arange(len(cells))
        is_own = place[searches.cell] >= 0
        cell = place[searches.cell[is_own]]
        year = searches.year[is_own]
        n_detections = searches.n_detections[is_own]
        seen = np.flatnonzero(n_detections)
        unseen = np.ones((n_years, len(cells)))
        unseen[year[seen], cell[seen]] = 0
        return cls(
            cells=cells,
            cell=cell,
            year=year,
            missed_rate=searches.missed_rate[is_own],
            seen=seen,
            found_starts=(np.cumsum(n_detections) - n_detections)[seen],
            found_in=np.repeat(np.arange(len(cell)), n_detections),
            found_rate=searches.found_rate[np.repeat(is_own, searches.n_detections)],
            unseen=unseen,
        )

    def outcomes(self, levels: Array, effect: Array) -> Outcomes:
        """Return the chances of what was found, at the years' levels of detection and at effects on (node, cell)."""
        abundance = np.exp(levels)[self.year] * np.exp(effect)[:, self.cell]
        bend = abundance * self.missed_rate
        log_chance = -bend
        slope = -bend
        if len(self.seen):
            rate = (abundance[:, self.found_in] * self.found_rate).clip(1e-300, _LARGEST_RATE)
            finding = -np.expm1(-rate)
            ratio = rate / finding
            gain = ratio * (1 - finding)
            log_chance[:, self.seen] += np.add.reduceat(np.log(finding), self.found_starts, axis=1)
            slope[:, self.seen] += np.add.reduceat(gain, self.found_starts, axis=1)
            bend[:, self.seen] += np.add.reduceat(gain * (ratio - 1), self.found_starts, axis=1)
        return Outcomes(log_chance, slope, bend)

    def missed(self, log_chance: Array) -> Array:
        """Return, on (year, cell), the chance of missing the species in the years without a detection, and else 1."""
        missed = np.ones(self.unseen.shape)
        missed[self.year, self.cell] = np.exp(log_chance)
        missed[self.year[self.seen], self.cell[self.seen]] = 1
        return missed

    def by_cell(self, values: Array, rows: Array | slice = slice(None)) -> Array:
        """Sum some cell-years' values in each cell."""
        return np.bincount(self.cell[rows], values[rows], len(self.cells))

    def nodes(self, levels: Array, tau: float) -> Nodes:
        """Place the nodes for effects with the deviation τ.

        With detections, v's posterior lies between the one in which the species was there in every year and the one in
        which it was there only when it was seen. Evenly spaced nodes cover both.
        """
        if not len(self.seen):
            standard, log_weight = (np.repeat(one[:, None], len(self.cells), axis=1) for one in _PRIOR_NODES)
            return Nodes(tau * standard, log_weight)
        low, low_deviation = self._peak(levels, tau, slice(None))
        high, high_deviation = self._peak(levels, tau, self.seen)
        first = low - (_REACH + 1) * low_deviation  # that tail is the longer one
        span = high + _REACH * high_deviation - first
        needed = np.ceil((span / np.minimum(low_deviation, high_deviation)).max() / _STEP) + 1
        n_nodes = int(np.fmin(needed, _MOST_NODES))
        effect = first + span * np.linspace(0, 1, n_nodes)[:, None]
        return Nodes(effect, np.log(span / ((n_nodes - 1) * tau * np.sqrt(2 * np.pi))) - 0.5 * (effect / tau) ** 2)

    def _peak(self, levels: Array, tau: float, rows: Array | slice) -> tuple[Array, Array]:
        """Return the mode and deviation of each cell's v, if it was occupied in just these of its cell-years."""
        total_rate = self.missed_rate + np.bincount(self.found_in, self.found_rate, len(self.cell))
        n_detections = np.bincount(self.cell[self.found_in], minlength=len(self.cells))
        effect = rough_effects(n_detections, self.by_cell(total_rate * np.exp(levels)[self.year], rows), tau)
        for _ in range(4):
            found = self.outcomes(levels, effect[None])
            precision = self.by_cell(found.bend[0], rows) + tau**-2
            effect = effect + ((self.by_cell(found.slope[0], rows) - effect / tau**2) / precision).clip(-1, 1)
        return effect, precision**-0.5
