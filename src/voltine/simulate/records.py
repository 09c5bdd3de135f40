"""Opportunistic records as a scheme receives them, with a few rows that cleaning must drop."""

from dataclasses import replace

import numpy as np
import pandas as pd

from voltine.inference.arrays import Array
from voltine.inference.streams import stream
from voltine.simulate.detection import BACKGROUND, TrueDetection
from voltine.simulate.flights import TrueFlights
from voltine.simulate.gridrefs import gridrefs
from voltine.simulate.island import Island
from voltine.simulate.looking import SimulatedSearches
from voltine.simulate.occupancy import TrueOccupancy
from voltine.simulate.timeline import SEASON, iso_dates

_FAULTY_SHARE = 0.01


class RecordWriter:
    """Turns visits to an island into rows of species, gridref and date, with any recorder and source."""

    def __init__(self, island: Island, occupancy: TrueOccupancy, seed: int, flights: TrueFlights | None = None) -> None:
        self.occupancy, self.seed = occupancy, seed
        self.flights = flights
        self.detection = TrueDetection.highest_for(occupancy)
        if flights:  # their curves take the place of the slight swing through the season
            self.detection = replace(self.detection, seasonal=np.zeros_like(self.detection.seasonal))
        grid = island.grid
        self._taxa = pd.array([one.name for one in occupancy.species] + BACKGROUND, "str")
        self._squares = pd.array(gridrefs(*grid.centres()), "str")
        row, column = np.nonzero(np.isnan(grid.raster(island.elevation)))
        self._sea = gridrefs(grid.x[column], grid.y[row])

    def records(self, year: int, searches: SimulatedSearches) -> pd.DataFrame:
        """The year's records. Occupancy is drawn afresh for each cell and year."""
        rng = stream(self.seed, "records", year)
        visits = searches.visits
        cells, cell = np.unique(visits.cell, return_inverse=True)
        psi = self.occupancy.psi(year, cells)
        effects = searches.effects
        if self.flights:
            effects = self.flights.effects(year, visits) + (0 if effects is None else effects)
        visit, taxon = self.detection.lists(visits, (rng.random(psi.shape) < psi)[cell], rng, effects)
        dates = pd.array(iso_dates(year, np.arange(1, SEASON.days + 1)), "str")
        columns = {
            "species": self._taxa.take(taxon),
            "gridref": self._squares.take(visits.cell[visit]),
            "date": dates.take(visits.day[visit] - 1),
        }
        for name, labels in searches.labels.items():
            columns[name] = pd.array(labels, "str").take(visit)
        return pd.DataFrame(columns)

    def faulty_copies(self, year: int, records: pd.DataFrame) -> pd.DataFrame:
        """Copies of 1% of the records: dated to a month, placed in a 10 km square, out of season, or at sea."""
        rng = stream(self.seed, "faults", year)
        size = round(len(records) * _FAULTY_SHARE / 4)
        monthly, coarse, late, adrift = (records.sample(size, random_state=rng) for _ in range(4))
        autumn: Array = SEASON.days + rng.integers(1, 60, size)
        return pd.concat(
            [
                monthly.assign(date=monthly["date"].str[:7]),
                coarse.assign(gridref=coarse["gridref"].str[:3] + coarse["gridref"].str[4:5]),
                late.assign(date=iso_dates(year, autumn)),
                adrift.assign(gridref=rng.choice(self._sea, size)),
            ]
        )
