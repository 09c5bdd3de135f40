"""Yearly weather surfaces from monthly station data."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from voltine.covariates.thin_plate import ThinPlateSpline, TooFewPoints, fit_thin_plate, predict_together
from voltine.errors import InputError, suggestion
from voltine.inference.arrays import Array, blocks

STATION_KEYS = ["station", "x", "y", "elevation", "year", "month"]
"""The columns of a table of stations that are not variables."""
_SURFACE_VALUES = 25_000_000
"""How many values (years × cells) are predicted at once."""


@dataclass(frozen=True, kw_only=True)
class WeatherFit:
    """How one covariate's surface was fitted in one year, as a row of `weather_fits.csv`."""

    covariate: str
    year: int
    stations: int
    effective_df: float = np.nan
    loo_rmse: float = np.nan
    status: str = "ok"
    reason: str = ""


def weather_surfaces(
    stations: pd.DataFrame,
    name: str,
    variable: str,
    months: Sequence[int],
    lag: int,
    years: Iterable[int],
    x: Array,
    y: Array,
    elevation: Array | None = None,
) -> Iterator[tuple[int, Array | None, WeatherFit]]:
    """Yield for each year: the year, the covariate at (x, y) or None if it cannot be fitted, and a summary of the fit.

    `stations` has the columns station, x, y, elevation, year and month, and one per variable. With the points'
    `elevation`, height is a linear term and stations without one are left out.
    """
    available = [str(column) for column in stations.columns if column not in STATION_KEYS]
    if variable not in available:
        raise InputError(
            f"The weather covariate '{name}' asks for the variable '{variable}', which the stations lack."
            f"{suggestion(variable, available)} Available: {', '.join(available)}."
        )
    means = window_means(stations, variable, months, lag)
    if elevation is not None:
        means = means.dropna(subset="elevation")
    return _surfaces(means, name, [int(year) for year in years], x, y, elevation)


def month_window(months: Sequence[int], lag: int) -> list[tuple[int, int]]:
    """Each month, and how many years before the covariate's own it lies.

    >>> month_window([12, 1, 2], lag=0)
    [(12, 1), (1, 0), (2, 0)]
    """
    turns = np.diff(months) <= 0
    return list(zip(months, (lag + turns.sum() - np.append(0, turns.cumsum())).tolist(), strict=True))


def window_means(stations: pd.DataFrame, variable: str, months: Sequence[int], lag: int = 0) -> pd.DataFrame:
    """The mean (`value`) over the months, per year and station that has them all, with the station's last place.

    The last month lies in the year itself less `lag`, and months before a turn of the year lie in the year before.
    """
    window = pd.DataFrame(month_window(months, lag), columns=["month", "years_back"])
    rows = stations[STATION_KEYS].assign(value=stations[variable])
    rows = rows[np.isfinite(rows[["x", "y", "value"]]).all(axis=1)].merge(window.reset_index(names="step"), on="month")
    rows["year"] = rows["year"] + rows["years_back"]
    summary = {"x": "last", "y": "last", "elevation": "last", "value": "mean"}
    monthly = rows.groupby(["year", "station", "step"]).agg(summary).groupby(["year", "station"])
    return monthly.agg(summary)[monthly.size() == len(months)].reset_index()


def _surfaces(
    means: pd.DataFrame, name: str, years: list[int], x: Array, y: Array, elevation: Array | None
) -> Iterator[tuple[int, Array | None, WeatherFit]]:
    for block in blocks(len(years), _SURFACE_VALUES // max(len(x), 1)):
        fits = [_fit_year(means[means["year"] == year], name, year, elevation is not None) for year in years[block]]
        splines = [spline for spline, _ in fits if spline]
        surfaces = iter(predict_together(splines, x, y, elevation, "float32") if splines else ())
        for spline, summary in fits:
            yield summary.year, next(surfaces) if spline else None, summary


def _fit_year(
    means: pd.DataFrame, name: str, year: int, with_elevation: bool
) -> tuple[ThinPlateSpline | None, WeatherFit]:
    x, y, values, elevation = means[["x", "y", "value", "elevation"]].to_numpy(float).T
    try:
        spline = fit_thin_plate(x, y, values, elevation if with_elevation else None)
    except TooFewPoints as error:
        needs = "every month and an elevation" if with_elevation else "every month"
        reason = f"Too few stations have {needs} for '{name}' in {year}: {error}."
        return None, WeatherFit(covariate=name, year=year, stations=len(means), status="too_few_data", reason=reason)
    return spline, WeatherFit(
        covariate=name, year=year, stations=len(means), effective_df=spline.effective_df, loo_rmse=spline.loo_rmse
    )
