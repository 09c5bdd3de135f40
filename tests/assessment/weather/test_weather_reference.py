"""The UKBMS's counts against the Met Office's stations, and against national regressions on the same data."""

import numpy as np
import pandas as pd
import pytest

from validation.weather import Scheme, effects_of, subject_of
from voltine.assessment.weather.covariates import SiteWeather
from voltine.assessment.weather.subjects import SchemeWeather
from voltine.config.maps import Weather
from voltine.covariates.weather import weather_surfaces
from voltine.preparation.site_weather import described_weather
from voltine.readers.tables.weather_stations import read_stations

pytestmark = pytest.mark.reference
WINDOWS = {"spring": [4, 5, 6, 7], "summer": [6, 7, 8]}
YEARS = np.arange(1976, 2023)


@pytest.fixture(scope="module")
def weather(shared):
    sites = pd.read_csv(shared / "data" / "ukbms" / "sites.csv", encoding_errors="replace")
    sites = sites[sites["Country"].isin(["England", "Wales", "Scotland"])].dropna(subset="Easting")
    covariates = {name: {"variable": "tmean", "months": months} for name, months in WINDOWS.items()}
    settings = Weather(stations=str(shared / "data" / "britain" / "weather" / "*.txt"), covariates=covariates)
    stations, _ = read_stations(settings, "EPSG:27700")
    x, y = sites[["Easting", "Northing"]].to_numpy(float).T
    at_sites = []
    for name, months in WINDOWS.items():
        surfaces = [values for _, values, _ in weather_surfaces(stations, name, "tmean", months, 0, YEARS, x, y)]
        meaning = described_weather(name, {"units": "degC", "months": months})
        at_sites.append(SiteWeather(meaning, np.column_stack(surfaces).astype(float)))
    names = pd.Index(sites["Site Number"].astype(str))
    return SchemeWeather(sites=names, years=YEARS, covariates=at_sites, season_start=90, season_days=183)


@pytest.fixture(scope="module")
def counts(shared):
    table = pd.read_csv(shared / "data" / "ukbms" / "counts.csv.gz")
    return table.set_axis(["site", "week", "year", "count", "species"], axis=1)


@pytest.mark.parametrize(
    ("species", "days", "days_error", "growth", "growth_error"),
    [("Gatekeeper", -7.3, 0.5, 0.20, 0.05), ("Chalk Hill Blue", -7.5, 0.8, 0.14, 0.08)],
)
def test_effects_and_their_errors_match(counts, weather, species, days, days_error, growth, growth_error):
    effects = effects_of(subject_of(Scheme(counts[counts["species"] == species], weather)))
    errors = (effects["upper"] - effects["lower"]) / 4
    assert effects.loc[("flight_date", "spring"), "estimate"] == pytest.approx(days, abs=2 * days_error)
    assert effects.loc[("growth", "summer"), "estimate"] == pytest.approx(growth, abs=2 * growth_error)
    assert errors["flight_date", "spring"] == pytest.approx(days_error, rel=0.3)
    assert errors["growth", "summer"] == pytest.approx(growth_error, rel=0.3)
