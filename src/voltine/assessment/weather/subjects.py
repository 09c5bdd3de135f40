"""From a species' tables to its two regressions, or to the reasons why it has none."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from voltine.assessment.weather.covariates import SiteWeather
from voltine.assessment.weather.regression import WeatherRegression
from voltine.assessment.weather.responses import Response, flight_dates, log_numbers
from voltine.inference.arrays import Array
from voltine.scheme.surveyed_years import in_trends

_FEWEST_YEARS = 3
_LEAST_TOTAL = 5
"""The median year must have counted this many individuals over all the sites."""

_MOST_EMPTY = 0.2
"""At most this share of the years may have counted none."""

_FLOWN = 0.95
"""The flight has ended when this share of it is over."""


@dataclass(frozen=True, kw_only=True)
class SchemeWeather:
    """The weather at a scheme's sites, in consecutive years."""

    sites: pd.Index
    """The sites' names, as text."""
    years: Array
    covariates: list[SiteWeather]
    season_start: int
    """The days of the year that come before the season."""
    season_days: int


@dataclass(frozen=True)
class Lack:
    """Why a regression cannot be made."""

    reason: str
    status: str = "too_few_data"


@dataclass(frozen=True, kw_only=True)
class Subject:
    """One species in the weather. Its tables are those of an `AbundanceIndex`, with the national rows of `index`."""

    weather: SchemeWeather
    index: pd.DataFrame
    site_counts: pd.DataFrame
    site_dates: pd.DataFrame
    flight_curves: pd.DataFrame

    @cached_property
    def growth(self) -> WeatherRegression | Lack:
        """The regression of log numbers, over the years with an index from the first that counted it to the last."""
        index = self.index
        indexed = index["year"][index["index"].notna() & in_trends(index)]
        table = self.site_counts[self.site_counts["year"].isin(indexed)]
        if table.empty:
            return Lack("the species has no national index")
        table = self._with_weather(table)
        if table.empty:
            return Lack("none of its sites has a location with weather", "no_locations")
        present = table["year"][table["total"] > 0]
        table = table[table["year"].between(present.min(), present.max())]
        by_year = table.groupby("year")["total"].sum()
        if len(by_year) < _FEWEST_YEARS:
            return Lack(f"it was counted in fewer than {_FEWEST_YEARS} years")
        if by_year.median() < _LEAST_TOTAL:
            return Lack(f"fewer than {_LEAST_TOTAL} individuals were counted in most years")
        if (by_year == 0).mean() > _MOST_EMPTY:
            return Lack(f"none was counted in over {_MOST_EMPTY:.0%} of the years")
        response = log_numbers(self._laid_out(table, "total"), self._laid_out(table, "exposure"))
        breaks = index["year"][index["status"] == "method_changed"]
        return self._regression(response, table, np.isin(self.weather.years, breaks))

    @cached_property
    def flight_date(self) -> WeatherRegression | Lack:
        """The regression of the flight date in days."""
        if self.site_dates.empty:
            return Lack("the counts give no flight dates that can be compared at the same sites")
        table = self._with_weather(self.site_dates)
        if table.empty:
            return Lack("none of its sites has a location with weather", "no_locations")
        response = flight_dates(7 * self._laid_out(table, "week"), self._laid_out(table, "weight"))
        return self._regression(response, table, np.zeros(len(self.weather.years), bool))

    @property
    def has_broods(self) -> bool:
        """Whether the flight date is that of the first of several broods."""
        return bool(self.site_dates["brood"].any())

    @cached_property
    def mean_flight_day(self) -> float:
        """The usual flight date, in days since the year began."""
        week = np.average(self.site_dates["week"], weights=self.site_dates["weight"])
        return float(self.weather.season_start + 7 * (week - 0.5))

    @cached_property
    def last_flight_day(self) -> float:
        """The usual end of the flight in days since the year began, or that of the season if there are no curves."""
        by_week = self.flight_curves.groupby("week")["flight_curve"].mean().dropna()
        if by_week.empty:
            return self.weather.season_start + self.weather.season_days
        is_over = by_week.cumsum() >= _FLOWN * by_week.sum()
        return float(self.weather.season_start + 7 * is_over.idxmax())

    def _with_weather(self, table: pd.DataFrame) -> pd.DataFrame:
        """Keep the sites that have any weather, and give each its `place` in the scheme and its `row` among them."""
        has_weather = np.any([np.isfinite(one.values).any(axis=1) for one in self.weather.covariates], axis=0)
        place = self.weather.sites.get_indexer(table["site"].astype(str))
        table = table.assign(place=place)[(place >= 0) & has_weather[place]]
        return table.assign(row=np.unique(table["place"], return_inverse=True)[1])

    def _laid_out(self, table: pd.DataFrame, column: str) -> Array:
        values = np.zeros((table["row"].max() + 1, len(self.weather.years)))
        values[table["row"], table["year"] - self.weather.years[0]] = table[column]
        return values

    def _regression(self, response: Response, table: pd.DataFrame, is_break: Array) -> WeatherRegression:
        places = np.zeros(len(response.local), int)
        places[table["row"]] = table["place"]
        weather = [SiteWeather(one.meaning, one.values[places]) for one in self.weather.covariates]
        return WeatherRegression(response=response, weather=weather, is_break=is_break)
