"""Sources, recorders, learning, cells and lists of the species alone, through `fit_space_time`."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import voltine
from validation import effort_nuts
from voltine.errors import InputError
from voltine.occupancy.space_time.fair_lists import thinned_blindly, unfair_visits
from voltine.occupancy.space_time.histories import SpeciesVisits
from voltine.occupancy.space_time.spec import ALONE, SOURCE_LABEL
from voltine.occupancy.space_time.terms.learning import practice_of

YEARS = 10


def steady(seed, *, sites=500, share=0.4, visits=2.0):
    """A generator, and visits to sites of which `share` are `occupied` in every year."""
    random = np.random.default_rng(seed)
    site, year = np.divmod(np.repeat(np.arange(sites * YEARS), random.poisson(visits, sites * YEARS)), YEARS)
    day = random.integers(1, 180, len(site))
    return random, pd.DataFrame({"site": site, "year": year, "day": day, "occupied": site < share * sites})


def found(random, visits, log_rate):
    return visits["occupied"] & (random.random(len(visits)) < -np.expm1(-np.exp(log_rate)))


def change(fit):
    """The last three years' index over the first three's, less one."""
    index = fit.index["index"].to_numpy()
    return index[-3:].mean() / index[:3].mean() - 1


def estimates(fit):
    return fit.parameters.query("year.isna()").set_index("parameter")["estimate"]


def test_the_effects_of_cells_recorders_and_sources_are_recovered():
    survey = effort_nuts.simulate(1, sites=900, recorders=150)
    fit = effort_nuts.fit(survey)
    found = estimates(fit)
    assert found["sd:detection_cells"] == pytest.approx(0.7, abs=0.1)
    assert found["sd:recorders"] == pytest.approx(0.6, abs=0.1)
    assert found["p:source[app against club]"] == pytest.approx(-0.7, abs=0.12)
    assert found["p:effort"] == pytest.approx(0.4, abs=0.06)
    assert found["p:practised"] == pytest.approx(0, abs=0.3)
    np.testing.assert_allclose(fit.index["index"], survey.occupied.mean(axis=0), atol=0.035)
    assert set(fit.fits["link"]) == {"cloglog"}


@pytest.mark.slow
def test_the_posterior_agrees_with_nuts_on_a_model_written_out_separately():
    compared = effort_nuts.against_nuts(effort_nuts.simulate(1, sites=120, recorders=25), warmup=300, samples=500)
    is_deviation = compared.index.str.startswith("sd:")  # the mode of a deviation lies below its mean
    assert compared["gap"][is_deviation].abs().max() < 1, compared
    assert compared["gap"][~is_deviation].abs().max() < 0.5, compared
    assert compared["ratio"].between(0.75, 1.3).all(), compared


def test_falling_numbers_are_not_taken_for_lost_range():
    random, visits = steady(1, sites=800)
    numbers = random.standard_normal(800)[visits["site"]]
    visits["detected"] = found(random, visits, numbers - 0.16 * visits["year"])
    fit = voltine.fit_space_time(visits, season=False, detection_cells=True)
    assert change(fit) == pytest.approx(0, abs=0.04)
    assert fit.index["index"].mean() == pytest.approx(0.4, rel=0.04)
    assert change(voltine.fit_space_time(visits, season=False)) < -0.08


def test_recorders_who_learn_the_species_make_no_trend():
    random, visits = steady(2)
    visits["recorder"] = (visits["site"] + random.integers(0, 12, len(visits))) % 500 // 4
    knows = random.random(125)[visits["recorder"]] < np.where(visits["year"] < 5, 0.3, 0.9)
    visits["detected"] = found(random, visits, -0.5) & knows
    visits["site"] = random.permutation(500)[visits["site"]]
    fit = voltine.fit_space_time(visits, season=False, recorder="recorder", learning=True)
    assert change(fit) == pytest.approx(0, abs=0.08)
    assert estimates(fit)["p:practised"] > 1
    assert change(voltine.fit_space_time(visits, season=False)) > 0.2


def test_no_recorder_reaches_a_table_and_their_names_and_order_do_not_matter():
    survey = effort_nuts.simulate(1, sites=100)
    fit = effort_nuts.fit(survey)
    assert not fit.parameters["parameter"].str.contains(r"R\d").any()
    renamed = survey.visits.sample(frac=1, random_state=1).assign(recorder=lambda rows: rows["recorder"].str[::-1])
    again = effort_nuts.fit(effort_nuts.Survey(renamed, survey.sites, survey.occupied))
    np.testing.assert_allclose(again.index["index"], fit.index["index"], atol=1e-4)


def test_a_source_that_finds_less_makes_no_trend():
    random, visits = steady(3, visits=3.0)
    is_app = random.random(500)[visits["site"]] < visits["year"] / YEARS
    visits["source"] = np.where(is_app, "app", "club")
    visits["detected"] = found(random, visits, -2.5 * is_app)
    keys = {"season": False, "cell_effect": False}
    assert change(voltine.fit_space_time(visits, **keys, source="source")) == pytest.approx(0, abs=0.1)
    assert change(voltine.fit_space_time(visits, **keys)) < -0.3


def test_the_smallest_of_many_sources_share_a_level():
    random, visits = steady(3, sites=100)
    visits = visits.assign(detected=found(random, visits, 0), source=random.integers(0, 26, len(visits)))
    fit = voltine.fit_space_time(visits, source="source")
    assert fit.reason == "the 6 smallest sources share one detection"
    assert estimates(fit).filter(like="p:source").size == 20


def test_a_source_has_its_own_formula_in_columns_that_only_it_has():
    random, visits = steady(4)
    is_timed = random.random(len(visits)) < 0.4
    visits["source"] = np.where(is_timed, "timed", "casual")
    visits["hours"] = np.where(is_timed, random.uniform(0, 2, len(visits)), np.nan)
    p = 1 / (1 + np.exp(-np.where(is_timed, -1 + 1.5 * visits["hours"], -1.5)))
    visits["detected"] = visits["occupied"] & (random.random(len(visits)) < p)
    fit = voltine.fit_space_time(visits, season=False, source="source", source_detection={"timed": "~ hours"})
    assert fit.reason == ""
    assert estimates(fit)["p[timed]:hours"] == pytest.approx(1.5, abs=0.25)
    assert estimates(fit)["p[timed]:Intercept"] == pytest.approx(-1, abs=0.25)
    assert estimates(fit)["p:Intercept"] == pytest.approx(-1.5, abs=0.15)


def with_targeted_searches(seed, *, log_rate, share=0.2):
    """Lists of other species, and from the sixth year searches of colonies that report only their finds."""
    random, visits = steady(seed, sites=1000, share=share, visits=0.8)
    visits["detected"] = found(random, visits, log_rate)
    visits["list_length"] = visits["detected"] + random.integers(1, 4, len(visits))
    site, year = np.nonzero(random.random((int(1000 * share), YEARS)) < np.where(np.arange(YEARS) < 5, 0.03, 0.6))
    searches = pd.DataFrame({"site": site, "year": year, "day": 90, "detected": True, "list_length": 1})
    return pd.concat([visits, searches], ignore_index=True), searches


@pytest.mark.parametrize(("log_rate", "has_lone_trials"), [(0.3, False), (-1.0, True)])
def test_searches_that_report_only_their_finds_make_no_trend_and_still_mark_the_map(log_rate, has_lone_trials):
    visits, searches = with_targeted_searches(5, log_rate=log_rate)
    fit = voltine.fit_space_time(visits, season=False, fair_lists=True)
    assert change(fit) == pytest.approx(0, abs=0.07)
    assert ("sd:lone_walk" in estimates(fit)) == has_lone_trials
    assert fit.fits["n_lone_lists"].tolist() == searches.groupby("year").size().tolist()
    mapped = fit.predict().merge(searches)
    assert (mapped["psi"] == 1).all()
    assert (mapped["se"] == 0).all()
    assert not mapped["undetermined"].any()


def test_colonies_known_only_from_lone_lists_count_in_every_year_and_give_no_regional_trend():
    visits, _ = with_targeted_searches(5, log_rate=0.3)
    random = np.random.default_rng(1)
    site, year = np.nonzero(random.random((250, YEARS)) < np.where(np.arange(YEARS) < 5, 0.2, 0.9))
    colonies = pd.DataFrame({"site": 1000 + site, "year": year, "day": 90, "detected": True, "list_length": 1})
    visits = pd.concat([visits, colonies]).assign(region=lambda rows: np.where(rows["site"] < 1000, "A", "B"))
    visits["recorder"] = random.integers(0, 20, len(visits))
    keys = {"regions": "region", "region_walks": False, "recorder": "recorder", "detection_cells": True}
    fit = voltine.fit_space_time(visits, season=False, fair_lists=True, **keys)
    np.testing.assert_allclose(fit.index.query("region == 'national'")["index"], (200 + 250) / 1250, atol=0.012)
    assert fit.predict().query("site >= 1000")["psi"].min() > 0.9
    assert set(fit.index.query("region == 'B'")["status"]) == {"too_few_sites"}


def test_a_year_with_more_records_than_the_index_allows_makes_no_trend_but_a_note():
    visits, _ = with_targeted_searches(5, log_rate=0.3)
    elsewhere = pd.DataFrame({"site": range(500, 1000), "year": 9, "day": 90, "detected": True, "list_length": 1})
    fit = voltine.fit_space_time(pd.concat([visits, elsewhere]), season=False, fair_lists=True)
    assert change(fit) == pytest.approx(0, abs=0.07)
    assert (fit.index["upper"] > fit.index["lower"]).all()
    assert fit.fits["reason"].str.contains("below the share of cells with a record").tolist() == [False] * 9 + [True]


@pytest.mark.parametrize(
    "shares",
    [[0] * 5 + [0.4] * 5, [0] * 5 + [0.08] * 5, [0] * 9 + [0.3], [0.4] * 5 + [0] * 5, [0.4] * 4 + [0] * 3 + [0.4] * 3],
    ids=["arrives", "arrives scarce", "arrives last", "vanishes", "returns"],
)
@pytest.mark.parametrize("seed", range(2))
def test_a_sudden_arrival_or_loss_is_not_taken_for_a_change_in_detection(shares, seed):
    random, visits = steady(seed, sites=300, visits=1.5)
    visits["occupied"] = visits["site"] < 300 * np.array(shares)[visits["year"]]
    visits["detected"] = found(random, visits, -0.7)
    visits["recorder"] = random.integers(0, 50, len(visits))
    visits["list_length"] = visits["detected"] + random.integers(1, 5, len(visits))
    fit = voltine.fit_space_time(visits, recorder="recorder", learning=True, detection_cells=True, fair_lists=True)
    is_there = np.array(shares) > 0
    assert fit.index["index"][~is_there].max() < 0.01
    assert fit.index["index"][is_there].mean() == pytest.approx(max(shares), abs=0.05)


def test_lone_trials_do_not_stand_in_for_repeat_visits():
    visits, _ = with_targeted_searches(5, log_rate=0.3)
    once = visits.drop_duplicates(["site", "year"])
    fit = voltine.fit_space_time(once, season=False, fair_lists=True)
    assert fit.reason == "no cell was visited twice in a year, so detection cannot be estimated"


def test_a_source_with_one_visit_loses_the_terms_that_it_cannot_fill_and_keeps_its_season():
    random, visits = steady(4, sites=100)
    visits = visits.assign(detected=found(random, visits, 0), source=(visits.index == 0).astype(int))
    fit = voltine.fit_space_time(visits, source="source", source_detection={1: "~ poly(day, 2)"})
    assert fit.status == "ok"
    assert "day is always" in fit.reason
    assert "sd:season" in estimates(fit)


def test_a_species_that_is_too_scarce_falls_back_with_reasons():
    visits, _ = with_targeted_searches(6, log_rate=-1.0, share=0.008)
    fit = voltine.fit_space_time(visits, season=False, fair_lists=True, detection_cells=True)
    assert fit.status == "ok"
    assert fit.reason.split("; ") == [
        "no detection_cells, as fewer than 10 cells have 4 visits and two detections",
        "lists of the species alone count as visits, as the other lists found it in fewer than 20 cells, so targeted "
        "searches can bias its trend",
    ]
    assert set(fit.fits["link"]) == {"logit"}
    assert fit.fits["n_lone_lists"].sum() == 0


def test_lists_of_the_species_alone_are_fair_in_a_source_that_writes_down_its_failures():
    source = np.repeat(["casual", "survey"], 20)
    detected = np.concatenate([np.arange(20) > 0, np.arange(20) > 4])
    zeros = np.zeros(40, int)
    visits = SpeciesVisits(zeros, zeros, detected, {ALONE: np.ones(40, bool), SOURCE_LABEL: source})
    assert unfair_visits(visits).tolist() == (source == "casual").tolist()


def test_thinning_does_not_favour_detections():
    cell = np.append(np.repeat(np.arange(40), 200), [40, 40])
    visits = SpeciesVisits(cell, np.zeros(len(cell), int), np.arange(len(cell)) % 10 == 0, {})
    thinned = thinned_blindly(visits, 50, np.random.default_rng(1))
    assert np.bincount(thinned.cell).tolist() == [50] * 40 + [2]
    assert thinned.detected.mean() == pytest.approx(0.1, abs=0.02)


@settings(max_examples=200, derandomize=True)
@given(st.lists(st.tuples(st.integers(-1, 2), st.integers(0, 2), st.integers(0, 5), st.booleans()), min_size=1))
def test_practice_is_an_earlier_report_from_another_cell(rows):
    recorder, cell, moment, detected = map(np.array, zip(*rows, strict=True))
    expected = [
        -1 if who < 0 else int((detected & (recorder == who) & (cell != where) & (moment < when)).any())
        for who, where, when, _ in rows
    ]
    assert practice_of(recorder, cell, moment, np.flatnonzero(detected)).tolist() == expected


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"learning": True}, "`learning` needs `recorder`"),
        ({"recorder": "observer"}, "observer"),
        ({"fair_lists": True}, "needs the column `list_length`"),
        ({"source_detection": {"app": "~ 1"}}, "`source_detection` needs `source`"),
        ({"source": "source", "source_detection": {"ap": "~ 1"}}, "'ap', which is not a source.*app"),
        ({"source": "source", "source_detection": {"app": "~ hours"}}, "names 'hours'"),
    ],
)
def test_bad_input_names_its_cause(keywords, message):
    with pytest.raises(InputError, match=message):
        voltine.fit_space_time(effort_nuts.simulate(1, sites=20).visits, **keywords)


@pytest.mark.reference
def test_the_ovenbird_matches_spoccupancy(shared):
    visits = pd.read_csv(shared / "data" / "hubbard_brook" / "ovenbird.csv").assign(year=2015)
    expected = json.loads((shared / "expected" / "ovenbird.json").read_text())
    for name in ("day", "tod"):
        mean, deviation = np.array([expected["mean_sd"][f"{source}_{name}"] for source in visits["source"]]).T
        visits[name] = (visits[name] - mean) / deviation
    elevation = visits.groupby("site")["elevation"].first()
    visits["elev"] = (visits["elevation"] - elevation.mean()) / elevation.std()
    formulas = dict.fromkeys(["hbef", "neon"], "~ day + tod + I(day**2)")
    fit = voltine.fit_space_time(visits, psi="~ elev + I(elev**2)", source="source", source_detection=formulas)
    terms = {"intercept": "Intercept", "day2": "I(day ** 2)", "elev2": "I(elev ** 2)"}
    for row in expected["parameters"]:
        part, term = row["parameter"].split("_")
        lower, median, upper = row["published"]
        if part == "psi":
            assert estimates(fit)[f"psi:{terms.get(term, term)}"] == pytest.approx(median, abs=0.1), row
        else:
            assert lower < estimates(fit)[f"p[{part}]:{terms.get(term, term)}"] < upper, row
