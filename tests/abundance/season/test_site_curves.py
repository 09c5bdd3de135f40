"""The quick paths for curves that differ among sites, against finite differences and against the general path."""

import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import voltine
from tests.support import assert_derivatives, season, series
from voltine.abundance.counts import Counts
from voltine.abundance.families.poisson import SharedPoisson
from voltine.abundance.season.curve_fit import Setup, fit_curve
from voltine.abundance.season.replicates import climb, climb_sparingly
from voltine.abundance.season.site_by_site import SiteBySite
from voltine.abundance.season.site_curves.likelihood import SiteLikelihood
from voltine.abundance.season.site_curves.tiles import LANES, exponential, logarithm
from voltine.abundance.spec import CountModel

N_SITES = LANES + 9
"""One full tile, and part of another."""

MIXTURES = [
    {"mu": "~ north"},
    {"broods": 2, "mu": "~ north"},
    {"broods": 2, "mu": "~ north", "mu_slopes": "shared"},
    {"broods": 2, "sigma": "~ north", "weight": "~ north"},
    {"broods": 3, "spread": "per_brood", "mu": "~ north + habitat", "sigma": "~ north", "weight": "~ habitat"},
    {"broods": 2, "mu": "~ year * north"},
]
OTHERS = [
    {"curve": "stopover", "mu": "~ north"},
    {"curve": "stopover", "family": "negative_binomial", "broods": 2, "mu": "~ north", "weight": "~ habitat"},
    {"curve": "stopover", "broods": 2, "spread": "per_brood", "sigma": "~ north", "survival": "~ time + north"},
    {"family": "zero_inflated", "broods": 2, "mu": "~ year * north", "mu_slopes": "shared"},
]
QUICK_CASES = [
    *(
        (keys | {"family": family}, effort, SiteLikelihood)
        for keys in MIXTURES
        for family in ("poisson", "negative_binomial")
        for effort in (None, "minutes")
    ),
    *((keys, None, SiteBySite) for keys in OTHERS),
]


def awkward_counts(n_years=1):
    """Counts with a factor, uneven effort, some second visits in a week, and a site that was walked once."""
    random = np.random.default_rng(5)
    years = dict.fromkeys(range(2001, 2001 + n_years), 0.3)
    frame = series(years, sites=N_SITES, means=(9, 18), weights=(0.4, 0.6), family="negative_binomial", slope=0.05)
    frame = frame[frame["site"] != "s000"]
    again = frame.sample(frac=0.1, random_state=1)
    once = pd.DataFrame({"site": ["s000"], "year": 2001, "week": 9, "count": 3, "north": 0.1, "temperature": 15.0})
    frame = pd.concat([frame, again.assign(count=random.poisson(again["count"])), once], ignore_index=True)
    frame["habitat"] = np.array(["down", "fen", "wood"])[frame["site"].str[1:].astype(int) % 3]
    frame["north"] += 0.01 * (frame["year"] - 2001)
    return frame.assign(minutes=random.choice([20.0, 30.0, 45.0], len(frame)))


def setup_of(keys, effort=None):
    model = CountModel(**keys)
    frame = awkward_counts(n_years=2 if "year" in model.site_covariates else 1)
    return Setup(model, Counts.from_frame(frame, model.site_covariates, model.visit_covariates, effort=effort))


def points_of(setup, number=3):
    """Sensible points that are not maxima, where the curve's second derivatives matter."""
    levels = {"log_mu1:Intercept": 2.2, "log_gap2:Intercept": 2.0, "log_gap3:Intercept": 1.0}
    names = setup.problem.names
    centre = [levels.get(name, 0.9 * (name.startswith("log_sigma") and name.endswith("Intercept"))) for name in names]
    return centre + 0.05 * np.random.default_rng(0).standard_normal((number, len(names)))


def weights_of(setup, number=3):
    return np.random.default_rng(1).poisson(1, (number, setup.problem.n_groups)).astype(float)


def by_the_general_path(setup, theta, weights):
    return replace(setup.problem, by_site=None).objective(weights)(theta, np.arange(len(theta)))


def assert_same_derivatives(found, expected):
    for part, wanted in zip(found, expected, strict=True):
        np.testing.assert_allclose(part, wanted, rtol=1e-7, atol=1e-7 * np.abs(wanted).max())


def plain_coverage(flight, theta):
    """The coverage from the log values that come with the derivatives."""
    seen = np.exp(flight.seen.evaluate(theta[:, : len(flight.seen.names)]).log_value)
    curves = np.exp(flight.season.evaluate(theta[:, : len(flight.season.names)]).log_value)
    whole = curves.reshape(len(theta), -1, len(flight.counts.times))[:, :, flight.counts.is_covered].sum(axis=2)
    return flight.observations().sums(seen[:, flight.cell]) / whole[:, flight.profile]


@pytest.mark.parametrize(("keys", "effort", "kind"), QUICK_CASES, ids=str)
def test_the_quick_derivatives_are_the_general_ones(keys, effort, kind):
    setup = setup_of(keys, effort)
    theta = points_of(setup)
    weights = weights_of(setup)
    weights[1] = 1
    quick = setup.problem.by_site
    assert isinstance(quick, kind)
    assert_same_derivatives(quick.derivatives(theta, weights), by_the_general_path(setup, theta, weights))
    summed = [np.tensordot(weights, part, 1) for part in quick.of_each_site(theta[0])]
    assert_same_derivatives(summed, by_the_general_path(setup, theta[[0, 0, 0]], weights))


@pytest.mark.parametrize(("keys", "effort"), [case[:2] for case in QUICK_CASES], ids=str)
def test_the_quick_derivatives_match_finite_differences(keys, effort):
    setup = setup_of(keys, effort)
    weights = weights_of(setup)
    assert_derivatives(lambda theta, rows: setup.problem.by_site.derivatives(theta, weights[rows]), points_of(setup)[0])


@pytest.mark.parametrize("effort", [None, "minutes"])
@pytest.mark.parametrize(
    "keys", [*MIXTURES, *OTHERS, {"mu": "~ habitat"}, {"mu": "~ north", "detection": "~ temperature"}], ids=str
)
def test_coverage_is_the_visited_share_of_the_covered_weeks(keys, effort):
    setup = setup_of(keys, effort)
    counts = replace(setup.counts, covered_times=(setup.counts.times > 6) & (setup.counts.times < 20))
    flight = setup.layout.over(counts)
    theta = points_of(setup)
    np.testing.assert_allclose(flight.coverage(theta), plain_coverage(flight, theta), rtol=1e-11)


@pytest.mark.parametrize("family", ["poisson", "negative_binomial"])
@pytest.mark.parametrize(
    ("mean", "sigma"), [(12, 0.05), (12, 0.25), (13, 0.4), (24, 0.68), (24, 0.75), (90, 2.5), (300, 40), (1e-3, 1e5)]
)
def test_an_extreme_curve_gets_the_general_paths_numbers(family, mean, sigma):
    setup = setup_of({"family": family, "mu": "~ north"})
    theta = points_of(setup)
    theta[1, :3] = np.log(mean), 0.01, np.log(sigma)
    weights = weights_of(setup)
    with np.errstate(all="ignore"):
        found = setup.problem.objective(weights)(theta, np.arange(3))
        expected = by_the_general_path(setup, theta, weights)
        coverage = plain_coverage(setup.flight, theta)
    for part, wanted in zip(found, expected, strict=True):
        np.testing.assert_allclose(part, wanted, rtol=1e-5, atol=1e-4)
    np.testing.assert_allclose(setup.flight.coverage(theta), coverage, rtol=1e-9, atol=1e-290)


def test_a_narrow_brood_far_from_the_first_week_stays_within_the_kernels_range():
    frame = season(sites=N_SITES, means=(23,), weights=(1,), sigma=0.5)
    setup = Setup(CountModel(mu="~ north"), Counts.from_frame(frame, ["north"]))
    theta = np.array([[np.log(23), 0.005, np.log(0.55)]])
    weights = weights_of(setup, 1)
    assert_same_derivatives(
        setup.problem.by_site.derivatives(theta, weights), by_the_general_path(setup, theta, weights)
    )


def test_a_few_sites_with_curves_of_their_own_get_what_sufficient_statistics_give():
    setup = Setup(CountModel(broods=2, mu="~ north"), Counts.from_frame(season(sites=6), ["north"]))
    theta = points_of(setup)
    weights = weights_of(setup)
    assert isinstance(setup.problem.likelihood, SharedPoisson)
    assert_same_derivatives(
        setup.problem.by_site.derivatives(theta, weights), by_the_general_path(setup, theta, weights)
    )


def test_a_replicate_without_a_curve_has_no_coverage_and_leaves_the_others_alone():
    setup = setup_of(MIXTURES[1])
    theta = points_of(setup)
    expected = setup.flight.coverage(theta)
    theta[1] = np.nan
    expected[1] = np.nan
    np.testing.assert_array_equal(setup.flight.coverage(theta), expected)


@pytest.mark.parametrize("keys", [{}, {"family": "negative_binomial"}, {"family": "zero_inflated"}], ids=str)
def test_replicates_end_within_a_fiftieth_of_their_spread_of_the_maximum(keys):
    frame = season(sites=40, slope=0.05, family=keys.get("family", "poisson"))
    setup = Setup(CountModel(broods=2, mu="~ north", **keys), Counts.from_frame(frame, ["north"]))
    fit = fit_curve(setup, np.random.default_rng(0))
    weights = weights_of(setup, 50)
    weights[7] = 0
    found = fit.refit(weights)
    expected = replace(setup.problem, by_site=None).refit(fit.estimate.values, weights)
    spread = np.nanstd(expected, axis=0)
    assert np.isnan(found[7]).all()
    np.testing.assert_allclose(found / spread, expected / spread, rtol=0, atol=0.02)


@pytest.mark.parametrize("family", ["poisson", "negative_binomial", "zero_inflated"])
def test_a_replicate_does_not_depend_on_its_block_or_its_worker(family):
    frame = season(sites=30, slope=0.05, family=family)
    setup = Setup(CountModel(family, broods=2, mu="~ north"), Counts.from_frame(frame, ["north"]))
    fit = fit_curve(setup, np.random.default_rng(0))
    weights = weights_of(setup, 24)
    sent = pickle.loads(pickle.dumps(fit))
    np.testing.assert_array_equal(sent.refit(weights), fit.refit(weights))
    np.testing.assert_allclose(np.vstack([fit.refit(few) for few in np.split(weights, 6)]), fit.refit(weights), 1e-7)


def test_the_order_of_the_rows_changes_nothing():
    frame = series({2001: 1, 2002: 2}, sites=30, slope=0.05)
    shuffled = frame.sample(frac=1, random_state=0)
    first, second = (voltine.abundance_index(one, mu="~ north", replicates=20) for one in (frame, shuffled))
    np.testing.assert_array_equal(first.replicates, second.replicates)


def test_a_replicate_that_full_steps_cannot_finish_goes_to_the_trust_region():
    tops = np.array([[0.1], [30.0], [np.nan], [-0.6]])

    def hills(theta, rows):
        away = theta - tops[rows]
        return -np.log(np.cosh(away[:, 0])), -np.tanh(away), np.cosh(away[:, :, None]) ** -2.0

    start = np.zeros((4, 1))
    found = climb_sparingly(hills, start)
    np.testing.assert_allclose(found, tops, atol=1e-4)
    np.testing.assert_array_equal(found[1], climb(hills, start)[1])


@pytest.mark.parametrize("x", [-690.0, -40.0, -0.3, 0.0, 0.4, 37.0, 640.0])
def test_the_exponential_and_the_logarithm_hold_on_both_sides(x):
    assert exponential(np.float64(x)) == pytest.approx(np.exp(x), rel=1e-12, abs=0)
    assert logarithm(np.exp(x), np.exp(-x)) == pytest.approx(x, rel=1e-13, abs=1e-15)
