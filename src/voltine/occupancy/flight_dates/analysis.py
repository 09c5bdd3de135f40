"""From one species' visits to its tables of flight dates, or to the reason why it has none."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from voltine.covariates.grid import NATIONAL
from voltine.inference.arrays import Array
from voltine.inference.estimate import direction
from voltine.inference.frames import stacked_columns, table_of
from voltine.occupancy.flight_dates import departures
from voltine.occupancy.flight_dates.curve import SeasonSpline
from voltine.occupancy.flight_dates.fit import FlightFit
from voltine.occupancy.flight_dates.model import FlightModel
from voltine.occupancy.flight_dates.new_year import runs_all_year, with_whole_flights
from voltine.occupancy.flight_dates.season import after_dip, dips_between_broods, require_season
from voltine.occupancy.flight_dates.tables import BY_YEAR, FitRow, FlightDates, TrendRow
from voltine.occupancy.flight_dates.timings import Timing, timings
from voltine.occupancy.flight_dates.visits import DatedVisits, Places, Repeats
from voltine.occupancy.unfittable import Unfittable
from voltine.scheme.phenology import DAYS_A_DECADE
from voltine.scheme.surveyed_years import SurveyedYears

_FEWEST_CELL_YEARS = 50
_FEWEST_SITES = 3
"""Cells cannot show their own error with fewer than this, whatever `min_sites` is."""

_FEWEST_YEARS = 5

_LOWEST_BLUNTED = -3.0
"""Below this log share of its peak, a curve is too poorly known to say where it is blunted."""

_COMPARED = "had the species and fair visits on two dates"


def analyse_flight_dates(
    visits: DatedVisits, places: Places | None, *, years: Sequence[int], surveyed: SurveyedYears, min_sites: int
) -> FlightDates:
    """Find a species' flight dates in each year, their trend, and their slope in latitude.

    Args:
        visits: Its fair visits.
        places: Where their cells are, if that is known.
        years: The years that get a row.
        surveyed: The years over which the trend runs.
        min_sites: The number of cells that the species needs, and that a year needs for a date.

    Returns:
        Its tables. A species that has no dates gets a status and a reason in every row.
    """
    repeats = Repeats.of(visits)
    if len(repeats) and runs_all_year(visits.week):
        repeats = with_whole_flights(visits, repeats)
    n_sites = np.count_nonzero(repeats.year == np.array(years)[:, None], axis=1)
    summary = FitRow(
        status="ok",
        reason="",
        n_sites=repeats.n_sites,
        n_visits=len(repeats.run),
        n_detections=int(repeats.n_detections.sum()),
    )
    blank = TrendRow(first_year=surveyed.first, last_year=surveyed.last, n_sites=repeats.n_sites)
    try:
        _require_repeats(repeats, min_sites)
        found = _fitted_timings(repeats, places, _between_dated_years(surveyed, np.array(years)[n_sites >= min_sites]))
    except Unfittable as failure:
        undated = {"quantity": "mean_week", "brood": 0, "status": failure.status, "reason": failure.reason}
        return FlightDates(
            dates=stacked_columns([_without_dates(np.array(years), n_sites) | undated], BY_YEAR),
            trends=table_of(TrendRow, [replace(blank, status=failure.status, reason=failure.reason)]),
            fits=table_of(FitRow, [replace(summary, status=failure.status, reason=failure.reason)]),
        )
    return FlightDates(
        dates=_by_year(found, np.array(years), n_sites, min_sites),
        trends=table_of(TrendRow, [_with_trend(blank, timing) for timing in found]),
        fits=table_of(FitRow, [_with_fit(summary, found, places)]),
    )


def _require_repeats(repeats: Repeats, min_sites: int) -> None:
    fewest_sites = max(min_sites, _FEWEST_SITES)
    if repeats.n_sites < fewest_sites:
        raise Unfittable("too_few_data", f"fewer than {fewest_sites} cells {_COMPARED} in one year")
    if len(repeats) < _FEWEST_CELL_YEARS:
        raise Unfittable("too_few_data", f"fewer than {_FEWEST_CELL_YEARS} cell-years {_COMPARED}")
    if repeats.visits.detected.all():
        raise Unfittable("too_few_data", "no fair visit missed it in a cell and year where it was found")


def _between_dated_years(surveyed: SurveyedYears, dated: Array) -> SurveyedYears:
    """Narrow the trend's span to begin and end with years that have a date. It is empty if there are none."""
    dated = dated[surveyed.covers(dated)]
    return SurveyedYears(first=dated.min(initial=surveyed.last + 1), last=dated.max(initial=surveyed.first - 1))


def _fitted_timings(repeats: Repeats, places: Places | None, surveyed: SurveyedYears) -> list[Timing]:
    """Fit a simple model to learn the shape of the season, and then the full one that suits that shape."""
    simple = FlightModel(
        repeats=repeats,
        spline=SeasonSpline.over(repeats.visits.week),
        layout=departures.Layout.of(repeats, places, surveyed),
        departures=[departures.steady_slide()],
    )
    outline = FlightFit.of(simple)
    require_season(outline)
    dips = dips_between_broods(outline)
    log_curve = np.interp(outline.aligned_weeks, simple.spline.weeks, outline.log_curve)
    wanted = [departures.slide(), departures.sharpness(np.maximum(log_curve, _LOWEST_BLUNTED))]
    for brood, dip in enumerate(dips, start=2):
        wanted += departures.brood_departures(brood, after_dip(outline.aligned_weeks, dip))
    # With few data a curve that could grow rougher would do so, and slide each year's stray finds under its bumps.
    spline = replace(simple.spline, roughness=float(outline.smooth.deviations[0]))
    return timings(FlightFit.of(replace(simple, spline=spline, departures=wanted), outline), dips)


def _without_dates(years: Array, n_sites: Array) -> dict[str, object]:
    return {"region": NATIONAL, "year": years, "n_sites": n_sites} | dict.fromkeys(
        ("estimate", "lower", "upper"), np.nan
    )


def _by_year(found: list[Timing], years: Array, n_sites: Array, min_sites: int) -> pd.DataFrame:
    """Tabulate each date. A year with too few cells has none, as it would be little more than the trend's."""
    has_date = n_sites >= min_sites
    statuses = {
        "status": np.where(has_date, "ok", "too_few_data"),
        "reason": np.where(has_date, "", f"fewer than {min_sites} cells {_COMPARED}"),
    }
    parts = []
    for timing in found:
        part = _without_dates(years, n_sites) | statuses | {"quantity": timing.quantity, "brood": timing.brood}
        for column, values in vars(timing.by_year(years[has_date])).items():
            filled = np.full(len(years), np.nan)
            filled[has_date] = values
            part[column] = filled
        parts.append(part)
    return stacked_columns(parts, BY_YEAR)


def _with_trend(blank: TrendRow, timing: Timing) -> TrendRow:
    row = replace(blank, quantity=timing.quantity, brood=timing.brood)
    years = timing.fit.model.layout.trend_years
    if len(years) < _FEWEST_YEARS:
        return replace(
            row, reason=f"fewer than {_FEWEST_YEARS} years have data, from its first surveyed date to its last"
        )
    trend = timing.trend()
    return replace(
        row,
        first_year=int(years[0]),
        last_year=int(years[-1]),
        slope=trend.estimate.item(),
        lower=trend.lower.item(),
        upper=trend.upper.item(),
        days_per_decade=DAYS_A_DECADE * trend.estimate.item(),
        days_lower=DAYS_A_DECADE * trend.lower.item(),
        days_upper=DAYS_A_DECADE * trend.upper.item(),
        verdict=direction(trend.lower.item(), trend.upper.item(), rising="later", falling="earlier"),
        n_years=len(years),
        status="ok",
    )


def _with_fit(summary: FitRow, found: list[Timing], places: Places | None) -> FitRow:
    mean = found[0]
    model = mean.fit.model
    summary = replace(summary, broods=max(1, *(timing.brood for timing in found)))
    if len(model.layout.trend_years) >= _FEWEST_YEARS:
        summary = replace(summary, year_sd_days=7 * mean.year_deviation)
    if places is None:
        return replace(summary, reason="no slope in latitude, as the sites have no coordinates")
    summary = replace(summary, north_km=float(places.north[np.unique(model.repeats.cell)].mean()))
    slope = mean.by_latitude()
    if slope is None:
        return replace(summary, reason="no slope in latitude, as its cells lie too close together from south to north")
    return replace(
        summary,
        days_per_100km_north=7 * slope.estimate.item(),
        lower=7 * slope.lower.item(),
        upper=7 * slope.upper.item(),
    )
