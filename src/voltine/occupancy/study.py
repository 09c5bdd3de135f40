"""What all the species of an occupancy analysis share: the visits, and the grid with its regions and covariates."""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from voltine.covariates.landscape import Landscape
from voltine.inference.arrays import Array
from voltine.occupancy.index import IndexCells, IndexRule
from voltine.occupancy.visits import Visits


@dataclass(kw_only=True)
class Study:
    """Arrays follow the grid's cells."""

    visits: Visits
    centres: Array
    region: Array
    """A place in `region_names`, or −1."""
    region_names: list[str]
    landscape: Callable[[int], Landscape]
    """A year's covariates."""
    digest: Callable[[Any], str]
    """Hashes what many tasks share, so that each need not do so again."""

    def __post_init__(self) -> None:
        self._cells = functools.lru_cache(4)(self._index_cells)

    def index_cells(self, rule: IndexRule, year: int) -> IndexCells:
        """The cells that a year's national and regional indices average."""
        return self._cells(rule, year if "recorded" in (rule.national, rule.regional) else None)

    def _index_cells(self, rule: IndexRule, year: int | None) -> IndexCells:
        everywhere = np.ones(len(self.centres), dtype=bool)
        choices = {"kept": self.visits.kept_cells(), "all": everywhere, "geometric_mean": ~everywhere}
        if year is not None:
            choices["recorded"] = self.visits.recorded_cells(year)
        region = np.where(choices[rule.regional], self.region, -1)
        geometric = rule.national == "geometric_mean"
        return IndexCells.of(choices[rule.national], region, len(self.region_names), geometric=geometric)
