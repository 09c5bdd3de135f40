"""Where and when recorders go, and how long their lists are."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from voltine.inference.arrays import Array
from voltine.inference.streams import stream
from voltine.simulate.island import Island
from voltine.simulate.timeline import WEEKS, Timeline

MEAN_LIST, LONGEST_LIST = 4, 25
_VISITS_PER_CELL, _MOST_VISITS = 3.5, 150
_ACCESSIBLE_SHARE = 0.45
_YEARLY_GROWTH = 8 ** (1 / 46)


@dataclass(frozen=True)
class SimulatedVisits:
    """One year's visits. No two share both cell and day, which counts from 1."""

    cell: Array
    day: Array
    list_length: Array


@dataclass(frozen=True)
class RecorderReach:
    """The cells that recorders can reach, each one's appeal on a log scale, and the first year's number of visits."""

    cells: Array
    appeal: Array
    first_visits: float
    timeline: Timeline
    seed: int

    @classmethod
    def on(cls, island: Island, records: int, timeline: Timeline, seed: int) -> Self:
        """Effort that yields about that many records over the span, heavier near towns."""
        appeal = stream(seed, "appeal").normal(0, 1.4, len(island.region)) + 2.5 * np.exp(-island.town_distance / 6)
        cells = np.flatnonzero(appeal > np.quantile(appeal, 1 - _ACCESSIBLE_SHARE))
        first_visits = records / MEAN_LIST / np.sum(_YEARLY_GROWTH ** np.arange(timeline.span))
        return cls(cells, appeal[cells], first_visits, timeline, seed)

    def n_visits(self, year: int) -> float:
        """Return the expected number of a year's visits. Effort stops growing at the end of the span."""
        return self.first_visits * _YEARLY_GROWTH ** min(year - self.timeline.first_year, self.timeline.span - 1)

    def visits(self, year: int) -> SimulatedVisits:
        """Draw a year's visits."""
        rng = stream(self.seed, "visits", year)
        total = self.n_visits(year)
        # The largest of appeal plus Gumbel noise are a weighted sample without replacement.
        order = np.argsort(-1.4 * self.appeal - rng.gumbel(size=len(self.cells)))
        chosen = np.sort(order[: max(1, round(total / _VISITS_PER_CELL))])
        keenness = np.exp(0.6 * self.appeal[chosen] + rng.normal(0, 0.9, len(chosen)))
        repeats = rng.poisson(max(total - len(chosen), 0) * keenness / keenness.sum())
        counts = np.minimum(1 + repeats, _MOST_VISITS)

        # A cell's visits take one day each from equal stretches of the season, so they never coincide.
        stretch = np.arange(counts.sum()) - np.repeat(counts.cumsum() - counts, counts)
        start, end = (edge * 7 * len(WEEKS) // np.repeat(counts, counts) for edge in (stretch, stretch + 1))
        list_length = list_lengths(MEAN_LIST, len(stretch), rng)
        cell = np.repeat(self.cells[chosen], counts)
        return SimulatedVisits(cell, 1 + rng.integers(start, end), list_length)


def list_lengths(mean: float, size: int, rng: np.random.Generator) -> Array:
    """Draw the lengths of some lists, from 1 to `LONGEST_LIST`."""
    return np.minimum(1 + rng.negative_binomial(3, 3 / (3 + mean - 1), size), LONGEST_LIST)
