import json

import numpy as np
import pandas as pd
import pytest

from tests.support import WEATHER_TOLERANCES
from voltine.config.maps import Weather
from voltine.covariates import weather
from voltine.covariates.weather import weather_surfaces
from voltine.errors import InputError
from voltine.readers.tables.weather_stations import read_stations

X, Y = np.array([10_000.0, 60_000.0]), np.array([20_000.0, 90_000.0])


@pytest.fixture
def stations():
    """Twelve stations whose `tmin` is the number of months since 2000 plus a slope to the east."""
    rng = np.random.default_rng(1)
    places = pd.DataFrame(rng.uniform(0, [1e5, 1e5, 500], (12, 3)), columns=["x", "y", "elevation"])
    months = pd.MultiIndex.from_product([range(2000, 2004), range(1, 13)], names=["year", "month"]).to_frame()
    rows = places.assign(station=list("abcdefghijkl")).merge(months, how="cross")
    return rows.assign(tmin=12 * (rows.year - 2000) + rows.month + rows.x / 1e4, rain=rng.gamma(5, 10, len(rows)))


def one_year(stations, months=(2,), lag=0, variable="tmin", elevation=None):
    ((_, values, summary),) = weather_surfaces(stations, "cold", variable, months, lag, [2002], X, Y, elevation)
    return values, summary


@pytest.mark.parametrize(
    ("months", "lag", "mean"),
    [([2], 0, 26), ([4, 5, 6], 0, 29), ([10, 11, 12, 1, 2, 3], 0, 24.5), ([12, 1], 1, 12.5), ([2], -1, 38)],
)
def test_windows_take_the_right_months(stations, months, lag, mean):
    values, summary = one_year(stations, months, lag)
    np.testing.assert_allclose(values, mean + X / 1e4, rtol=1e-6)
    assert values.dtype == np.float32
    assert summary.status == "ok"
    assert summary.stations == 12


def test_a_station_needs_every_month_and_a_repeated_row_is_no_substitute(stations):
    stations.loc[(stations.station == "a") & (stations.month == 5), "tmin"] = np.nan
    assert one_year(pd.concat([stations, stations]), [4, 5])[1].stations == 11


def test_two_stations_at_one_place_are_averaged(stations):
    twin = stations[stations.station == "a"]
    pair = [twin.assign(rain=twin.rain + 9), twin.assign(station="twin", rain=twin.rain - 9)]
    paired = pd.concat([stations[stations.station != "a"], *pair])
    np.testing.assert_allclose(one_year(paired, variable="rain")[0], one_year(stations, variable="rain")[0], rtol=1e-5)


def test_too_few_stations_is_a_status_that_names_the_year_and_spares_the_others(stations):
    stations = stations[(stations.year != 2001) | (stations.station < "d")]
    none, few, enough = weather_surfaces(stations, "cold", "tmin", [2], 0, [1990, 2001, 2002], X, Y)
    for year, values, summary in (none, few):
        assert values is None
        assert summary.status == "too_few_data"
        assert str(year) in summary.reason
    np.testing.assert_allclose(enough[1], 26 + X / 1e4, rtol=1e-6)


def test_years_predicted_together_equal_years_predicted_alone(stations, monkeypatch):
    stations = stations.sample(frac=0.8, random_state=1)

    def surfaces():
        return [values for _, values, _ in weather_surfaces(stations, "wet", "rain", [6], 0, range(2000, 2004), X, Y)]

    together = surfaces()
    monkeypatch.setattr(weather, "_SURFACE_VALUES", 1)
    np.testing.assert_allclose(together, surfaces(), rtol=1e-6)


def test_elevation_is_a_linear_term(stations):
    stations["tmin"] -= 0.01 * stations.elevation
    stations.loc[stations.station == "a", "elevation"] = np.nan
    values, summary = one_year(stations, elevation=np.array([1000, np.nan]))
    np.testing.assert_allclose(values, [17, np.nan], rtol=1e-6)
    assert summary.stations == 11


def test_an_unknown_variable_lists_the_known_ones(stations):
    with pytest.raises(InputError, match="Available: tmin, rain"):
        one_year(stations, variable="snow")


@pytest.mark.reference
def test_british_weather_matches_the_fields_package(shared):
    expected = json.loads((shared / "expected/ladybirds.json").read_text())
    covariates = {"tmin_feb": {"variable": "tmin", "months": [2]}, "rain": {"variable": "rain", "months": range(4, 10)}}
    settings = Weather(stations=str(shared / "data/britain/weather/*.txt"), covariates=covariates)
    stations, _ = read_stations(settings, "EPSG:27700")
    x, y = np.transpose(expected["weather_points"])
    for case in expected["weather"]:
        name, covariate = case["covariate"], settings.covariates[case["covariate"]]
        surfaces = weather_surfaces(stations, name, covariate.variable, covariate.months, 0, [case["year"]], x, y)
        ((_, values, summary),) = surfaces
        assert summary.stations == case["stations"]
        assert summary.effective_df == pytest.approx(case["effective_df"], abs=0.006)
        np.testing.assert_allclose(values, case["values"], rtol=0, atol=WEATHER_TOLERANCES[name])
