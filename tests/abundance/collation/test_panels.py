"""Trend models, site weights and trends by a kind of site."""

import numpy as np
import pandas as pd
import pytest

import voltine
from tests.abundance.config_support import national_trend
from tests.support import assert_derivatives
from validation.count_designs import Population
from voltine.abundance.collation.trend_terms import WeightedCounts
from voltine.abundance.collation.year_effects import Collation


def totals(log_means, seed=0, counted=0.7):
    """Return Poisson totals from their log means on (site, year), with some missed."""
    random = np.random.default_rng(seed)
    site, year = np.nonzero(random.random(log_means.shape) < counted)
    sizes = random.normal(0, 0.3, len(log_means))
    count = random.poisson(np.exp(log_means[site, year] + sizes[site]))
    return pd.DataFrame({"site": site, "year": 2000 + year, "count": count})


def two_habitats():
    """Of 500 sites, 400 are on steady reserves. The other 100 stand for 16 times as much land each, and halve."""
    is_farm = np.arange(500) >= 400
    counts = totals(6 + np.outer(is_farm, np.linspace(0, np.log(0.5), 10)))
    on_farm = is_farm[counts["site"]]
    return counts.assign(habitat=np.where(on_farm, "farm", "reserve"), area=np.where(on_farm, 16, 1))


def test_a_trend_has_the_derivatives_of_finite_differences():
    counts = totals(np.full((10, 6), 2.0))
    site, year = counts["site"].to_numpy(), counts["year"].to_numpy() - 2000
    random = np.random.default_rng(1)
    objective = WeightedCounts(
        collation=Collation.of(site, year, np.ones(len(site), bool), 6),
        totals=counts["count"].to_numpy(float)[None],
        exposure=random.uniform(0.5, 1, (1, len(site))),
        weights=random.uniform(0.5, 2, 10),
        is_known=np.ones(6, bool),
    ).objective(random.standard_normal((6, 3)), dispersion=2.0)
    assert_derivatives(objective, np.array([0.2, -0.1, 0.3]))


@pytest.mark.parametrize("trend", ["auto", "linear"])
def test_a_rotation_gets_every_year_and_its_true_trend(trend):
    scheme = Population(n_sites=400, n_years=15, slope=-0.07, year_sd=0).annual_totals(rotation=5)
    result = voltine.abundance_index(scheme.counts, trend=trend, replicates=100)
    assert result.design["design"].tolist() == ["annual totals in rotating panels"]
    assert np.abs(scheme.errors(result.index)).max() < 0.05
    found = national_trend(result)
    assert found["lower"] < 100 * np.expm1(-0.07 * 14) < found["upper"]


def test_free_years_in_a_rotation_are_warned_of():
    counts = Population(n_sites=100).annual_totals(rotation=4).counts
    (warning,) = voltine.abundance_index(counts, replicates=0).design_warnings
    assert "`abundance.trend: smooth`" in warning


def test_a_line_that_evens_out_good_and_bad_years_gets_no_more_verdicts_for_it():
    verdicts = []
    for seed in range(30):
        result = voltine.abundance_index(Population(seed=seed).annual_totals(3).counts, trend="linear", replicates=50)
        verdicts.append(national_trend(result)["verdict"] in ("increase", "decline"))
    assert sum(verdicts) <= 4


@pytest.mark.parametrize("changepoints", [[2006], "auto"])
def test_a_changepoint_is_fitted_or_found(changepoints):
    line = np.where(np.arange(14) < 6, 0.08, -0.1) * (np.arange(14) - 6)
    counts = totals(np.tile(5 + line, (80, 1)), counted=0.4)
    result = voltine.abundance_index(counts, trend="linear", changepoints=changepoints, replicates=0)
    assert result.design["changepoints"].tolist() == ["2006"]
    np.testing.assert_allclose(np.diff(np.log(result.index["model_index"])), np.diff(line), atol=0.015)


@pytest.mark.parametrize(
    "keywords", [{"trend": "linear"}, {"trend": "smooth"}, {"trend": "linear", "changepoints": "auto"}]
)
@pytest.mark.parametrize("last_year", [2001, 2005])
def test_a_species_that_vanishes_falls_to_nothing(keywords, last_year):
    counts = Population(n_sites=45, n_years=10).annual_totals(3).counts
    counts["count"] *= counts["year"] <= last_year
    result = voltine.abundance_index(counts, replicates=50, **keywords)
    index = result.index.set_index("year")
    assert index["relative_index"][2010] < 5
    assert np.isfinite(index[["index", "index_lower", "index_upper"]]).all(axis=None)
    assert national_trend(result)["percent_change"] < -90


def test_a_straight_line_gets_no_changepoint():
    counts = totals(np.tile(3 - 0.05 * np.arange(14), (80, 1)))
    result = voltine.abundance_index(counts, trend="linear", changepoints="auto", replicates=0)
    assert result.design["changepoints"].tolist() == [""]


@pytest.mark.parametrize(
    "keywords", [{}, {"trend": "smooth"}, {"trend_by": "habitat"}, {"trend": "linear", "trend_by": "habitat"}]
)
def test_site_weights_give_the_change_of_the_land(keywords):
    result = voltine.abundance_index(two_habitats(), site_weights="area", replicates=50, **keywords)
    assert national_trend(result)["percent_change"] == pytest.approx(-40, abs=4)


def test_each_habitat_has_its_own_trend():
    index = voltine.abundance_index(two_habitats(), trend="linear", trend_by="habitat", replicates=0).index
    last = index.query("year == 2009").set_index("region")["relative_index"]
    assert last.to_dict() == pytest.approx({"national": 90, "farm": 50, "reserve": 100}, abs=5)


@pytest.mark.parametrize("seed", range(3))
def test_equal_weights_change_no_index(seed):
    counts = Population(seed=seed).annual_totals().counts.sample(frac=0.7, random_state=seed).assign(area=7.5)
    weighted = voltine.abundance_index(counts, site_weights="area", replicates=20).index
    plain = voltine.abundance_index(counts, replicates=20).index
    np.testing.assert_allclose(weighted[["index", "lower", "upper"]], plain[["index", "lower", "upper"]], rtol=1e-3)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"changepoints": [2004]}, "Only a linear trend has changepoints"),
        ({"trend": "linear", "changepoints": [4]}, "the counts run from 2000 to 2009"),
        ({"site_weights": "year"}, "'year' changes within the site"),
    ],
)
def test_a_faulty_trend_model_is_refused(keywords, message):
    with pytest.raises(voltine.InputError, match=message):
        voltine.abundance_index(two_habitats(), **keywords)
