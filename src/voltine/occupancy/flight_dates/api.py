"""Flight dates from records, as the Python API presents them."""

import numpy as np
import pandas as pd

from voltine.errors import InputError
from voltine.inference.arrays import Array
from voltine.inference.frames import detections, require_columns, whole_counts
from voltine.occupancy.flight_dates.analysis import analyse_flight_dates
from voltine.occupancy.flight_dates.effort import effort_columns, list_columns
from voltine.occupancy.flight_dates.tables import FlightDates
from voltine.occupancy.flight_dates.visits import DatedVisits, Places
from voltine.occupancy.space_time.fair_lists import unfair_visits
from voltine.occupancy.space_time.histories import SpeciesVisits
from voltine.occupancy.space_time.spec import ALONE, SOURCE_LABEL
from voltine.occupancy.visits import other_species
from voltine.scheme.surveyed_years import SurveyedYears

_LAST = {"day": 366, "week": 53}


def fit_flight_dates(
    visits: pd.DataFrame, *, coordinates: tuple[str, str] | None = None, source: str | None = None, min_sites: int = 5
) -> FlightDates:
    """Find one species' flight date in each year, its trend and its slope in latitude, from detections on visits.

    The detections of a site in a year are shared among that year's visits by a seasonal curve, which slides by year and
    by latitude. So neither the species' numbers nor the dates of the visits can pass for a change of timing.

    Args:
        visits: A row for each visit, with `site`, `year`, `detected` (0 or 1; empty if there was no visit), and the
            `day` or else the `week` of the season, counted from 1. With `list_length`, the lists of the species alone
            are left out, unless their source also has such visits that found nothing.
        coordinates: The names of the columns of easting and northing in metres, for the slope in latitude.
        source: The name of a column of sources, each of which then has its own chance of a detection.
        min_sites: The number of sites that a year needs for a date. They must have the species and visits on two dates.

    Returns:
        The tables `dates`, `trends` and `fits`. If there is no season or the data are too few, their `status` says so.

    >>> random = np.random.default_rng(1)
    >>> rows = random.integers([0, 2001, 1], [100, 2011, 27], (9000, 3))
    >>> visits = pd.DataFrame(rows, columns=["site", "year", "week"])
    >>> peak = 14 - 0.3 * (visits["year"] - 2001)
    >>> visits["detected"] = random.random(9000) < 0.8 * np.exp(-((visits["week"] - peak) ** 2) / 12)
    >>> fit_flight_dates(visits).trends["verdict"].tolist()
    ['earlier', 'earlier']
    """
    if min_sites < 1:
        raise InputError(f"`min_sites` must be at least 1, not {min_sites}.")
    require_columns(visits, [], also=["detected"])
    outcome = detections(visits)
    visits = visits[~np.isnan(outcome)]
    detected = outcome[~np.isnan(outcome)] > 0
    require_columns(visits, ["site", "year"], also=[source] if source else [])
    site, _ = pd.factorize(visits["site"], sort=True)
    year = whole_counts(visits["year"], "year").astype(np.int64)
    of_source = np.zeros(len(site), np.int64)
    if source:
        of_source += pd.factorize(visits[source], sort=True, use_na_sentinel=False)[0]
    is_fair = np.ones(len(site), bool)
    list_length = np.ones(len(site))
    if "list_length" in visits:
        require_columns(visits, ["list_length"])
        list_length = whole_counts(visits["list_length"], "list_length")
        made = {ALONE: list_length <= detected, SOURCE_LABEL: of_source}
        is_fair = ~unfair_visits(SpeciesVisits(site, year, detected, made))
    dated = DatedVisits(
        cell=site,
        year=year,
        week=_weeks(visits),
        detected=detected,
        effort=effort_columns(of_source, []),
        list_length=list_columns(other_species(list_length, detected)),
    )
    years = np.unique(year).tolist()
    return analyse_flight_dates(
        dated[is_fair],
        _places(visits, site, coordinates) if coordinates else None,
        years=years,
        surveyed=SurveyedYears(first=years[0], last=years[-1]),
        min_sites=min_sites,
    )


def _weeks(visits: pd.DataFrame) -> Array:
    clock = next((name for name in _LAST if name in visits), None)
    if clock is None:
        raise InputError(f"The table needs a column 'day' or 'week'. It has: {', '.join(map(str, visits.columns))}.")
    require_columns(visits, [clock])
    values = whole_counts(visits[clock], clock)
    is_outside = (values < 1) | (values > _LAST[clock])
    if is_outside.any():
        raise InputError(f"The column '{clock}' must run from 1 to {_LAST[clock]}, but has {values[is_outside][0]:g}.")
    return (values + 3) / 7 if clock == "day" else values


def _places(visits: pd.DataFrame, site: Array, coordinates: tuple[str, str]) -> Places:
    require_columns(visits, coordinates)
    of_visits = visits[list(coordinates)].apply(pd.to_numeric, errors="coerce").to_numpy(float)
    if not np.isfinite(of_visits).all():
        raise InputError(f"The columns '{coordinates[0]}' and '{coordinates[1]}' must hold numbers of metres.")
    points = np.empty((site.max() + 1, 2))
    points[site] = of_visits
    has_moved = (points[site] != of_visits).any(axis=1)
    if has_moved.any():
        raise InputError(f"The site '{visits['site'].iloc[has_moved.argmax()]}' has more than one pair of coordinates.")
    return Places(points=points, north=points[:, 1] / 1000)
