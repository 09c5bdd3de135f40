"""Trends in flight dates find a real shift, and none where only the sites, the walks or the weather changed."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import voltine
from validation.flight_dates import WEEKS, counts, study, trends
from voltine.abundance.season.curve_design import brood_shape
from voltine.abundance.timing.curves import FlexibleBroods, FlexibleOutline

SPAN = 9
STEADY_YEARS = {"n_years": SPAN + 1, "year_sd": 0.0}
MEAN_WEEK = ("mean_week", 0)


def flexible_curves():
    weeks = WEEKS.astype(float)
    slots = np.array([[0.3, np.log(8), 0.5, 0.2], [0, np.log(9), 0.7, 0.2]])
    outline = norm.pdf(weeks, 9, 2) + norm.pdf(weeks, 18, 2) + 1e-3
    return [
        FlexibleBroods.of(brood_shape("mixture", weeks)[1], weeks, slots[:, :3], shares_spread=False),
        FlexibleBroods.of(brood_shape("stopover", weeks)[1], weeks, slots, shares_spread=True),
        FlexibleOutline(weeks, outline / outline.sum()),
    ]


@pytest.mark.parametrize("curve", flexible_curves(), ids=["mixture", "stopover", "outline"])
def test_a_flexible_curve_has_exact_derivatives(curve):
    theta = 0.2 * curve.deviations * np.random.default_rng(1).standard_normal((4, len(curve.deviations)))
    rises = [
        curve.evaluate(theta + step)[0] - curve.evaluate(theta - step)[0] for step in 1e-6 * np.eye(theta.shape[1])
    ]
    np.testing.assert_allclose(curve.evaluate(theta)[1], np.stack(rises, axis=2) / 2e-6, atol=1e-6)


@pytest.mark.parametrize(
    ("design", "model"),
    [
        ({}, {}),
        ({"starts_earlier": True}, {}),
        ({"panels": 3, "n_sites": 150}, {"trend": "smooth"}),
        ({"share_walked": 0.25, "n_sites": 120}, {"method": "shared_curve"}),
        ({}, {"curve": "spline"}),
        ({}, {"curve": "stopover"}),
        ({}, {"mu": "~ north"}),
        ({}, {"mu": "~ year", "multi_year": True}),
    ],
    ids=["own curves", "missed weeks", "panels", "shared curve", "spline", "stopover", "covariate", "all years"],
)
def test_an_advance_is_recovered_though_the_scheme_spreads_to_later_sites(design, model):
    trend = trends(counts(1, shift=-1.5, **STEADY_YEARS, **design), **model).loc[MEAN_WEEK]
    assert SPAN * trend["slope"] == pytest.approx(-1.5, abs=0.35)
    assert trend["lower"] < -1.5 / SPAN < trend["upper"]
    assert trend["verdict"] == "earlier"
    assert trend["days_per_decade"] == pytest.approx(70 * trend["slope"])


def test_each_brood_has_its_own_shift_and_sites_that_differ_move_neither_spread_nor_share():
    table = trends(counts(1, means=(8, 18), second_shift=-2, **STEADY_YEARS), broods=2)
    assert SPAN * table.loc[("mu", 2), "slope"] == pytest.approx(-2, abs=0.25)
    assert set(table.loc[[("mu", 1), ("sigma", 1), ("weight", 1)], "verdict"]) == {"no clear change"}


@pytest.mark.parametrize("curve", ["mixture", "spline"])
def test_a_longer_flight_is_recovered(curve):
    trend = trends(counts(1, widening=1.5, **STEADY_YEARS), curve=curve).loc["flight_length", 0]
    truth = 2 * norm.ppf(0.95) * 1.8 * (1.5**0.5 - 1.5**-0.5)
    assert SPAN * trend["slope"] == pytest.approx(truth, rel=0.2)
    assert trend["verdict"] == "increase"


def test_early_and_late_years_are_no_trend():
    found = study({"n_sites": 25}, {}, shift=0, n_species=20)
    assert found["assessed"] == 20
    assert found["covered"] >= 0.9
    assert abs(found["bias"]) < 2


def test_a_curve_that_is_a_line_in_the_year_still_counts_early_and_late_years():
    table = counts(1, n_years=10, n_sites=25)
    own = trends(table).loc[MEAN_WEEK]
    straight = trends(table, mu="~ year", multi_year=True).loc[MEAN_WEEK]
    assert straight["upper"] - straight["lower"] == pytest.approx(own["upper"] - own["lower"], rel=0.05)


def test_sites_that_shift_in_different_ways_widen_the_limits():
    def width(*shifts):
        parts = [
            counts(seed, shift=one, n_sites=8, spreads_north=False, **STEADY_YEARS) for seed, one in enumerate(shifts)
        ]
        table = pd.concat(part.assign(site=part["site"] + 100 * number) for number, part in enumerate(parts))
        trend = trends(table).loc[MEAN_WEEK]
        return trend["upper"] - trend["lower"]

    assert width(-3, 3) > 2 * width(0, 0)


def test_the_replicates_change_nothing():
    table = counts(1, n_years=5, n_sites=20)
    resampled = voltine.abundance_index(table, replicates=20, seed=2).phenology_trends
    pd.testing.assert_frame_equal(resampled.set_index(["quantity", "brood"]), trends(table), atol=1e-4)


def test_sites_that_are_never_revisited_give_a_reason_and_no_trend():
    table = counts(1, n_years=5, n_sites=20)
    found = trends(table.assign(site=table["site"] + 100 * table["year"]))
    assert set(found["verdict"]) == {"not assessed"}
    assert found["slope"].isna().all()
    assert set(found["reason"]) == {"fewer than 5 sites counted the species in two or more years"}


def test_too_few_broods_give_a_reason_and_no_trend():
    found = trends(counts(1, means=(7, 19), n_years=4))
    assert set(found["status"]) == {"too_few_broods"}
    assert found["slope"].isna().all()


def test_a_brood_that_few_years_chose_gets_a_reason_and_no_trend():
    one_brood = counts(1, means=(8,), n_years=5, n_sites=20, spreads_north=False)
    two_broods = counts(1, means=(8, 18), n_years=5, n_sites=20, spreads_north=False).query("year == 2003")
    table = pd.concat([one_brood.query("year != 2003"), two_broods])
    found = trends(table, candidates=[{"broods": 1}, {"broods": 2}], criterion="qaic", family="negative_binomial")
    assert found.loc[("mu", 2), "reason"] == "the model that most years chose lacks this quantity"
    assert found.loc[("mu", 1), "status"] == "ok"


def test_a_daily_curve_gives_its_dates_and_their_trend_in_weeks():
    table = counts(1, shift=-2, n_years=4, n_sites=20, year_sd=0.0, spreads_north=False)
    weekly = voltine.abundance_index(table, method="two_stage_gam", replicates=0)
    days = table.assign(day=7 * table["week"] - 3)
    daily = voltine.abundance_index(days, method="two_stage_gam", daily=True, replicates=0)
    np.testing.assert_allclose(daily.phenology["estimate"], weekly.phenology["estimate"], atol=0.3)
    np.testing.assert_allclose(daily.phenology_trends["slope"], weekly.phenology_trends["slope"], atol=0.05)


@pytest.mark.reference
def test_a_real_advance_agrees_with_a_regression_of_each_sites_mean_dates(shared):
    table = pd.read_csv(shared / "data" / "ukbms" / "counts.csv.gz")
    table = table.set_axis(["site", "week", "year", "count", "species"], axis=1).query("species == 'Chalk Hill Blue'")
    site_years = table.assign(moment=table["week"] * table["count"]).groupby(["site", "year"], as_index=False)
    sums = site_years.agg(moment=("moment", "sum"), total=("count", "sum"), walks=("week", "size"))
    sums = sums.query("total >= 10 and walks >= 18").eval("date = moment / total")
    within_sites = sums[["year", "date"]] - sums.groupby("site")[["year", "date"]].transform("mean")
    trend = trends(table).loc[MEAN_WEEK]
    assert trend["verdict"] == "earlier"
    assert trend["slope"] == pytest.approx(np.polyfit(within_sites["year"], within_sites["date"], 1)[0], abs=0.01)
