import numpy as np
import pandas as pd
import pytest
from scipy import linalg

import voltine
from validation.space_time import MODEL, against_nuts, simulate

TERMS = ("walk", "region_walks", "field", "trend_field", "cell_effect", "detection_years", "season")


def national(fit):
    return fit.index.query("region == 'national'")


def trend(fit, region):
    rows = fit.index["region"] == region
    return voltine.fit_trends(fit.index[rows], fit.replicates[:, rows]).iloc[0]


def test_simulated_truth_is_recovered():
    visits, sites, occupied = simulate(1, sites=1500)
    fit = voltine.fit_space_time(visits, sites, **MODEL)
    found = fit.parameters.set_index("parameter").loc[["psi:wood", "p:effort", "sd:cell_effect"]]
    assert (np.abs(found["estimate"] - [1, 0.7, 2]) < 3 * found["se"]).all()
    assert (found["se"] < 0.15).all()
    np.testing.assert_allclose(national(fit)["index"], occupied.mean(axis=0), atol=0.03)
    np.testing.assert_allclose(fit.predict().groupby("year")["psi"].mean(), national(fit)["index"], atol=1e-4)
    assert fit.change().groupby(sites["region"])["change"].mean().diff()["W"] > 0.15


def test_intervals_cover_the_occupied_share():
    covered = []
    for seed in range(30):
        visits, sites, occupied = simulate(seed, sites=250, visits=1)
        index = national(voltine.fit_space_time(visits, sites, **MODEL))
        truth = occupied[visits["site"].unique()].mean(axis=0)
        covered += list((index["lower"] <= truth + 1e-6) & (truth - 1e-6 <= index["upper"]))
    assert 0.9 <= np.mean(covered) <= 0.99


@pytest.mark.slow
def test_the_posterior_agrees_with_nuts():
    found = against_nuts(200, 400, sites=120, years=5, visits=2.5)
    assert found["gap"].abs().max() < 0.6
    assert found["ratio"].between(0.75, 1.3).all()


def test_a_species_that_dies_out_is_followed_to_zero():
    visits, sites, _ = simulate(1, years=14)
    visits.loc[visits["year"] > 2007, "detected"] = False
    fit = voltine.fit_space_time(visits, sites, **MODEL)
    last = national(fit).iloc[-1]
    assert last["status"] == "ok"
    assert last["lower"] == 0
    assert last["upper"] < 0.05
    whole = trend(fit, "national")
    assert whole["last_year"] == 2014
    assert whole["category"] == "steep decline"
    assert whole["percent_change"] < -85


def test_recording_that_spreads_into_empty_land_makes_no_trend():
    random, side = np.random.default_rng(1), np.arange(30)
    sites = pd.DataFrame({"site": range(900), "x": np.tile(side, 30), "y": np.repeat(side, 30)})
    occupied = (sites["y"] < 15) & (random.random(900) < 0.6)
    visits = pd.concat(
        sites[sites["y"] < 12 + 2 * year].sample(700, replace=True, random_state=year).assign(year=year)
        for year in range(10)
    )
    visits["detected"] = occupied[visits["site"]].to_numpy() & (random.random(len(visits)) < 0.5)
    fit = voltine.fit_space_time(visits, coordinates=("x", "y"))
    assert trend(fit, "national")["category"] == "stable"
    np.testing.assert_allclose(national(fit)["index"], occupied[visits["site"].unique()].mean(), atol=0.02)
    assert fit.predict().query("site >= 600")["psi"].mean() < 0.02


def test_unvisited_land_is_undetermined_and_its_region_has_no_category():
    visits, sites, _ = simulate(1)
    island = sites.head(40).assign(site=range(1000, 1040), x=lambda rows: rows["x"] + 2, region="Island")
    fit = voltine.fit_space_time(visits, pd.concat([sites, island]), **MODEL)
    assert fit.predict().groupby(fit.predict()["site"] >= 1000)["undetermined"].mean().tolist() == [0, 1]
    assert set(fit.index.query("region == 'Island'")["status"]) == {"too_few_sites"}
    of_island = trend(fit, "Island")
    assert of_island["status"] == "too_few_sites"
    assert of_island["category"] == "not assessed"


def test_row_order_names_and_units_do_not_matter():
    visits, sites, _ = simulate(1)
    other = sites.assign(wood=1000 + 50 * sites["wood"], x=1000 * sites["x"], y=1000 * sites["y"])
    fits = [voltine.fit_space_time(*tables, **MODEL) for tables in ((visits, sites), (visits[::-1], other[::-1]))]
    np.testing.assert_allclose(fits[0].index["index"], fits[1].index["index"], atol=1e-4)
    slopes = [fit.parameters.set_index("parameter")["estimate"]["psi:wood"] for fit in fits]
    assert slopes[0] == pytest.approx(50 * slopes[1], rel=1e-3)


@pytest.mark.parametrize("off", [*((term,) for term in TERMS), TERMS], ids=str)
def test_each_term_can_be_switched_off(off):
    visits, sites, occupied = simulate(1, sites=150)
    full, fit = (voltine.fit_space_time(visits, sites, **MODEL, **dict.fromkeys(terms, False)) for terms in ((), off))
    assert set(fit.parameters["parameter"]) < set(full.parameters["parameter"])
    assert national(fit)["index"].mean() == pytest.approx(occupied.mean(), abs=0.05)


@pytest.mark.parametrize(
    ("change", "status", "reason"),
    [
        (lambda visits: visits.query("year == 2003"), "ok", "there is one year"),
        (lambda visits: visits.query("site < 14"), "ok", "too few located cells"),
        (lambda visits: visits.assign(detected=False), "too_few_data", "fewer than 5 cells"),
        (lambda visits: visits.assign(detected=visits["site"] < 3), "too_few_data", "fewer than 5 cells"),
        (lambda visits: visits.assign(detected=True), "too_few_data", "no non-detections"),
        (lambda visits: visits.drop_duplicates(["site", "year"]), "too_few_data", "visited twice in a year"),
        (lambda visits: visits.assign(detected=~visits.duplicated("site")), "too_few_data", "detected twice"),
    ],
)
def test_awkward_data_give_a_status_and_a_reason(change, status, reason):
    visits, sites, _ = simulate(1, sites=100, visits=3)
    fit = voltine.fit_space_time(change(visits), sites, **MODEL)
    assert fit.status == status
    assert reason in fit.reason
    assert set(national(fit)["index"].notna()) == {status == "ok"}


def test_a_species_that_is_never_missed_where_it_lives_is_fitted_without_a_note():
    visits, sites, _ = simulate(1, sites=100, visits=3)
    visits = visits.assign(detected=visits["site"] % 2 == 0)
    fit = voltine.fit_space_time(visits, sites, **MODEL)
    assert fit.status == "ok"
    assert fit.reason == ""
    share_occupied = visits.groupby("site")["detected"].first().mean()
    np.testing.assert_allclose(national(fit)["index"], share_occupied, atol=0.02)


def test_a_fit_that_breaks_down_has_a_status_and_no_map(monkeypatch):
    def broken(*_, **__):
        raise linalg.LinAlgError("not positive definite")

    monkeypatch.setattr(linalg, "cholesky", broken)
    fit = voltine.fit_space_time(simulate(1, sites=50)[0])
    assert fit.status == "not_converged"
    assert fit.index["index"].isna().all()
    with pytest.raises(voltine.InputError, match="not_converged"):
        fit.predict()


@pytest.mark.parametrize(
    ("change", "keywords", "message"),
    [
        ({"detected": 2}, {}, "0 or 1"),
        ({"year": 2001.5}, {}, "whole numbers"),
        ({}, {"psi": "~ effort"}, "changes within a site and year"),
        ({}, {"psi": "~ forest"}, "not a covariate"),
        ({}, {"coordinates": ("east", "north")}, "needs a column 'east'"),
        ({"x": np.nan, "y": 1}, {"coordinates": ("x", "y")}, "no coordinates"),
        ({"region": "national"}, {"regions": "region"}, "No region may be called"),
    ],
)
def test_bad_input_names_its_cause(change, keywords, message):
    with pytest.raises(voltine.InputError, match=message):
        voltine.fit_space_time(simulate(1, sites=30)[0].assign(**change), **keywords)


@pytest.mark.reference
def test_the_vireo_matches_spoccupancy(shared):
    visits = pd.read_csv(shared / "data" / "hubbard_brook" / "red_eyed_vireo.csv.gz")
    by_site = visits.groupby("site")["elevation"].first()
    for name, values in {"elevation": by_site, "day": visits["day"], "tod": visits["tod"]}.items():
        visits[name] = (visits[name] - values.mean()) / values.std()
    fit = voltine.fit_space_time(
        visits, psi="~ elevation + I(elevation**2)", detection="~ day + I(day**2) + tod", detection_years=False
    )
    found = fit.parameters.set_index("parameter")["estimate"]
    assert found["psi:elevation"] == pytest.approx(-1.61, abs=0.13 / 2)
    assert found["psi:I(elevation ** 2)"] == pytest.approx(-0.69, abs=0.10 / 2)
    assert found["sd:cell_effect"] ** 2 == pytest.approx(2.79, abs=0.46 / 2)
    assert found["p:Intercept"] == pytest.approx(0.215, abs=0.042 / 2)
