"""`fit_colonisation`: its likelihood, its estimates, its statuses, and unmarked's results for the crossbill."""

import itertools
import json

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

import voltine
from benchmarks import colonisation_contest
from tests.support import assert_derivatives
from validation.colonisation import Land, Species, repeat_visits
from voltine.inference.formulas.design import build_design
from voltine.inference.newton import one_by_one
from voltine.occupancy.colonisation import formula_fit, formula_model
from voltine.occupancy.colonisation.chain import NAMES
from voltine.occupancy.colonisation.formula_columns import FormulaColumns, Rows
from voltine.occupancy.colonisation.formula_model import FormulaModel
from voltine.occupancy.colonisation.site_years import SiteYears

FORMULAS = {
    "initial": "~ woodland",
    "colonisation": "~ woodland + warmth",
    "extinction": "~ woodland + warmth",
    "detection": "~ wind",
}


def simulated(seed=1, side=15, n_years=8, year_deviation=0.0):
    random = np.random.default_rng(seed)
    land = Land.drawn(random, side, n_years)
    species = Species.moving(random, land, year_deviation)
    return repeat_visits(random, land, species), species


def by_name(fit):
    return fit.parameters().set_index("parameter")


@pytest.mark.parametrize("year_effects", [False, True])
def test_derivatives_match_differences_over_several_pieces_and_a_gap_year(year_effects, monkeypatch):
    monkeypatch.setattr(formula_model, "_PIECE", 10)
    visits, _ = simulated(side=5, n_years=11)
    formulas = FORMULAS | {"extinction": "~ C(year) + woodland", "detection": "~ C(year) + wind + woodland"}
    data = SiteYears(visits.query("year != 2003"), None)
    model = FormulaModel(data, {number: formulas[name] for number, name in NAMES.items()}, year_effects=year_effects)
    assert_derivatives(one_by_one(lambda theta, _: model(theta)), np.random.default_rng(2).normal(0, 0.5, model.size))


def test_the_likelihood_and_smoothing_match_a_sum_over_every_history():
    visits, _ = simulated(side=10, n_years=5)
    visits.loc[visits["year"] == 2003, "detected"] = np.nan
    fit = voltine.fit_colonisation(visits, **FORMULAS)
    b = by_name(fit)["estimate"]
    histories = np.array(list(itertools.product([0, 1], repeat=5)))
    smoothed = fit.smoothed().pivot(index="site", columns="year", values="psi")
    loglik = 0.0
    for site, rows in visits.groupby("site"):
        woodland = rows["woodland"].iloc[0]
        warmth = rows.groupby("year")["warmth"].first().to_numpy()[:-1]
        gain, loss = (
            expit(b[f"{rate}:Intercept"] + b[f"{rate}:woodland"] * woodland + b[f"{rate}:warmth"] * warmth)
            for rate in ("colonisation", "extinction")
        )
        first = np.full((len(histories), 1), expit(b["initial:Intercept"] + b["initial:woodland"] * woodland))
        occupied = np.hstack([first, np.where(histories[:, :-1], 1 - loss, gain)])
        made = rows.dropna()
        p = (
            histories[:, made["year"] - 2001]
            * expit(b["detection:Intercept"] + b["detection:wind"] * made["wind"]).values
        )
        chances = np.where(histories, occupied, 1 - occupied).prod(axis=1)
        chances *= np.where(made["detected"], p, 1 - p).prod(axis=1)
        loglik += np.log(chances.sum())
        if len(made):
            np.testing.assert_allclose(smoothed.loc[site], chances @ histories / chances.sum(), atol=1e-9)
    assert fit.loglik == pytest.approx(loglik, abs=1e-6)
    assert fit.aic == pytest.approx(2 * 10 - 2 * loglik, abs=1e-5)


def test_effects_and_yearly_rates_are_recovered():
    visits, species = simulated(side=40)
    fit = voltine.fit_colonisation(visits, **FORMULAS)
    found = by_name(fit).loc[list(species.effects)]
    assert fit.status == "ok"
    assert found["se"].max() < 0.1
    assert (np.abs(found["estimate"] - list(species.effects.values())) / found["se"]).max() < 3
    truth = species.truth(np.arange(1600)).pivot(index="year", columns="quantity", values="truth")
    yearly = fit.yearly(100).set_index("year")
    assert (yearly[truth.columns] - truth).abs().max().max() < 0.04
    assert yearly[truth.columns].isna().sum().tolist() == [1, 1, 0, 1]
    assert (yearly["extinction_upper"] - yearly["extinction_lower"]).between(0.01, 0.15).sum() == 7


def test_year_effects_widen_the_error_of_the_weather_and_not_of_the_habitat():
    visits, _ = simulated(side=30, n_years=12, year_deviation=0.8)
    plain = by_name(voltine.fit_colonisation(visits, **FORMULAS))
    shrunk = by_name(voltine.fit_colonisation(visits, **FORMULAS, year_effects=True))
    ratio = shrunk["se"] / plain["se"]
    assert ratio["colonisation:warmth"] > 2
    assert ratio["colonisation:woodland"] == pytest.approx(1, abs=0.2)
    assert shrunk.loc["sd:colonisation_years", "estimate"] == pytest.approx(0.8, abs=0.35)


def test_order_labels_units_and_a_table_of_sites_change_nothing():
    visits, _ = simulated()
    expected = voltine.fit_colonisation(visits, **FORMULAS)
    other = visits.sample(frac=1, random_state=1).assign(site=lambda rows: "S" + rows["site"].astype(str))
    other["woodland"] = 5000 + 300 * other["woodland"]
    sites = other[["site", "year", "woodland", "warmth"]].drop_duplicates()
    fit = voltine.fit_colonisation(other.dropna().drop(columns=["woodland", "warmth"]), sites, **FORMULAS)
    assert fit.loglik == pytest.approx(expected.loglik, abs=1e-6)
    assert fit.reason == ""


@pytest.mark.parametrize("relabel", [lambda site: 2 * site - 50, lambda site: 10**15 * site, lambda site: site / 2])
def test_sites_are_those_with_a_visit_however_they_are_numbered(relabel):
    visits, _ = simulated()
    visits.loc[(visits["site"] % 7 == 0) | (visits["year"] == 2001), "detected"] = np.nan
    expected = voltine.fit_colonisation(visits.query("site % 7 > 0 and year > 2001"), **FORMULAS).smoothed()
    found = voltine.fit_colonisation(visits.assign(site=relabel(visits["site"])), **FORMULAS).smoothed()
    pd.testing.assert_frame_equal(found, expected.assign(site=relabel(expected["site"])))
    assert set(expected["site"]) == set(visits.dropna()["site"])


def test_a_covariate_far_from_zero_keeps_its_slope_and_error():
    visits, _ = simulated()
    expected = by_name(voltine.fit_colonisation(visits, **FORMULAS)).filter(regex="wind|woodland", axis=0)
    far = visits.assign(wind=visits["wind"] + 1e8, woodland=visits["woodland"] - 1e8)
    found = by_name(voltine.fit_colonisation(far, **FORMULAS)).loc[expected.index]
    pd.testing.assert_frame_equal(found, expected, rtol=1e-5)


def test_thousands_of_visits_to_one_site_in_a_year_do_not_underflow():
    year = np.repeat([0, 1], 5000)
    visits = pd.DataFrame({"site": 1, "year": year, "detected": (year == 0) & (np.arange(10_000) % 2 == 0)})
    model = FormulaModel(SiteYears(visits, None), dict.fromkeys(NAMES, "~ 1"), year_effects=False)
    value, gradient, information = model(np.zeros(4))
    assert value == pytest.approx((1 + 5000 + 1) * np.log(0.5))  # occupied, 5,000 outcomes, and then lost
    np.testing.assert_allclose(gradient, [0.5, 0, 0.5, 0], atol=1e-9)
    np.testing.assert_allclose(information, np.diag([0.25, 0, 0.25, 1250]), atol=1e-9)


def test_unknown_weather_takes_its_years_value_and_is_noted():
    visits, _ = simulated(side=25)
    whole = by_name(voltine.fit_colonisation(visits, **FORMULAS))
    fit = voltine.fit_colonisation(visits.dropna(), **FORMULAS)
    assert "warmth is unknown in" in fit.reason
    assert (np.abs(by_name(fit)["estimate"] - whole["estimate"]) / whole["se"]).max() < 0.6


@pytest.mark.parametrize("formula", ["~ x + C(a) + I(x^2) + C(b)", "~ C(b)", "~ C(a) * x", "~ b + C(a)"])
def test_factors_get_the_columns_that_formulaic_gives(formula):
    random = np.random.default_rng(1)
    frame = pd.DataFrame({"x": random.random(40), "a": random.integers(3, 7, 40), "b": random.choice([*"qp"], 40)})
    design, matrix = build_design(formula, frame)
    arrays = {name: frame[name].to_numpy() for name in frame}
    columns, found = FormulaColumns.learn(formula, Rows(count=40, years=[], covariate=arrays.get))
    values = dict(zip(found.names, found.matrix.T, strict=True))
    assert columns.names == design.columns
    np.testing.assert_array_equal(np.column_stack([values[name] for name in columns.names]), matrix)
    np.testing.assert_array_equal(columns.values(frame[:2]).T, matrix[:2])


@pytest.mark.parametrize("formula", ["~ C(year) - 1", "~ year", "~ poly(year, 2)"])
def test_a_formula_of_years_alone_fits_as_one_over_every_site_whatever_was_fitted_before(formula):
    for seed, first_year in ((1, 2001), (2, 2001), (1, 2003)):
        visits = simulated(seed)[0].query(f"year >= {first_year}").assign(nothing=0.0)
        found = voltine.fit_colonisation(visits, colonisation=formula)
        expected = voltine.fit_colonisation(visits, colonisation=f"{formula} + nothing")
        pd.testing.assert_frame_equal(found.predict(), expected.predict(), rtol=1e-5)


def test_predictions_follow_the_coefficients():
    visits, _ = simulated()
    fit = voltine.fit_colonisation(visits, colonisation="~ 0 + C(year)", extinction="~ woodland")
    found = by_name(fit)
    predicted = fit.predict(pd.DataFrame({"year": [2004], "woodland": [2.0]})).iloc[0]
    level = found.loc["colonisation:C(year)[2004]"]
    assert predicted["colonisation_upper"] == pytest.approx(expit(level["estimate"] + 1.96 * level["se"]), abs=1e-4)
    assert predicted["extinction"] == pytest.approx(expit(found["estimate"].filter(like="extinction") @ [1, 2]))
    assert len(fit.predict()) == 7 * fit.n_sites
    with pytest.raises(voltine.InputError, match="no level '2008'"):
        fit.predict(pd.DataFrame({"year": [2008], "woodland": [2.0]}))


def test_a_species_that_is_never_lost_is_on_a_boundary_and_gets_no_limits():
    year, site, visit = np.indices((4, 60, 3)).reshape(3, -1)
    detected = (site < 20 + 5 * year) & (visit != site % 3)
    fit = voltine.fit_colonisation(pd.DataFrame({"site": site, "year": year, "detected": detected}))
    assert fit.status == "boundary"
    assert fit.reason == "at the edge of the parameter space: extinction:Intercept"
    assert fit.predict()["extinction_upper"].isna().all()
    yearly = fit.yearly(50)
    assert yearly["extinction_upper"].isna().all()
    assert yearly["colonisation_upper"].notna().sum() == 3


def test_the_years_of_a_gap_cannot_each_have_their_own_rates():
    visits, _ = simulated(side=30, n_years=5)
    fit = voltine.fit_colonisation(visits.query("year != 2003"), colonisation="~ C(year)", extinction="~ C(year)")
    assert fit.status in ("singular", "boundary")
    assert fit.yearly(50).set_index("year")["colonisation_upper"].notna().tolist() == [True, False, False, True, False]


def test_other_starts_rescue_a_poor_one(monkeypatch):
    visits, _ = simulated()
    expected = voltine.fit_colonisation(visits, **FORMULAS).loglik
    monkeypatch.setattr(formula_fit, "rough_logits", lambda *_: dict.fromkeys(NAMES, 6.0))
    assert voltine.fit_colonisation(visits, **FORMULAS).loglik == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (lambda visits: visits.assign(detected=0), "never detected"),
        (lambda visits: visits.query("year == 2001"), "visited in two years"),
        (lambda visits: visits.drop_duplicates(["site", "year"]), "twice in a year"),
    ],
)
def test_too_few_data_is_a_status(change, reason):
    fit = voltine.fit_colonisation(change(simulated(side=5)[0]))
    assert fit.status == "too_few_data"
    assert np.isnan(fit.aic)
    assert fit.parameters().empty
    with pytest.raises(voltine.InputError, match=reason):
        fit.yearly()


@pytest.mark.parametrize(
    ("columns", "formulas", "message"),
    [
        ({"detected": 2}, {}, "must hold 0 or 1"),
        ({"year": lambda rows: rows["year"].replace(2001, 201)}, {}, "not a year"),
        ({}, {"extinction": "~ wind"}, "can enter `detection` only"),
        ({}, {"colonisation": "~ wodland"}, "woodland"),
        ({}, {"colonisation": "~ woodland - 1"}, "must keep its intercept"),
    ],
)
def test_bad_input_is_named(columns, formulas, message):
    with pytest.raises(voltine.InputError, match=message):
        voltine.fit_colonisation(simulated(side=5)[0].assign(**columns), **formulas)


@pytest.mark.reference
@pytest.mark.parametrize("name", [f"fm{number}" for number in range(7)])
def test_the_crossbill_matches_unmarked(shared, name, monkeypatch):
    monkeypatch.setattr(colonisation_contest, "DATA", shared / "data")
    expected = json.loads((shared / "expected" / "colonisation.json").read_text())["models"][name]
    formulas = [
        "~ " + formula.replace("year", "C(year)").replace("date^2", "I(date^2)")
        for formula in expected["formulas"].values()
    ]
    fit = voltine.fit_colonisation(
        colonisation_contest.crossbill_visits(), **dict(zip(FORMULAS, formulas, strict=True))
    )
    found = fit.parameters()
    inside = np.array(list(expected["se"].values())) < 100
    assert fit.status == ("boundary" if name == "fm6" else "ok")
    assert fit.aic == pytest.approx(expected["aic"], abs=0.05)
    np.testing.assert_allclose(
        found["estimate"][inside], np.array([*expected["coefficients"].values()])[inside], atol=0.02
    )
    np.testing.assert_allclose(found["se"][inside], np.array([*expected["se"].values()])[inside], rtol=0.02)
    np.testing.assert_allclose(fit.yearly(0)["occupancy"], expected["smoothed_occupancy"], atol=0.002)
