"""The presence-only and Bayesian models, and the diagnostics."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import expit

import voltine
from tests.support import assert_derivatives
from validation.bayesian import simulate
from voltine.inference.newton import one_by_one
from voltine.occupancy.diagnostics import morans_i, roc_curve
from voltine.occupancy.likelihood import OccupancyLikelihood
from voltine.occupancy.presence import PresenceLikelihood
from voltine.occupancy.site_effects import Tallies


def test_presence_only_derivatives_match_finite_differences():
    random = np.random.default_rng(0)
    likelihood, weights = (
        PresenceLikelihood(random.standard_normal((3, 20)), random.standard_normal((3, 200))),
        random.random(20),
    )
    assert_derivatives(one_by_one(lambda theta, row: likelihood(theta, weights)), np.array([0.3, -1, 0.5]))


def test_presence_only_recovers_simulated_truth():
    random = np.random.default_rng(1)
    warmth = random.standard_normal(40_000)
    cells = pd.DataFrame({"warmth": warmth, "present": random.random(40_000) < 0.2 * expit(-1 + 2 * warmth)})
    table = voltine.fit_presence_only(cells, psi="~ warmth").parameters()
    assert (np.abs(table["estimate"] - [-1, 2]) < np.minimum(3 * table["se"], 0.4)).all()


@pytest.mark.reference
def test_wrens_match_maxlike(shared):
    expected, cells = (
        json.loads((shared / "expected" / "textbook.json").read_text())["wren"],
        pd.read_csv(shared / "data" / "textbook" / "wren.csv.gz"),
    )
    fit = voltine.fit_presence_only(cells, psi="~ " + " + ".join(f"{name} + I({name}^2)" for name in cells.columns[:6]))
    assert (fit.status, fit.loglik) == ("ok", pytest.approx(expected["loglik"], abs=0.001))
    np.testing.assert_allclose(fit.parameters()["estimate"].sort_values(), sorted(expected["coef"].values()), atol=0.01)


def test_the_bayesian_likelihood_and_its_gradient_are_the_classical_ones():
    import jax

    visits, random = simulate(sites=30, years=3)[0].sort_values(["year", "site"]), np.random.default_rng(2)
    year, site, length = visits["year"].to_numpy() - 1, visits["site"].to_numpy() - 1, visits["list_length"].to_numpy()
    tallies, starts = (
        Tallies.of(year, site, visits["detected"].to_numpy(float), length),
        np.flatnonzero(np.diff(year * 30 + site, prepend=-1)),
    )
    psi_columns = np.hstack([np.eye(3)[year[starts]], np.eye(30)[site[starts]]]).T
    classical = OccupancyLikelihood(
        psi_columns,
        np.array([length * 0 + 1, np.log(length)]),
        np.append(starts, len(year)),
        visits["detected"].to_numpy(),
    )
    theta = random.standard_normal(35)
    value, gradient = jax.value_and_grad(
        lambda t: tallies.loglik(t[:3], t[3:33], (t[33] + t[34] * tallies.log_lengths) * np.ones((3, 1)))
    )(theta)
    right = classical(theta, np.ones(len(starts)))
    np.testing.assert_allclose([value, *gradient], [right[0], *right[1]], atol=1e-3)


def test_the_bayesian_model_recovers_simulated_truth_and_agrees_with_jags():
    visits, truth = simulate()
    fit = voltine.fit_bayesian_occupancy(visits, warmup=300, samples=400)
    assert fit.status == "ok"
    assert (np.abs(fit.index["index"] - truth) < 3.5 * fit.index["se"]).all()
    found = fit.parameters.set_index("parameter").loc[["k", "sigma_u"]]
    assert (np.abs(found["estimate"] - [1, 1.5]) < 3.5 * found["se"]).all()
    # Posterior means from `python -m validation.bayesian jags`, whose Monte Carlo errors are about 0.002.
    np.testing.assert_allclose(fit.index["index"], [0.252, 0.351, 0.467, 0.542, 0.589, 0.617], atol=0.008)
    assert fit.fits["lower"][0] < 100 * (truth[-1] / truth[0] - 1) < fit.fits["upper"][0]


def test_auc_is_the_mann_whitney_statistic_even_with_ties():
    random = np.random.default_rng(3)
    seen = random.random(200) < 0.4
    score = np.round(seen + random.standard_normal(200))
    false, true = roc_curve(score, seen)
    assert np.trapezoid(true, false) == pytest.approx(
        stats.mannwhitneyu(score[seen], score[~seen]).statistic / seen.sum() / (~seen).sum()
    )


def test_morans_i_has_its_nominal_level_and_finds_a_gradient():
    random = np.random.default_rng(4)
    points = random.random((300, 2))
    null = [morans_i(random.standard_normal(300), points)[1] for _ in range(300)]
    assert stats.kstest(null, "uniform").pvalue > 0.01
    assert morans_i(points[:, 0], points) == pytest.approx((1, 0), abs=0.03)


def test_diagnostics_notice_a_missing_spatial_covariate():
    random = np.random.default_rng(5)
    sites = pd.DataFrame(
        {"site": range(800), "x": random.random(800), "y": random.random(800), "noise": random.random(800)}
    )
    occupied = np.repeat(random.random(800) < expit(8 * sites["x"] - 4), 4)
    visits = pd.DataFrame(
        {"site": np.repeat(range(800), 4), "detected": occupied.to_numpy() & (random.random(3200) < 0.6)}
    )
    right, wrong = (voltine.fit_occupancy(visits, sites, psi=psi).diagnostics(("x", "y")) for psi in ("~ x", "~ noise"))
    assert right["auc"] > 0.85 > 0.56 > wrong["auc"]
    assert wrong["morans_p"] < 1e-6 < 0.01 < right["morans_p"]
