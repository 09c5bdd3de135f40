import warnings

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import voltine
from tests.support import season, series
from validation import gai_tables, stopover


def parameters(fit):
    return fit.parameters().set_index("parameter")


def assert_recovered(fit, truth):
    table = parameters(fit).loc[list(truth)]
    assert fit.status == "ok"
    assert (np.abs(table["estimate"] - list(truth.values())) < 3.5 * table["se"]).all(), table
    assert (table["se"] < 0.25 * np.abs(list(truth.values()))).all()


@pytest.mark.parametrize("family", ["poisson", "negative_binomial", "zero_inflated"])
def test_a_mixture_with_a_covariate_is_recovered(family):
    fit = voltine.fit_gai(season(family=family, slope=0.1), family=family, broods=2, mu="~ north", mu_slopes="shared")
    assert_recovered(fit, {"mu1": 9, "mu2": 18, "sigma1": 2, "weight1": 0.4, "log_mu:north": 0.1})
    if family == "zero_inflated":
        assert_recovered(fit, {"psi": 0.7})


@pytest.mark.parametrize("family", ["poisson", "negative_binomial", "zero_inflated"])
@pytest.mark.parametrize("curve", ["spline", "gam", "stopover"])
def test_every_other_curve_finds_the_same_flight_period(family, curve):
    fit = voltine.fit_gai(season(family=family, sites=200), family=family, curve=curve, broods=2, spline_df=14)
    truth = 0.4 * norm.pdf(range(1, 27), 9, 2) + 0.6 * norm.pdf(range(1, 27), 18, 2)
    np.testing.assert_allclose(fit.flight_curve(), truth, atol=0.012)


def test_four_broods_need_no_starting_values():
    counts = season(means=(4, 10, 16, 22), weights=(0.1, 0.4, 0.2, 0.3), sigma=1.3)
    assert_recovered(voltine.fit_gai(counts, broods=4), {"mu1": 4, "mu2": 10, "mu3": 16, "mu4": 22, "weight1": 0.1})


@pytest.mark.parametrize("family", ["poisson_gamma", "negative_binomial_gamma"])
def test_hierarchical_models_recover_their_gamma(family):
    random, week = np.random.default_rng(0), np.tile(np.arange(1, 27), 300)
    mean = random.gamma(0.8, 100, len(week)) * norm.pdf(week, 12, 3)
    mean *= random.gamma(3, 1 / 3, len(week)) if family == "negative_binomial_gamma" else 1
    fit = voltine.fit_gai(
        pd.DataFrame({"site": np.arange(len(week)) // 26, "week": week, "count": random.poisson(mean)}), family=family
    )
    assert_recovered(fit, {"mu1": 12, "sigma1": 3, "shape": 0.8, "rate": 0.01})
    assert fit.gai == pytest.approx(80, rel=0.1)


def test_one_fit_over_years_finds_a_trend_in_timing_that_differs_with_northing():
    years = [
        season(year, means=(12 * np.exp(-0.03 * year),), weights=(1,), slope=0.1 + 0.02 * year).assign(year=2000 + year)
        for year in range(5)
    ]
    step = np.repeat(range(5), 60).std(ddof=1)
    fit = voltine.fit_gai(pd.concat(years), mu="~ year * north")
    assert_recovered(fit, {"log_mu1:year": -0.03 * step, "log_mu1:north": 0.14, "log_mu1:year:north": 0.02 * step})


@pytest.mark.parametrize("name", stopover.SCENARIOS)
def test_a_quick_run_of_the_stopover_simulations(name):
    row = stopover.recovery(name, simulations=20)
    assert abs(row["N bias %"]) < 3.5 * row["its error"]
    assert row["worst bias in SDs"] < 1  # the median of 20 has an error of 0.28 SD
    assert row["coverage"] > 0.85


def test_aic_finds_the_number_of_broods():
    table = stopover.choices(simulations=10)
    assert np.trace(table) >= 22
    assert not np.tril(table, -1).any()


def test_a_quick_run_of_the_thesis_tables():
    for model, published in gai_tables.PUBLISHED.items():
        found = gai_tables.estimates(model, sites=50, missed=0.3, simulations=25)
        for name in ("G", "mu1", "sigma1"):
            assert found[name].mean() == pytest.approx(
                published[name][4], abs=3.5 * found[name].std() * np.sqrt(1 / 25 + 1 / 100)
            )


@pytest.mark.parametrize("family", ["negative_binomial", "zero_inflated"])
def test_standard_errors_match_the_spread_of_estimates(family):
    np.testing.assert_allclose(gai_tables.error_ratios(family, "mixture", 100), 1, atol=0.22)  # three errors of an SD


def test_stopover_duration_is_the_mean_lifetime():
    scenario = stopover.Scenario(weeks=30, scale=50)
    assert_recovered(scenario.fit(scenario.simulate(np.random.default_rng(0))), {"phi": 0.6, "stopover_duration": 2.5})


def test_detection_without_a_real_effect_is_flagged_and_gives_no_abundance():
    counts = stopover.Scenario().simulate(np.random.default_rng(0))
    with pytest.warns(voltine.RedundancyWarning, match="logit_p"):
        fit = voltine.fit_gai(counts, curve="stopover", broods=2, detection="~ warmth")
    assert "redundant" in fit.reason
    assert np.isnan(fit.gai)


def test_the_rank_test_passes_a_sound_model_and_counts_the_rank_of_an_unsound_one():
    counts = stopover.SCENARIOS["B1"].simulate(np.random.default_rng(0))
    with warnings.catch_warnings(action="error"):
        sound = voltine.fit_gai(counts, curve="stopover", broods=2, detection="~ warmth").redundancy()
    assert sound["rank"] == 7
    assert sound["n_parameters"] == 7
    four_weeks = voltine.fit_gai(counts.query("week in [2, 4, 6, 8]"), curve="stopover", broods=2)
    assert four_weeks.redundancy()["rank"] == 3
    assert four_weeks.redundancy()["n_parameters"] == 5
    assert four_weeks.status != "ok"


def test_a_parameter_at_its_limit_is_reported_and_has_no_error():
    counts = season(means=(12,), weights=(1,))
    counts["count"] = np.round(300 * norm.pdf(counts["week"], 12, 2))
    fit = voltine.fit_gai(counts, family="negative_binomial")
    assert fit.status == "boundary"
    assert "log_r" in fit.reason
    assert parameters(fit)["se"][["log_r", "r", "mu1"]].isna().tolist() == [True, True, False]


def test_a_flight_period_that_was_mostly_unvisited_is_not_used():
    fit = voltine.fit_gai(season(means=(14,), weights=(1,), sigma=3, sites=6).query("week < 8"), weeks=(1, 26))
    assert fit.status != "ok"
    assert fit.sites()["site_index"].isna().all()


def test_dispersion_shows_overdispersion_and_scales_the_errors():
    plain, noisy = (
        voltine.fit_gai(season(family=family, level=20, sigma=3.5), broods=2)
        for family in ("poisson", "negative_binomial")
    )
    assert plain.dispersion == pytest.approx(1, abs=0.15)
    assert noisy.dispersion > 20
    np.testing.assert_allclose(noisy.parameters()["se_adjusted"], noisy.parameters()["se"] * np.sqrt(noisy.dispersion))


def test_candidates_are_tabled_and_the_winner_is_used():
    counts = series({1: 1.0}, family="negative_binomial", means=(9, 18), weights=(0.4, 0.6))
    result = voltine.abundance_index(
        counts, broods="auto", candidates=[{}, {"family": "negative_binomial"}], replicates=0
    )
    assert result.models["model"].tolist() == ["P/N2", "NB/N2"]
    assert result.models.query("chosen")["model"].tolist() == ["NB/N2"]
    assert result.fits["model"].tolist() == ["NB/N2"]
    assert result.models["delta"].min() == 0


def test_phenology_has_intervals_and_trends():
    counts = pd.concat(series({year: 1.0}, means=(14 - 0.25 * year,)) for year in range(8))
    result = voltine.abundance_index(counts, replicates=100)
    first = result.phenology.query("year == 0").set_index("quantity")
    assert first["estimate"][["peak_week", "mu", "sigma", "flight_length"]].tolist() == pytest.approx(
        [14, 14, 2, 6.7], abs=0.15
    )
    assert (first["upper"] - first["lower"]).between(0.02, 0.5).all()
    trend = result.phenology_trends.set_index("quantity").loc["peak_week"]
    assert trend["lower"] - 0.005 < -0.25 < trend["upper"] + 0.005 < -0.22


def test_trapezoid_indices_and_the_exclusion_rules():
    full = [0, 2, 10, 30, 40, 30, 10, 2, 0, 0]
    gaps = {"whole": [], "flank": [3], "peak": [5], "patchy": [1, 2, 8, 9]}
    rows = [
        (site, 1, week, count)
        for site, missed in gaps.items()
        for week, count in enumerate(full, 1)
        if week not in missed
    ]
    counts = pd.DataFrame(rows, columns=["site", "year", "week", "count"])

    def site_indices(method):
        return voltine.abundance_index(counts, method=method, min_sites=1, replicates=0).sites.set_index("site")[
            "site_index"
        ][list(gaps)]

    np.testing.assert_allclose(site_indices("interpolation"), [124, 130, 114, np.nan])
    np.testing.assert_allclose(site_indices("site_gam"), [124, 124, np.nan, np.nan], atol=1.5)
    np.testing.assert_allclose(site_indices("two_stage_gam"), 124, atol=1.5)


@pytest.mark.parametrize(
    ("change", "model", "message"),
    [
        ({"count": -1}, {}, "whole numbers"),
        ({"count": 2.5}, {}, "whole numbers"),
        ({}, {"mu": "~ height"}, "Available"),
        ({}, {"mu": "~ temperature"}, "changes within a site"),
        ({}, {"family": "normal"}, "family must be one of"),
        ({}, {"curve": "stopover", "survival": "~ age:north"}, "mixes time or age"),
    ],
)
def test_bad_input_names_its_cause(change, model, message):
    with pytest.raises(voltine.InputError, match=message):
        voltine.fit_gai(season(sites=4).assign(**change), **model)


def test_a_missing_visit_covariate_is_filled_and_reported():
    counts = stopover.SCENARIOS["B1"].simulate(np.random.default_rng(0))
    counts.loc[14, "warmth"] = np.nan
    fit = voltine.fit_gai(counts, curve="stopover", broods=2, detection="~ warmth")
    assert fit.status == "ok"
    assert fit.reason == "warmth is missing in 1 of 150 rows, which take its typical value"


@pytest.mark.parametrize("family", ["poisson", "negative_binomial", "zero_inflated"])
def test_counts_in_the_tens_of_thousands_converge(family):
    for seed in range(10):
        fit = voltine.fit_gai(season(seed, means=(12,), weights=(1,), level=2000), family=family)
        assert fit.status in ("ok", "boundary")
        assert parameters(fit)["estimate"]["mu1"] == pytest.approx(12, abs=0.005)
