"""What all the species of an occupancy analysis share: the visits, and the grid with its regions and covariates."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from voltine.covariates.landscape import Landscape
from voltine.inference.arrays import Array
from voltine.occupancy.visits import Visits
from voltine.scheme.regions import Regions


@dataclass(kw_only=True)
class Study:
    """Arrays follow the grid's cells."""

    visits: Visits
    centres: Array
    regions: Regions
    landscape: Callable[[int], Landscape]
    """A year's covariates."""
    yearly_covariates: list[str]
    digest: Callable[[Any], str]
    """Hashes what many tasks share, so that each need not do so again."""

    def chosen_cells(self, choice: str, year: int, inside: Array | None = None) -> Array:
        """Whether each cell is `kept`, `recorded` in the year or one of `all`, and is `inside` a species' range."""
        if choice == "kept":
            chosen = self.visits.kept_cells()
        elif choice == "recorded":
            chosen = self.visits.recorded_cells(year)
        else:
            chosen = np.full(len(self.centres), choice == "all")
        return chosen if inside is None else chosen & inside
