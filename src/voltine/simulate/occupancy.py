"""True occupancy probabilities and their regional means."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from scipy.special import expit

from voltine.inference.arrays import Array
from voltine.simulate.island import Island
from voltine.simulate.species import SimulatedSpecies
from voltine.simulate.timeline import Timeline


@dataclass(frozen=True)
class TrueOccupancy:
    """logit ψ on (cell, species) at the middle of the span, and its change over the span."""

    species: list[SimulatedSpecies]
    timeline: Timeline
    middle: Array
    change: Array

    @classmethod
    def on(cls, island: Island, species: list[SimulatedSpecies], timeline: Timeline) -> Self:
        """The species' ranges on an island, from covariates standardised over its cells."""
        covariates = (*island.grid.centres(), island.cover("woodland"), island.cover("urban"))
        east, north, woodland, urban = ((values - values.mean()) / (values.std() or 1) for values in covariates)
        design = np.column_stack([np.ones_like(east), north, north**2, east, woodland, urban]).astype(np.float32)
        middle = [
            (one.psi_intercept, one.psi_north, one.psi_north_squared, one.psi_east, one.psi_woodland, one.psi_urban)
            for one in species
        ]
        change = [(one.psi_trend, one.psi_spread) for one in species]
        return cls(
            species, timeline, design @ np.array(middle, np.float32).T, design[:, :2] @ np.array(change, np.float32).T
        )

    def psi(self, year: int, cells: Array | slice = slice(None)) -> Array:
        """ψ on (cell, species)."""
        return expit(self.middle[cells] + self.timeline.progress(year) * self.change[cells])

    def truth(self, regions: dict[str, Array]) -> pd.DataFrame:
        """Mean ψ (`index`) by species, region and year. Each region is a mask of cells; an empty one gives NaN."""
        members = np.array(list(regions.values()), np.float32)
        totals = np.array([members @ self.psi(year) for year in self.timeline.years], float)
        with np.errstate(invalid="ignore"):
            means = totals.T / members.sum(axis=1)[:, None]
        labels = [[one.name for one in self.species], list(regions), self.timeline.years]
        rows = pd.MultiIndex.from_product(labels, names=["species", "region", "year"])
        return pd.DataFrame({"index": means.ravel()}, rows).reset_index()
