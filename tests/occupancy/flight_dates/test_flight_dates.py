"""Flight dates from records recover what was simulated, do not follow the recorders, and say when there are none."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import voltine
from tests.occupancy.visit_support import visits_of
from validation.record_flight_dates import CASES, community, score, ukbms
from voltine.config.occupancy import Occupancy
from voltine.covariates.grid import Grid
from voltine.occupancy.flight_dates.tables import FlightDates
from voltine.occupancy.sightings import Sightings
from voltine.preparation.flight_dates import FlightDating
from voltine.scheme.season import CALENDAR_YEAR
from voltine.scheme.surveyed_years import SurveyedYears


def bell(day, peak, width=15):
    return np.exp(-0.5 * ((day - peak) / width) ** 2)


def scheme(chance, *, n=12_000, days=183, years=10, seed=1):
    """Return visits on random days, where `chance` gives that of a detection from a table of them."""
    random = np.random.default_rng(seed)
    rows = random.integers([0, 2001, 1], [200, 2001 + years, days + 1], (n, 3))
    visits = pd.DataFrame(rows, columns=["site", "year", "day"])
    visits = visits.assign(x=visits["site"] % 10 * 20_000, y=visits["site"] // 10 * 20_000)
    return visits.assign(detected=random.random(n) < chance(visits))


def days_of(found, quantity="mean_week", brood=0):
    dates = found.dates[(found.dates["quantity"] == quantity) & (found.dates["brood"] == brood)]
    return 7 * dates.set_index("year")["estimate"] - 3


def test_years_trends_and_slopes_are_recovered_within_their_limits():
    scores = pd.DataFrame(score(one) for seed in (1, 2) for one in community(CASES["control"], seed)).mean()
    assert scores["assessed"] > 0.9
    assert scores["date rmse"] < 2.5
    assert 0.9 < scores["dates covered"] < 0.98
    assert abs(scores["north error"]) < 0.3
    assert scores["north covered"] > 0.8
    assert abs(scores["trend error"]) < 1
    assert scores["trend covered"] > 0.85


@pytest.mark.parametrize(
    "case", ["visits ever earlier", "spreading north", "shorter lists", "numbers rise", "second brood grows"]
)
def test_the_way_of_recording_makes_no_trend(case):
    steady = replace(CASES[case], others_advance=0.0, year_sd=1.0)
    scores = pd.DataFrame(map(score, community(steady, 1))).mean()
    assert scores["assessed"] > 0.8
    assert abs(scores["trend error"]) < 0.6
    assert scores["false trends"] <= 0.15


def test_early_and_late_years_widen_the_trends_limits():
    def width(year_sd):
        delays = np.random.default_rng(2).normal(0, year_sd, 10)
        visits = scheme(lambda one: 0.6 * bell(one["day"], 90 + delays[one["year"] - 2001]))
        trend = voltine.fit_flight_dates(visits).trends.iloc[0]
        return trend["days_upper"] - trend["days_lower"]

    assert width(8) > 3 * width(0)


def test_each_of_two_broods_has_its_own_dates_and_trend():
    def chance(one):
        return 0.5 * bell(one["day"], 50, 10) + 0.5 * bell(one["day"], 135 - (one["year"] - 2001), 10)

    found = voltine.fit_flight_dates(scheme(chance))
    trends = found.trends.set_index(["quantity", "brood"])
    assert found.fits["broods"].tolist() == [2]
    np.testing.assert_allclose(days_of(found, "mu", 1), 50, atol=2)
    np.testing.assert_allclose(days_of(found, "mu", 2), 135 - np.arange(10), atol=2)
    assert trends.loc[("mu", 1), "verdict"] == "no clear change"
    assert trends.loc[("mu", 2), "verdict"] == "earlier"


def test_a_source_that_finds_less_and_moves_into_spring_makes_no_trend():
    visits = scheme(lambda one: 0.7 * bell(one["day"], 90, 22), n=30_000)
    random = np.random.default_rng(3)
    is_app = (visits["day"] < 90) & (random.random(len(visits)) < (visits["year"] - 2001) / 10)
    visits = visits.assign(app=is_app, detected=visits["detected"] & ~(is_app & (random.random(len(visits)) < 0.7)))
    assert voltine.fit_flight_dates(visits).trends["verdict"][0] == "later"
    assert voltine.fit_flight_dates(visits, source="app").trends["verdict"][0] == "no clear change"


def test_lists_of_the_species_alone_are_left_out():
    visits = scheme(lambda one: 0.5 * bell(one["day"], 90))
    visits["list_length"] = 2 + visits["detected"]
    targeted = visits[visits["day"].between(50, 70) & (visits["year"] > 2006)].assign(detected=True, list_length=1)
    with_targeted = voltine.fit_flight_dates(pd.concat([visits, targeted]))
    pd.testing.assert_frame_equal(with_targeted.dates, voltine.fit_flight_dates(visits).dates)


def test_the_order_of_the_visits_does_not_matter():
    visits = scheme(lambda one: 0.5 * bell(one["day"], 90 + one["y"] / 20_000))
    shuffled = visits.sample(frac=1, random_state=1)
    fits = [voltine.fit_flight_dates(table, coordinates=("x", "y")).fits for table in (visits, shuffled)]
    pd.testing.assert_frame_equal(*fits)


@pytest.mark.parametrize(
    ("chance", "days", "status", "reason"),
    [
        (lambda one: 0.4, 183, "no_season", "all through the season"),
        (lambda one: 0.3 + 0.2 * bell(one["day"], 180, 50), 365, "no_season", "all year round"),
        (lambda one: 0.6 * bell(one["day"], 10), 183, "season_cut_off", "visits begin"),
        (lambda one: 0.6 * bell(one["day"], 175), 183, "season_cut_off", "visits end"),
        (lambda one: 0.01 * bell(one["day"], 90), 183, "too_few_data", "fewer than 50 cell-years"),
        (lambda one: one["site"] < 3, 183, "too_few_data", "fewer than 5 cells"),
        (lambda one: one["site"] < 100, 183, "too_few_data", "no fair visit missed it"),
        (lambda one: 0.0, 183, "too_few_data", "fewer than 5 cells"),
    ],
)
def test_a_species_without_dates_has_a_status_and_no_numbers(chance, days, status, reason):
    found = voltine.fit_flight_dates(scheme(chance, days=days), coordinates=("x", "y"))
    assert found.fits["status"].tolist() == [status]
    assert reason in found.fits["reason"][0]
    assert found.dates["status"].tolist() == [status] * 10
    assert found.dates["estimate"].isna().all()
    assert found.trends["verdict"].tolist() == ["not assessed"]


def test_a_thin_year_a_short_series_and_a_narrow_range_each_lose_only_their_own_figure():
    visits = scheme(lambda one: 0.5 * bell(one["day"], 90), years=4, n=5000)
    visits = visits[(visits["year"] != 2002) | (visits["site"] < 4)].assign(y=lambda table: table["y"] / 1000)
    found = voltine.fit_flight_dates(visits, coordinates=("x", "y"))
    assert days_of(found).isna().tolist() == [False, True, False, False]
    assert found.trends["status"].tolist() == ["too_few_data"] * 2
    assert found.fits["status"].tolist() == ["ok"]
    assert found.fits["days_per_100km_north"].isna().all()
    assert "too close together" in found.fits["reason"][0]


def test_a_stray_early_year_does_not_start_the_trend():
    visits = scheme(lambda one: 0.5 * bell(one["day"], 90))
    trend = voltine.fit_flight_dates(visits[(visits["year"] > 2003) | (visits["site"] < 4)]).trends.iloc[0]
    assert trend["first_year"] == 2004
    assert trend["n_years"] == 7


@pytest.mark.parametrize("seed", range(20))
def test_odd_schemes_get_a_status_or_ordered_limits(seed):
    random = np.random.default_rng(seed)
    days = int(random.choice([2, 9, 60, 183, 366]))
    peak = random.uniform(0, days)
    width = random.choice([0.5, 4, 30])
    visits = scheme(
        lambda one: bell(one["day"], peak, width), days=days, years=random.choice([1, 6]), n=4000, seed=seed
    )
    found = voltine.fit_flight_dates(visits, coordinates=("x", "y"), min_sites=random.choice([1, 5, 150]))
    for table, column in ((found.dates, "estimate"), (found.trends, "slope")):
        is_ok = table["status"] == "ok"
        assert ((table["lower"] < table[column]) & (table[column] < table["upper"])).tolist() == is_ok.tolist()
        assert (table["reason"] == "").tolist() == is_ok.tolist()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda table: table.drop(columns="day"), "needs a column 'day' or 'week'"),
        (lambda table: table.assign(day=table["day"] - 1), "'day' must run from 1 to 366, but has 0"),
        (lambda table: table.assign(detected=2), "'detected' must hold 0 or 1"),
        (lambda table: table.assign(y=table["day"]), "more than one pair of coordinates"),
        (lambda table: table.assign(x="TQ3080"), "must hold numbers of metres"),
    ],
)
def test_bad_visits_are_refused_with_the_cause(change, message):
    with pytest.raises(voltine.InputError, match=message):
        voltine.fit_flight_dates(change(scheme(lambda one: 0.5)), coordinates=("x", "y"))


def from_records(visits, crs, origin, own, surveyed):
    """Find the dates as a run does, from records on which a second species marks every visit."""
    x = origin[0] + visits["x"].to_numpy() + 500.0
    y = origin[1] + visits["y"].to_numpy() + 500.0
    grid = Grid.of_points(crs, 1000, x, y)
    visits = visits.assign(cell=grid.locate(x, y))
    records = pd.concat([visits.assign(species=1), visits[visits["detected"]].assign(species=0)])
    records = records[["year", "cell", "day", "species"]].sort_values(["year", "cell", "day"], ignore_index=True)
    made, seen = visits_of(records, len(grid.cells), 2, weekly=own.visit == "week")
    years = np.unique(visits["year"]).tolist()
    return FlightDating(grid, CALENDAR_YEAR).of(Sightings(made, seen[0]), own, years, surveyed)


@pytest.mark.parametrize("visit", ["day", "week"])
def test_a_southern_flight_over_new_year_is_kept_whole_and_is_earlier_toward_the_equator(visit):
    delays = np.random.default_rng(1).normal(0, 5, 11)

    def chance(one):
        is_early = one["day"] < 183
        flight = one["year"] - 2000 - is_early
        return 0.7 * bell(one["day"] + 365 * is_early, 355 + delays[flight] - 3 * (one["y"] - 190_000) / 100_000)

    visits = scheme(chance, days=365, n=30_000)
    found = from_records(
        visits, "EPSG:2193", (1_500_000, 5_000_000), Occupancy(visit=visit), SurveyedYears(first=2001, last=2010)
    )
    np.testing.assert_allclose(days_of(found), 355 + delays[1:], atol=3)
    assert found.dates["date"].str.startswith("12-").all()
    assert found.fits["days_per_100km_north"][0] == pytest.approx(-3, abs=0.7)
    assert found.fits["latitude"][0] == pytest.approx(-43.4, abs=0.2)
    for name, table in vars(FlightDates.not_asked_for()).items():
        assert list(table) == list(getattr(found, name))


def test_a_year_that_was_not_surveyed_has_its_date_but_no_say_in_the_trend():
    visits = scheme(lambda one: 0.6 * bell(one["day"], np.where(one["year"] == 2010, 70, 95)))
    found = from_records(visits, "EPSG:27700", (300_000, 100_000), Occupancy(), SurveyedYears(first=2001, last=2009))
    assert days_of(found)[2010] == pytest.approx(70, abs=3)
    assert found.trends["last_year"][0] == 2009
    assert found.trends["days_per_decade"][0] == pytest.approx(0, abs=2.5)


def test_the_space_time_model_has_dates_unless_they_are_switched_off():
    assert Occupancy().has_flight_dates
    assert not Occupancy(flight_dates=False).has_flight_dates
    assert not Occupancy(model="occupancy").has_flight_dates
    assert Occupancy(model="occupancy", flight_dates=True).has_flight_dates


@pytest.mark.reference
def test_presences_from_a_quarter_of_the_ukbms_walks_give_the_dates_of_the_full_counts(shared):
    found = ukbms(shared, ["Gatekeeper"])["Gatekeeper"]
    assert found["correlation"] > 0.9
    assert abs(found["days later than the counts"]) < 3
    assert found["counts' lower"] < found["trend"] < found["counts' upper"]
    assert found["its lower"] < found["counts' days for 100 km"] < found["its upper"]
