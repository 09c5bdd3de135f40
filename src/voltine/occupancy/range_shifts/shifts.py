"""One species' range shifts in each period, or why it has none."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from voltine.inference.arrays import Array, quantiles
from voltine.inference.estimate import direction
from voltine.inference.streams import stream
from voltine.occupancy.range_shifts.fitted_maps import FittedMaps
from voltine.occupancy.range_shifts.land import Land
from voltine.occupancy.range_shifts.quantities import Quantity, quantities_of
from voltine.occupancy.range_shifts.track import Track

FEWEST_YEARS = 3
FEWEST_CELLS = 3
"""A species' track starts and ends with years in which it was found in this many cells."""

_ROUNDING_ERROR = 1e-3

Span = tuple[int, int]
Spans = Mapping[str, Span | None]
"""Each period's name, with its first and last surveyed years, or with None if the surveys do not cover it."""


@dataclass(frozen=True, kw_only=True)
class Shift:
    """A row of `range_shifts.csv`."""

    period: str
    quantity: str
    shift: float = np.nan
    lower: float = np.nan
    upper: float = np.nan
    verdict: str = "not assessed"
    unit: str
    first_year: int | None = None
    last_year: int | None = None
    per_decade: float = np.nan
    start: float = np.nan
    """The quantity in the first year."""
    status: str = "ok"
    reason: str = ""


@dataclass(frozen=True, kw_only=True)
class Position:
    """A row of `range_positions.csv`."""

    quantity: str
    year: int
    position: float
    lower: float
    upper: float
    unit: str


@dataclass(frozen=True)
class RangeShifts:
    """One species' rows of the two tables."""

    shifts: list[Shift]
    positions: list[Position]


def years_present(years: Array, n_cells_detected: Array) -> Array:
    """Return the years from the first with enough finds to the last. Before it arrives, a species has no range to move.

    >>> years_present(np.arange(2001, 2007), np.array([0, 1, 9, 0, 30, 2])).tolist()
    [2003, 2004, 2005]
    """
    found = years[n_cells_detected >= FEWEST_CELLS]
    return years[(years >= found.min()) & (years <= found.max())] if len(found) else found


def not_assessed(land: Land, periods: Iterable[str], *, status: str, reason: str) -> RangeShifts:
    """Return the rows of a species whose shifts cannot be measured."""
    rows = [
        Shift(period=period, quantity=quantity.name, unit=quantity.unit, status=status, reason=reason)
        for period in periods
        for quantity in quantities_of(land)
    ]
    return RangeShifts(rows, positions=[])


def range_shifts(land: Land, maps: FittedMaps, spans: Spans, *, species: str, seed: int) -> RangeShifts:
    """Measure how far a range has moved.

    Args:
        land: The cells of the maps.
        maps: The species' fitted maps, in at least `FEWEST_YEARS` years.
        spans: The periods. Each is cut to the years of the maps.
        species: Its name, which seeds the draws.
        seed: The run's seed.

    Returns:
        A shift for each period and quantity, and each quantity's position in each year.
    """
    quantities = [one for one in quantities_of(land) if one.is_defined(land, maps.psi)]
    covariances = maps.covariance(np.array([one.influence(land, maps.psi) for one in quantities]))
    tracks = {}
    for quantity, covariance in zip(quantities, covariances, strict=True):
        random = stream(seed, "range shifts", species, quantity.name)
        tracks[quantity] = Track.of(quantity, land, maps, covariance, random)
    shifts = [
        _shift(quantity, tracks.get(quantity), land, maps, period=period, span=span)
        for period, span in spans.items()
        for quantity in quantities_of(land)
    ]
    return RangeShifts(shifts, [row for quantity, track in tracks.items() for row in _positions(quantity, track)])


def _shift(
    quantity: Quantity, track: Track | None, land: Land, maps: FittedMaps, *, period: str, span: Span | None
) -> Shift:
    row = Shift(period=period, quantity=quantity.name, unit=quantity.unit)
    if span is None:
        return replace(row, status="outside_data", reason="the surveyed years do not cover the period")
    if track is None:
        return replace(row, status="too_few_data", reason="the raster has no values where the species lives")
    in_period = np.flatnonzero((maps.years >= span[0]) & (maps.years <= span[1]))
    if len(in_period) < FEWEST_YEARS:
        reason = f"the species has a map in fewer than {FEWEST_YEARS} years of the period"
        return replace(row, status="too_few_data", reason=reason)
    ends = in_period[[0, -1]]
    first_year, last_year = maps.years[ends].tolist()
    distance = track.between(first_year, last_year)
    notes = [quantity.note(land, maps.psi[ends])]
    if (first_year, last_year) != span:
        notes.append(f"it was found often enough only from {first_year} to {last_year}")
    return replace(
        row,
        shift=distance.shift,
        lower=distance.lower,
        upper=distance.upper,
        verdict=direction(
            distance.lower, distance.upper, rising=quantity.rising, falling=quantity.falling, rounding=_ROUNDING_ERROR
        ),
        first_year=first_year,
        last_year=last_year,
        per_decade=10 * distance.shift / (last_year - first_year),
        start=distance.start,
        reason="; ".join(filter(None, notes)),
    )


def _positions(quantity: Quantity, track: Track) -> list[Position]:
    lowers, uppers = quantiles(track.draws)
    return [
        Position(quantity=quantity.name, year=year, position=position, lower=lower, upper=upper, unit=quantity.unit)
        for year, position, lower, upper in zip(track.years.tolist(), track.position, lowers, uppers, strict=True)
    ]
