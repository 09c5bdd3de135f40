"""The grid's yearly weather at the transects, with what each covariate means."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from voltine.assessment.weather.covariates import SiteWeather, YearlyWeather, round_step
from voltine.assessment.weather.subjects import SchemeWeather
from voltine.config.weather_effects import WeatherEffects
from voltine.covariates.weather import month_window
from voltine.errors import InputError
from voltine.readers.maps.units import Rate, as_temperature, meaning
from voltine.scheme.season import Season
from voltine.store.work.counts import Transects
from voltine.store.work.covariates import Gridded

_TEMPERATURE = "temperature"
_SAMPLED_CELLS = 1000
_COMMON_YEAR = 2001


def require_yearly(settings: WeatherEffects, gridded: Gridded | None) -> None:
    """Refuse a named covariate that turned out to be the same in every year."""
    for name in settings.covariates or ():
        if settings.enabled and gridded and name not in gridded.yearly:
            raise InputError(
                f"weather_effects.covariates names '{name}', which is the same in every year. "
                "Remove it, or give a raster with dates."
            )


def scheme_weather(names: list[str], transects: Transects, gridded: Gridded, season: Season) -> SchemeWeather:
    """Read some covariates in each site's cell, from the first year of the counts to the last."""
    years = np.arange(transects.years[0], transects.years[-1] + 1)
    cell = transects.cell
    sampled = slice(None, None, max(len(gridded.grid.cells) // _SAMPLED_CELLS, 1))
    covariates = []
    for name in names:
        at_sites = []
        over_grid = []
        for year in years.tolist():
            surface = gridded.covariate(year, name).values
            at_sites.append(np.where(cell >= 0, surface[cell], np.nan))
            over_grid.append(surface[sampled].astype(float))
        described = described_weather(name, gridded.contents.attributes.get(name, {}))
        if not as_temperature(described.unit):
            described = replace(described, step=round_step(pd.DataFrame(np.array(over_grid)).std().median()))
        covariates.append(SiteWeather(described, np.column_stack(at_sites).astype(float)))
    opening = season.first_day(np.array([_COMMON_YEAR]))[0] - np.datetime64(f"{_COMMON_YEAR}-01-01")
    return SchemeWeather(
        sites=pd.Index(transects.sites["site"].astype(str)),
        years=years,
        covariates=covariates,
        season_start=int(opening.astype(int)),
        season_days=season.days,
    )


def described_weather(name: str, attributes: Mapping[str, Any]) -> YearlyWeather:
    """Say what a covariate means, from what the cube says of it.

    >>> winter = described_weather("winter", {"units": "K", "months": [12, 1, 2]})
    >>> winter.unit, winter.months
    ('°C', (-1, 0, 1))
    """
    units = str(attributes.get("units", ""))
    variable = str(attributes.get("variable", ""))
    window = month_window(attributes["months"], attributes.get("lag", 0)) if attributes.get("months") else []
    months = tuple(month - 1 - 12 * years_back for month, years_back in window)
    if scale := as_temperature(units):
        return YearlyWeather(name=name, kind=_TEMPERATURE, unit="°C" if scale.factor == 1 else "°F", months=months)
    if attributes.get("statistic") == "degree_days":
        return YearlyWeather(name=name, kind=_TEMPERATURE, unit="°C days", months=months)
    amount = meaning(units)
    is_rain = isinstance(amount, Rate) and amount.amount == "mm"
    kind = _TEMPERATURE if variable == "af" else "rain" if is_rain else variable
    return YearlyWeather(name=name, kind=kind, unit=units or f"units of {name}", months=months)
