import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import expit

import voltine
from tests.support import assert_derivatives
from validation import nmixture_tables
from voltine.abundance.nmixture.likelihood import NMixtureLikelihood, Summands

FAMILIES = {"P": "poisson", "NB": "negative_binomial", "ZIP": "zero_inflated"}


def survey(family, sites=800, seed=0):
    random = np.random.default_rng(seed)
    forest, site = random.standard_normal(sites), np.repeat(np.arange(sites), random.integers(1, 6, sites))
    mean, wind = np.exp(1.2 + 0.5 * forest), random.standard_normal(len(site))
    mean *= {
        "poisson": 1,
        "negative_binomial": random.gamma(2, 0.5, sites),
        "zero_inflated": random.random(sites) > 0.3,
    }[family]
    return pd.DataFrame(
        {
            "site": site,
            "count": random.binomial(random.poisson(mean)[site], expit(0.2 - 0.6 * wind)),
            "forest": forest[site],
            "wind": wind,
        }
    )


@pytest.mark.parametrize("family", FAMILIES.values())
def test_both_forms_equal_the_plain_sum_and_have_the_right_derivatives(family):
    table = survey(family, sites=30)
    count, starts = table["count"].to_numpy(float), np.searchsorted(table["site"], np.arange(31))
    x, v = (
        np.column_stack([np.ones(30), table["forest"][starts[:-1]]]),
        np.column_stack([np.ones(len(table)), table["wind"]]),
    )
    theta, n = np.array([1.0, 0.3, -0.4, 0.2, 0.5])[: 4 + (family != "poisson")], np.arange(401)[:, None]
    mean, size = np.exp(x @ theta[:2]), np.exp(0.5)
    prior = {
        "poisson": stats.poisson.pmf(n, mean),
        "negative_binomial": stats.nbinom.pmf(n, size, size / (size + mean)),
        "zero_inflated": expit(-0.5) * stats.poisson.pmf(n, mean) + expit(0.5) * (n == 0),
    }[family]
    plain = np.log(
        (prior * np.multiply.reduceat(stats.binom.pmf(count, n, expit(v @ theta[2:4])), starts[:-1], axis=1)).sum(
            axis=0
        )
    ).sum()
    for upper in (None, 400):
        likelihood = NMixtureLikelihood(family, x, v, count, starts, Summands.of(count, starts, upper))
        assert likelihood(theta[None], None)[0][0] == pytest.approx(plain, abs=1e-8, rel=0)
        assert_derivatives(likelihood, theta)


@pytest.mark.parametrize("family", FAMILIES.values())
def test_simulated_truth_is_recovered_and_an_automatic_k_changes_nothing(family):
    exact, summed = (
        voltine.fit_nmixture(survey(family), family=family, abundance="~ forest", detection="~ wind", form=form)
        for form in ("multivariate", "summed")
    )
    truth = [
        1.2,
        0.5,
        0.2,
        -0.6,
        *{"poisson": [], "negative_binomial": [np.log(2)], "zero_inflated": [np.log(3 / 7)]}[family],
    ]
    table = exact.parameters.head(len(truth))
    assert (np.abs(table["estimate"] - truth) < 3.5 * table["se"]).all()
    assert summed.loglik == pytest.approx(exact.loglik, abs=1e-8, rel=0)
    assert exact.upper is None
    assert summed.upper > 30


@pytest.mark.parametrize(
    "options", [{}, {"form": "summed"}, {"form": "summed", "upper": 200}, {"family": "negative_binomial"}], ids=str
)
def test_an_infinite_estimate_is_never_a_number(options):
    fit = voltine.fit_nmixture(
        pd.DataFrame({"site": np.repeat(range(6), 2), "count": [0, 4, 3, 0, 1, 2, 5, 1, 0, 2, 1, 1]}), **options
    )
    assert fit.status == "unbounded"
    assert fit.covariance_diagnostic < 0
    assert np.isnan([fit.abundance, fit.detection, fit.moment_abundance, *fit.sites["abundance"]]).all()
    assert fit.parameters["parameter"].tolist() == ["lambda_p"]
    assert fit.lambda_p == pytest.approx(20 / 12, rel=1e-4)


def test_the_covariance_diagnostic_foresees_the_infinite_estimates_with_two_visits():
    found = nmixture_tables.simulate(5, 0.25, None, 2, simulations=150)
    assert found["first"][found["infinite"]].all()
    # A negative covariance proves only a local maximum at p = 0, and once in a while a finite one is higher.
    assert (found["first"] & ~found["infinite"]).mean() < 0.02
    assert abs(nmixture_tables.compared("EPD", found["infinite"], 0.167, 1000)["z"]) < 3


def test_no_animals_and_single_visits_get_a_status():
    assert voltine.fit_nmixture(survey("poisson", 20).assign(count=0)).status == "too_few_data"
    single = voltine.fit_nmixture(survey("poisson", 50).drop_duplicates("site"))
    assert single.status != "ok"
    assert np.isnan(single.abundance)


@pytest.mark.reference
@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("model", ["cov", "null"])
def test_mallards_match_unmarked(shared, model, family):
    expected = json.loads((shared / "expected" / "textbook.json").read_text())[f"mallard_{model}_{family}"]
    formulas = {"abundance": "~ length + elev + forest", "detection": "~ ivel + date"} if model == "cov" else {}
    fit = voltine.fit_nmixture(
        pd.read_csv(shared / "data" / "textbook" / "mallard.csv"), family=FAMILIES[family], **formulas
    )
    assert fit.status == "ok"
    assert fit.loglik == pytest.approx(expected["loglik"], abs=0.001)
    np.testing.assert_allclose(fit.parameters["estimate"][:-1], list(expected["coef"].values()), atol=0.01)
    np.testing.assert_allclose(fit.parameters["se"][:-1], list(expected["se"].values()), rtol=0.01)
