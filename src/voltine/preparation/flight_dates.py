"""From the config and the cleaned records to a species' flight dates."""

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from voltine.abundance.season.dates import with_dates
from voltine.config.occupancy import Occupancy
from voltine.covariates.grid import Grid
from voltine.inference.arrays import Array
from voltine.occupancy.flight_dates.analysis import analyse_flight_dates
from voltine.occupancy.flight_dates.fair_visits import fair_visits
from voltine.occupancy.flight_dates.tables import FlightDates
from voltine.occupancy.flight_dates.visits import Places
from voltine.occupancy.sightings import Sightings
from voltine.scheme.season import Season
from voltine.scheme.surveyed_years import SurveyedYears

if TYPE_CHECKING:
    from pyproj import Proj

_KM_A_DEGREE = 111.2
"""A degree of latitude is within 0.6% of this anywhere."""


class FlightDating:
    """Finds the flight dates of species that share a grid and a season."""

    def __init__(self, grid: Grid, season: Season) -> None:
        self._grid = grid
        self._season = season
        self._north = np.full(len(grid.cells), np.nan)

    def of(self, sightings: Sightings, own: Occupancy, years: list[int], surveyed: SurveyedYears) -> FlightDates:
        """Return a species' tables, with calendar dates and with the latitude at which they apply."""
        visits = fair_visits(sightings, years, weekly=own.visit == "week")
        places = self._places(visits.cell)
        found = analyse_flight_dates(visits, places, years=years, surveyed=surveyed, min_sites=own.min_sites)
        return FlightDates(
            dates=with_dates(found.dates, self._season),
            trends=found.trends,
            fits=found.fits.assign(latitude=found.fits["north_km"] / _KM_A_DEGREE),
        )

    def _places(self, cells: Array) -> Places:
        """Place at least these cells. North is true north, which a grid's axis need not point to."""
        new = np.unique(cells[np.isnan(self._north[cells])])
        if len(new):
            _, latitude = self._projection(self._centres[new, 0], self._centres[new, 1], inverse=True)
            self._north[new] = _KM_A_DEGREE * np.asarray(latitude)
        return Places(points=self._centres, north=self._north)

    @cached_property
    def _centres(self) -> Array:
        return np.column_stack(self._grid.centres())

    @cached_property
    def _projection(self) -> "Proj":
        from pyproj import Proj  # here, as a job that finds no flight dates need not load it

        return Proj(self._grid.crs)
