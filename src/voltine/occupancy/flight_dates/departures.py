"""The ways in which a cell-year's flight departs from the typical one, and the terms that each is a sum of."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from voltine.inference.arrays import Array
from voltine.inference.smooths.penalties import Penalty
from voltine.occupancy.flight_dates.visits import Places, Repeats
from voltine.scheme.surveyed_years import SurveyedYears

TREND = "trend"
NORTH = "north"
YEARS = "years"
OTHER_YEARS = "other years"
DISTRICTS = "districts"

_DISTRICTS_ALONG = 8
"""The longer side of the species' range is cut into this many square districts."""

_FIRST_DEVIATION = 1.0
"""A deviation is sought from above, as its prior makes a small peak of its own that could hold the search."""


@dataclass(frozen=True, kw_only=True)
class Columns:
    """A term's columns, of which each cell-year uses one."""

    size: int
    place: Array
    value: Array
    """These two give each cell-year's column, and its value there."""

    @classmethod
    def slope(cls, values: Array) -> Self:
        return cls(size=1, place=np.zeros(len(values), np.int64), value=values)

    @classmethod
    def factor(cls, values: Array, levels: Array) -> Self:
        """Give a column to each of some sorted levels. A cell-year at any other level has none."""
        place = np.searchsorted(levels, values).clip(max=len(levels) - 1)
        return cls(size=len(levels), place=place, value=(levels[place] == values).astype(float))


@dataclass(frozen=True, kw_only=True)
class Layout:
    """The cell-years' columns for each term that the data support.

    The trend is by the year and is centred, and north is in hundreds of kilometres from the mean of the cells.
    """

    columns: dict[str, Columns]
    trend_years: Array
    """The surveyed years that have a cell-year. Any other year has a free effect, and no say in the trend."""
    first_of_cell: Array
    """One cell-year of each cell."""
    distances: dict[str, Array]
    """How far apart each two of the trend's years are, and each two districts. Neighbours are 1 apart."""

    @classmethod
    def of(cls, repeats: Repeats, places: Places | None, surveyed: SurveyedYears) -> Self:
        years = np.unique(repeats.year)
        is_surveyed = surveyed.covers(repeats.year)
        trend_years = years[surveyed.covers(years)]
        cells, first_of_cell = np.unique(repeats.cell, return_index=True)
        columns = {}
        distances = {YEARS: np.abs(trend_years[:, None] - trend_years)}
        if len(trend_years):
            columns[TREND] = Columns.slope(is_surveyed * (repeats.year - repeats.year[is_surveyed].mean()))
            columns[YEARS] = Columns.factor(repeats.year, trend_years)
        if not is_surveyed.all():
            columns[OTHER_YEARS] = Columns.factor(repeats.year, np.setdiff1d(years, trend_years))
        if places is not None:
            columns[NORTH] = Columns.slope((places.north[repeats.cell] - places.north[cells].mean()) / 100)
            district = _districts(places.points[repeats.cell])
            columns[DISTRICTS] = Columns.factor(district, np.unique(district))
            column, row = np.divmod(np.unique(district), _DISTRICTS_ALONG)
            distances[DISTRICTS] = np.hypot(column[:, None] - column, row[:, None] - row)
        return cls(columns=columns, trend_years=trend_years, first_of_cell=first_of_cell, distances=distances)


def _districts(points: Array) -> Array:
    """Number the squares that some points lie in."""
    side = max(np.ptp(points, axis=0).max(), 1e-9) / _DISTRICTS_ALONG
    square = ((points - points.min(axis=0)) // side).clip(max=_DISTRICTS_ALONG - 1).astype(np.int64)
    return square[:, 0] * _DISTRICTS_ALONG + square[:, 1]


@dataclass(frozen=True, kw_only=True)
class Departure:
    """A number for each cell-year, which delays the curve or raises its log by that much times each visit's factor."""

    name: str
    scales: dict[str, float]
    """The scale of the prior on each of its terms."""
    delays: Array | float = 0.0
    raises: Array | float = 0.0

    def penalty(self, term: str, size: int) -> Penalty:
        """Return the prior of one of its terms. How much years and districts differ is estimated."""
        name = f"{self.name}: {term}"
        if term in (YEARS, DISTRICTS):
            return Penalty(name, size, scale=self.scales[term], start=_FIRST_DEVIATION)
        return Penalty(name, size, scale=self.scales[term], estimated=False)


SLIDE = "slide"
_SLOPES_IN_WEEKS = {TREND: 1.0, NORTH: 4.0}
"""These priors are wide. They only keep a fit to a few years, or to one valley, finite."""


def steady_slide() -> Departure:
    """Return the delay of the whole flight in weeks, as a plane in time and latitude."""
    return Departure(name=SLIDE, scales=_SLOPES_IN_WEEKS, delays=1.0)


def slide() -> Departure:
    """Return the delay of the whole flight, with early and late years and districts."""
    return Departure(name=SLIDE, scales=_SLOPES_IN_WEEKS | {YEARS: 0.6, OTHER_YEARS: 2.0, DISTRICTS: 0.15}, delays=1.0)


def sharpness(log_curve: Array) -> Departure:
    """Return a power of the curve. Where a species is common nearly every visit finds it, which blunts the peak."""
    return Departure(name="sharpness", scales={TREND: 0.03, NORTH: 0.3}, raises=log_curve)


def gap_name(brood: int) -> str:
    return f"gap before brood {brood}"


def brood_departures(brood: int, is_after_dip: Array) -> list[Departure]:
    """Return the extra delay and the log size of a later brood and those after it, from each visit's part in them."""
    gap = {TREND: 0.5, NORTH: 2.0, YEARS: 0.2, OTHER_YEARS: 1.0}
    size = {TREND: 0.2, NORTH: 2.0, YEARS: 0.2, OTHER_YEARS: 1.0}
    return [
        Departure(name=gap_name(brood), scales=gap, delays=is_after_dip),
        Departure(name=f"size of brood {brood}", scales=size, raises=is_after_dip),
    ]
