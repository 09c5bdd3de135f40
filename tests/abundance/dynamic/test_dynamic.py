import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import voltine
from tests.support import assert_derivatives, draw_counts, series
from voltine.abundance.counts import Counts
from voltine.abundance.dynamic.design import chain_of
from voltine.abundance.dynamic.spec import dynamic_model

FIRST, SECOND = np.array([2.0, 1.2, 3.0, 0.8, 1.5]), np.array([0.4, 0.9, 0.3, 1.4, 1.0])
WARMTH = np.array([0.0, 1.0, -1.0, 0.5, -0.5])


def two_broods(curve, family="poisson", sites=40, north_slope=0.0):
    """Broods at weeks 7 and 17. With a stopover curve they survive with 0.4 and 0.6."""
    random, week = np.random.default_rng(0), np.arange(1, 27)
    shapes = [norm.pdf(week, mean, 1.8) for mean in (7, 17)]
    if curve == "stopover":
        entries = [np.diff([0, *norm.cdf(week[:-1], mean, 1.3), 1]) for mean in (7, 17)]
        shapes = [np.convolve(entry, phi ** (week - 1))[:26] for entry, phi in zip(entries, (0.4, 0.6), strict=True)]
    north, size, parts = np.linspace(-1.7, 1.7, sites), random.lognormal(5, 0.5, sites), []
    for year, (first, second) in enumerate(zip(FIRST, SECOND, strict=True)):
        count = draw_counts(np.outer(size, shapes[0] + first * shapes[1]), family, random)
        site, time = np.nonzero(random.random(count.shape) > 0.3)
        parts.append(
            pd.DataFrame(
                {
                    "site": site,
                    "year": year,
                    "week": week[time],
                    "count": count[site, time],
                    "north": north[site],
                    "warmth": WARMTH[year],
                }
            )
        )
        size = size * first * second * np.exp(north_slope * north)
    return pd.concat(parts)


def assert_near(fit, quantity, brood, truth):
    rows = fit.estimates.query("quantity == @quantity and brood == @brood")
    assert (np.abs(rows["estimate"] - truth) < 3.5 * rows["se"]).all()
    np.testing.assert_allclose(rows["estimate"], truth, rtol=0.3)


@pytest.mark.parametrize("family", ["poisson", "negative_binomial", "zero_inflated"])
@pytest.mark.parametrize("curve", ["mixture", "stopover"])
def test_two_broods_recover_their_productivities_and_survival(curve, family):
    fit = voltine.fit_dynamic(two_broods(curve, family), curve=curve, broods=2, family=family)
    assert fit.status == "ok"
    assert_near(fit, "productivity", 1, FIRST)
    assert_near(fit, "productivity", 2, SECOND[:-1])
    assert_near(fit, "mu", 2, 17)
    if curve == "stopover":
        assert_near(fit, "phi", 1, 0.4)
        assert_near(fit, "life_expectancy", 2, 2.5)


@pytest.mark.parametrize("curve", ["mixture", "stopover"])
def test_derivatives_match_finite_differences(curve):
    counts = two_broods(curve, sites=5)
    model = dynamic_model(
        "negative_binomial",
        curve,
        2,
        productivity=["~ C(year)", "~ north + warmth"],
        mu="~ north",
        sigma="~ 1",
        survival="~ 1",
    )
    problem = chain_of(model, Counts.from_frame(counts), counts).problem
    levels = [2.0 * (name in ("log_mu1:Intercept", "log_gap2:Intercept")) + ("sigma" in name) for name in problem.names]
    assert_derivatives(problem.objective(), levels + 0.1 * np.random.default_rng(0).standard_normal(len(levels)))


def test_a_site_covariate_acts_on_productivity_even_through_unwalked_years():
    counts = two_broods("mixture", north_slope=0.2).query("not (year == 2 and site % 2 == 0)")
    fit = voltine.fit_dynamic(counts, broods=2, productivity=["~ C(year)", "~ C(year) + north"], replicates=30)
    slope = fit.parameters.set_index("parameter").loc["log_rho2:north"]
    assert slope["estimate"] == pytest.approx(0.2 * np.linspace(-1.7, 1.7, 40).std(), abs=3 * slope["se"])
    assert fit.index["index"].between(fit.index["lower"], fit.index["upper"]).all()
    assert fit.fits["n_replicates"][0] == 30


def test_years_without_visits_or_without_butterflies_do_not_break_the_chain():
    fit = voltine.fit_dynamic(series({1: 1.0, 2: 2.0, 4: 0.5, 5: 0.0, 6: 3.0}), mu="~ C(year)")
    assert fit.status == "ok"
    np.testing.assert_allclose(fit.index["growth"], [1, 2, np.nan, 0.5, np.nan, 3], rtol=0.06)
    assert fit.estimates.query("quantity == 'productivity'")["year"].tolist() == [1]


def test_one_year_is_too_few():
    assert voltine.fit_dynamic(series({1: 1.0})).status == "too_few_data"
