"""Frescalo's arithmetic, against Hill's program, its own equations and simulated truth."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import voltine
from validation.frescalo import Scenario, squares_of_island, summary, trends_and_truth
from voltine.config.maps import SimulatedAtlas
from voltine.frescalo import trends
from voltine.frescalo.list_lengths import ListLengths
from voltine.simulate.old_atlas import atlas_directions, make_old_atlas

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


@pytest.fixture(scope="module")
def scheme():
    squares = squares_of_island(12_000, 1)
    atlas = make_old_atlas(squares, atlas_directions(["Up", "Down"], 18), SimulatedAtlas(), until=2013, seed=1)
    return atlas.records.rename(columns={"hectad": "site"}), voltine.frescalo_weights(squares.table)


@pytest.fixture(scope="module")
def fit(scheme):
    return voltine.fit_frescalo(*scheme)


@pytest.mark.reference
def test_the_bryophytes_match_hills_program(shared):
    records = pd.read_csv(shared / "data/frescalo/records.csv.gz").rename(columns={"hectad": "site"})
    weights = pd.read_csv(shared / "data/frescalo/weights.csv.gz").rename(columns={"hectad": "site"})
    expected = pd.read_csv(shared / "expected/frescalo.csv").rename(columns={"time_factor": "hills"})
    fit = voltine.fit_frescalo(records, weights)
    both = fit.time_factors.merge(expected, on=["species", "period"], how="outer", validate="1:1")
    assert len(both) == len(expected)

    # Hill's errors overflow just where no finite time factor solves the equation.
    assert both["time_factor"].isna().equals(both["sd"].isna())
    assert set(both["status"][both["sd"].isna()]) == {"too_few_data", "unbounded"}
    finite = both.dropna(subset="sd")
    np.testing.assert_allclose(finite["time_factor"], finite["hills"], atol=0.01)
    # His iteration stops early, which shows only in the errors that rest on one record.
    is_lone = finite["n_sites"] == 1
    np.testing.assert_allclose(finite["se"][~is_lone], finite["sd"][~is_lone], atol=0.01)
    np.testing.assert_allclose(finite["se"][is_lone], finite["sd"][is_lone], atol=0.01, rtol=0.01)

    assert fit.sites.query("status != 'ok'")[["site", "status"]].to_numpy().tolist() == [["TA25", "no_weights"]]
    assert "TA25" in fit.warnings[0]


def test_steady_species_seldom_get_a_verdict_and_changes_are_found():
    found = summary(pd.concat([trends_and_truth(Scenario(), seed) for seed in (1, 2)], ignore_index=True))
    assert found["by Hill's errors alone"] > 0.2
    assert found["false verdicts"] <= 0.1
    assert found["found"] >= 0.85


def test_luck_in_the_lists_lengths_does_not_pass_for_effort(monkeypatch):
    even = Scenario(cells=40_000, patchiness=0)
    found = trends_and_truth(even, 1)
    assert summary(found)["false verdicts"] <= 0.1

    measured = ListLengths.of
    monkeypatch.setattr(ListLengths, "of", lambda *arguments: replace(measured(*arguments), reliability=1))
    at_face_value = trends_and_truth(even, 1)
    bias = found.query("direction == 0")["like_for_like"].median()
    assert abs(bias) < at_face_value.query("direction == 0")["like_for_like"].median() / 2


def test_the_lines_error_follows_from_the_derivatives_of_its_equations():
    random = np.random.default_rng(1)
    period = np.repeat([0, 1], 40)
    columns = np.array([np.ones(80), period - 0.5])
    exposure = random.uniform(0.1, 1, 80)
    weight = random.uniform(0.3, 1, 80)

    def line(recorded):
        searches = trends._Searches(period=period, exposure=exposure, weight=weight, recorded=recorded)
        return trends._fit(searches, columns, np.zeros(2))

    recorded = (random.random(80) < 0.4).astype(float)
    fitted = line(recorded)
    slopes = (
        np.array([line(recorded + step).change - line(recorded - step).change for step in 1e-3 * np.eye(80)]) / 2e-3
    )
    chance = -np.expm1(-exposure * np.exp(fitted.coefficients @ columns))
    assert fitted.error == pytest.approx(np.sqrt(slopes**2 @ (chance * (1 - chance))), rel=1e-3)


def test_order_and_repeats_change_nothing(scheme, fit):
    records, weights = scheme
    again = voltine.fit_frescalo(
        records.sample(frac=1, random_state=1).iloc[[*range(len(records)), 0, 5]], weights[::-1]
    )
    pd.testing.assert_frame_equal(again.time_factors, fit.time_factors)
    pd.testing.assert_frame_equal(again.trends, fit.trends)


def test_limits_hold_their_estimates(fit):
    for table, column in ((fit.time_factors, "time_factor"), (fit.trends, "percent_change")):
        known = table.dropna(subset=[column, "upper"])
        assert len(known) >= 15
        assert known[column].between(known["lower"], known["upper"]).all()


def test_two_periods_line_joins_their_time_factors(scheme):
    records, weights = scheme
    fit = voltine.fit_frescalo(records[records["period"].isin(["1970-1979", "2000-2009"])], weights)
    early, late = fit.time_factors.query("species == 'Up'")["time_factor"]
    change = fit.trends.set_index("species")["percent_change"]["Up"]
    assert 1 + change / 100 == pytest.approx(late / early, rel=0.15)


def test_a_lost_species_declines_and_its_zeros_have_upper_limits(scheme):
    records, weights = scheme
    fit = voltine.fit_frescalo(records.query("species != 'Down' or period == '1970-1979'"), weights)
    zeros = fit.time_factors.query("species == 'Down'")[1:]
    assert set(zeros["status"]) == {"boundary"}
    assert (zeros["upper"] > 0).all()
    trend = fit.trends.set_index("species").loc["Down"]
    assert trend["status"] == "penalised"
    assert trend["verdict"] == "decline"


def test_an_invader_is_barred_from_the_benchmarks_when_asked(scheme, fit):
    records, weights = scheme
    invader = records.query("period >= '1990'").drop_duplicates(["site", "period"]).assign(species="Invader")
    invaded = pd.concat([records, invader])
    plain = voltine.fit_frescalo(invaded, weights).trends.set_index("species")
    steady = voltine.fit_frescalo(invaded, weights, steady_benchmarks=True).trends.set_index("species")
    assert plain["benchmark_share"]["Invader"] > 0.9
    assert steady["benchmark_share"]["Invader"] == 0
    before = fit.trends.set_index("species")["percent_change"]
    assert (steady["percent_change"] - before).abs().median() < (plain["percent_change"] - before).abs().median() / 2


@pytest.mark.parametrize(
    ("rows", "status"),
    [("period == '1970-1979'", "too_few_data"), ("species == 'Up'", "too_few_data"), ("index < 1", "too_few_data")],
)
def test_thin_data_give_statuses(scheme, rows, status):
    records, weights = scheme
    assert set(voltine.fit_frescalo(records.query(rows), weights).trends["status"]) == {status}


def test_periods_are_ordered_by_their_years_or_their_categories(scheme, fit):
    records, weights = scheme
    labels = dict(zip(sorted(set(records["period"])), ["pre-1980", "1980s", "1990-99", "2000+"], strict=True))
    words = pd.Categorical(records["period"]).rename_categories(["old", "middle", "late", "now"])
    for periods in (records["period"].map(labels), words):
        renamed = voltine.fit_frescalo(records.assign(period=periods), weights)
        np.testing.assert_allclose(renamed.trends["percent_change"], fit.trends["percent_change"], rtol=1e-6)


def test_weights_follow_distance_and_likeness():
    sites = pd.DataFrame({"site": list("abcde"), "x": [0, 1, 2, 3, 50], "y": 0, "wood": [10, 90, 30, 12, 10]})
    weights = voltine.frescalo_weights(sites, similarity=["wood"], nearest=4, alike=3).query("site == 'a'")
    assert weights["neighbour"].tolist() == ["a", "d", "c"]
    expected = [1, (1 - 9 / 16) ** 4 * (1 - 1 / 9) ** 4, (1 - 4 / 16) ** 4 * (1 - 4 / 9) ** 4]
    np.testing.assert_allclose(weights["weight"], expected)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda weights: weights.drop(columns="neighbour"), "needs a column 'neighbour'"),
        (lambda weights: weights.assign(weight=-1), "from zero up"),
        (lambda weights: pd.concat([weights, weights[:1]]), "several rows"),
        (lambda weights: weights.assign(site=weights["site"].str.lower()), "Name them alike"),
    ],
)
def test_bad_weights_are_refused_with_the_cause(scheme, spoil, message):
    records, weights = scheme
    with pytest.raises(voltine.InputError, match=message):
        voltine.fit_frescalo(records, spoil(weights))
