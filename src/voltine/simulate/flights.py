"""The flight seasons that a simulated scheme's records follow, if its settings ask for them."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from scipy.special import logsumexp

from voltine.config.maps import SimulatedFlights
from voltine.inference.arrays import Array
from voltine.simulate.effort import SimulatedVisits
from voltine.simulate.island import Island
from voltine.simulate.species import SimulatedSpecies
from voltine.simulate.timeline import WEEKS
from voltine.simulate.transects import SimulatedTransects

FLIGHT_FILE = "truth/flight_dates.csv"


@dataclass(frozen=True, kw_only=True)
class TrueFlights:
    """Each species' flight is that of the transects in the middle of the island, and is later to the north."""

    species: list[SimulatedSpecies]
    transects: SimulatedTransects
    weeks_later: Array
    """The delay of each cell."""

    @classmethod
    def on(
        cls, island: Island, species: list[SimulatedSpecies], transects: SimulatedTransects, settings: SimulatedFlights
    ) -> Self:
        _, northing = island.grid.centres()
        days_later = settings.days_per_100km * (northing - northing.mean()) / 100_000
        return cls(species=species, transects=transects, weeks_later=days_later / 7)

    def effects(self, year: int, visits: SimulatedVisits) -> Array:
        """Return the log of the numbers flying over their mean through the season, on (visit, species)."""
        week = (visits.day + 3) / 7 - self.weeks_later[visits.cell]
        columns = []
        for one in self.species:
            distance = (week[:, None] - self._peaks(one, year)) / one.flight_sd
            log_density = logsumexp(-0.5 * distance**2, b=_shares(one), axis=1) - np.log(
                one.flight_sd * np.sqrt(2 * np.pi)
            )
            columns.append(log_density + np.log(len(WEEKS)))
        return np.column_stack(columns)

    def truth(self) -> pd.DataFrame:
        """Return each species' `mean_week` in each year, in the middle of the island."""
        rows = [
            {"species": one.name, "year": year, "mean_week": _shares(one) @ self._peaks(one, year)}
            for one in self.species
            for year in self.transects.timeline.years
        ]
        return pd.DataFrame(rows)

    def _peaks(self, species: SimulatedSpecies, year: int) -> Array:
        usual = np.array([species.first_peak, species.second_peak])[: species.broods]
        return usual + self.transects.mean_delay(species, year)


def _shares(species: SimulatedSpecies) -> Array:
    return np.array([species.first_brood_share, 1 - species.first_brood_share])[: species.broods]
