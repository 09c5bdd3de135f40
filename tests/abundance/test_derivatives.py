"""Every curve with every family, against finite differences and against the likelihood written out plainly."""

import tracemalloc

import numpy as np
import pytest
from scipy import integrate, optimize, stats
from scipy.special import expit

from tests.support import assert_derivatives, season
from voltine.abundance.counts import Counts
from voltine.abundance.curves.stopover import StopoverShape
from voltine.abundance.families.profiled import Profiled
from voltine.abundance.season.curve_fit import Setup, fit_curve
from voltine.abundance.season.objective import Problem
from voltine.abundance.spec import CountModel

FAMILIES = ["poisson", "negative_binomial", "zero_inflated", "poisson_gamma", "negative_binomial_gamma"]
CURVES = [
    {"curve": "spline"},
    {"broods": 1},
    {"broods": 3, "spread": "per_brood"},
    {"broods": 2, "mu": "~ north", "sigma": "~ north", "weight": "~ north"},
    {"broods": 2, "mu": "~ north", "mu_slopes": "shared"},
    {"curve": "stopover", "broods": 2},
    {"curve": "stopover", "broods": 2, "survival": "~ time + I(time**2) + age + north", "detection": "~ temperature"},
]


def setup_of(**keys):
    model = CountModel(**keys)
    frame = season(sites=8, family="negative_binomial", level=0.3)
    return Setup(model, Counts.from_frame(frame, model.site_covariates, model.visit_covariates))


def somewhere(setup):
    """A sensible point that is not a maximum, where the curve's second derivatives matter."""
    theta = 0.2 * np.random.default_rng(0).standard_normal(len(setup.problem.names))
    levels = {"log_mu1:Intercept": 2.0, "log_gap2:Intercept": 2.0, "log_gap3:Intercept": 1.0, "log_mean": 3.5}
    return theta + [levels.get(name, 0.9 * name.startswith("log_sigma")) for name in setup.problem.names]


@pytest.mark.parametrize("curve", CURVES, ids=str)
@pytest.mark.parametrize("family", FAMILIES)
def test_derivatives_match_finite_differences(family, curve):
    setup = setup_of(family=family, **curve)
    weights = np.array([[1.0, 0, 2, 1, 3, 1, 0, 1]])
    assert_derivatives(setup.problem.objective(weights), somewhere(setup))


def log_probability(family, count, mean, extra):
    if family == "poisson":
        return stats.poisson.logpmf(count, mean)
    if family == "negative_binomial":
        return stats.nbinom.logpmf(count, np.exp(extra), 1 / (1 + mean / np.exp(extra)))
    with np.errstate(divide="ignore"):
        return np.logaddexp(
            np.log(expit(extra)) + stats.poisson.logpmf(count, mean), np.log(expit(-extra) * (count == 0))
        )


@pytest.mark.parametrize("family", FAMILIES[:3])
def test_the_profile_is_the_maximum_over_each_site_of_scipys_likelihood(family):
    setup = setup_of(family=family, broods=2)
    theta, counts = somewhere(setup), setup.counts
    first, gap, sigma = np.exp(theta[:3])
    week, weight = counts.times[counts.time], expit(theta[3])
    curve = weight * stats.norm.pdf(week, first, sigma) + (1 - weight) * stats.norm.pdf(week, first + gap, sigma)
    total = 0
    for rows in (counts.entry == site for site in range(len(counts))):

        def minus(log_n, rows=rows):
            return -log_probability(family, counts.count[rows], np.exp(log_n) * curve[rows], theta[-1]).sum()

        nearest = min(np.linspace(0, 10, 101), key=minus)
        total -= optimize.minimize_scalar(minus, bracket=(nearest - 0.1, nearest, nearest + 0.1)).fun
    assert setup.problem.objective()(theta[None], np.arange(1))[0][0] == pytest.approx(total, abs=1e-7)


def test_sufficient_statistics_give_what_the_general_kernel_does():
    setup = setup_of(broods=2)
    general = Problem(setup.flight.seen, Profiled("poisson", setup.flight.observations()), 8)
    assert type(setup.problem.likelihood).__name__ == "SharedPoisson"
    weights, points = np.random.default_rng(1).poisson(1, (3, 8)).astype(float), np.tile(somewhere(setup), (3, 1))
    for quick, slow in zip(
        *(one.objective(weights)(points, np.arange(3)) for one in (setup.problem, general)), strict=True
    ):
        np.testing.assert_allclose(quick, slow, rtol=1e-9)


@pytest.mark.parametrize("columns", [1, 3])
def test_the_stopover_kernel_matches_the_papers_sum(columns):
    random = np.random.default_rng(2)
    basis, slopes = random.standard_normal((9, 9, columns)), random.standard_normal(columns)
    basis[..., 0] = 1
    phi, beta = expit(basis @ slopes), np.diff([0, *stats.norm.cdf(np.arange(1, 9), 3.3, 2.5), 1])
    plain = [sum(beta[d] * np.prod([phi[m, m - d] for m in range(d, t)]) for d in range(t + 1)) for t in range(9)]
    found = StopoverShape(np.arange(1.0, 10), basis)(np.array([[3.3, np.log(2.5), *slopes]]))[0]
    np.testing.assert_allclose(np.exp(found[0]), plain, rtol=1e-12)


@pytest.mark.parametrize(("shape", "r"), [(0.25, 0.8), (3.0, 0.6), (1.5, 400.0)])
def test_the_negative_binomial_gamma_integral_matches_adaptive_quadrature(shape, r):
    likelihood = setup_of(family="negative_binomial_gamma").problem.likelihood
    count, mean = np.array([0.0, 0, 1, 12, 300]), np.array([0.01, 40, 3, 2, 90])
    found = likelihood.rows(count, np.log(mean)[None], np.log([[1, shape, r]]))[0][0]

    def integrand(x, y, m):
        return stats.nbinom.pmf(y, r, r / (r + m * np.exp(x))) * stats.loggamma.pdf(x + np.log(shape), shape)

    plain = [
        integrate.quad(integrand, -150, 12, args=pair, points=range(-10, 8), limit=200)[0]
        for pair in zip(count, mean, strict=True)
    ]
    np.testing.assert_allclose(found, np.log(plain), atol=1e-6)


def test_a_replicate_is_the_fit_to_the_resampled_sites():
    frame, weights = season(sites=12), np.random.default_rng(3).poisson(1, 12)
    copies = frame.loc[frame.index.repeat(weights[frame["site"].str[1:].astype(int)])]
    copies["site"] += "-" + copies.groupby(level=0).cumcount().astype(str)
    model = CountModel("negative_binomial", broods=2)
    fit, direct = (fit_curve(Setup(model, Counts.from_frame(one)), np.random.default_rng(0)) for one in (frame, copies))
    np.testing.assert_allclose(fit.refit(weights[None].astype(float))[0, :4], direct.estimate.values[:4], atol=1e-4)


@pytest.mark.parametrize("family", FAMILIES[:3])
def test_a_large_block_of_replicates_gives_what_small_ones_do(family):
    counts = Counts.from_frame(season(sites=20, family=family))
    fit = fit_curve(Setup(CountModel(family, broods=2), counts), np.random.default_rng(0))
    weights = np.random.default_rng(4).poisson(1, (60, 20)).astype(float)
    np.testing.assert_allclose(
        fit.refit(weights), np.vstack([fit.refit(few) for few in np.split(weights, 6)]), atol=1e-7
    )


def test_the_memory_of_replicates_does_not_grow_with_the_square_of_the_sites():
    counts = Counts.from_frame(season(sites=3000, means=(12,), weights=(1,), family="negative_binomial"))
    fit = fit_curve(Setup(CountModel("negative_binomial"), counts), np.random.default_rng(0))
    tracemalloc.start()
    try:
        assert np.isfinite(fit.refit(np.random.default_rng(1).poisson(1.0, (30, 3000)).astype(float))).all()
        assert tracemalloc.get_traced_memory()[1] < 8 * 3000**2 / 4
    finally:
        tracemalloc.stop()
