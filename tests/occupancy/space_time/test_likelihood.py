import numpy as np
import pandas as pd
import pytest
from scipy.special import expit, logit, logsumexp
from scipy.stats import norm

from tests.support import assert_derivatives
from validation.space_time import likelihood_of, simulate
from voltine.inference.newton import one_by_one
from voltine.occupancy.space_time.fit import FINER, Posterior
from voltine.occupancy.space_time.indices import IndexMasks, count_occupied
from voltine.occupancy.space_time.layout import LARGEST_SIGMA, TYPICAL_SIGMA
from voltine.occupancy.space_time.likelihood import Accuracy
from voltine.occupancy.space_time.maps import draw_maps
from voltine.occupancy.space_time.unvisited import MeanPsi

EXACT = Accuracy(nodes=128, modes=40, precision="float64")
EVERYWHERE = IndexMasks(np.ones((60, 1), bool), np.ones((60, 1), bool))


def small(sigma=3.0, **terms):
    """Ten of the sites are unvisited, one is in no region, a year is missing and `rain` changes with the year."""
    visits, sites, _ = simulate(2, sites=60, years=6)
    sites.loc[0, "region"] = None
    sites = sites.merge(pd.DataFrame({"year": range(2001, 2007)}), how="cross")
    sites["rain"] = np.random.default_rng(1).standard_normal(len(sites))
    likelihood = likelihood_of(visits.query("site < 50 and year != 2003"), sites, "~ wood + rain", **terms)
    theta = np.random.default_rng(3).normal(0, 0.3, len(likelihood.layout))
    if likelihood.layout.terms.cell_effect:
        theta[-1] = logit(sigma / LARGEST_SIGMA) - logit(TYPICAL_SIGMA / LARGEST_SIGMA)
    return likelihood, theta


@pytest.mark.parametrize("off", [None, "cell_effect", "field", "walk", "region_walks", "detection_years"])
def test_derivatives_match_finite_differences(off):
    likelihood, theta = small(**({off: False} if off else {}))
    assert_derivatives(one_by_one(lambda point, _: likelihood(point, EXACT)), theta)


def test_a_few_modes_carry_the_information():
    likelihood, theta = small()
    exact = likelihood(theta, EXACT)[2]
    np.testing.assert_allclose(likelihood(theta, FINER)[2], exact, atol=2e-3 * np.abs(exact).max())


def by_brute_force(likelihood, theta, sigma):
    """The log-likelihood and each visited cell's chances, on a fine, even grid of u."""
    area, histories, u = likelihood.area, likelihood.histories, np.linspace(-9 * sigma, 9 * sigma, 20_001)
    logit_p, cell_years, chances = likelihood.logit_p(theta), histories.cell_years, {}
    missed, total = histories.visits @ -np.logaddexp(0, logit_p), histories.detections @ logit_p
    for cell in cell_years.cells:
        rows, beta = np.flatnonzero(cell_years.cell == cell), likelihood.layout.conditional(theta)
        columns, yearly = area.columns(np.array([cell])).astype(float), area.covariates.yearly[[cell]]
        eta = likelihood.local.logit(beta, area.region[cell], columns, yearly).T + u
        years, seen = cell_years.year[rows], cell_years.detections[rows, None] > 0
        hidden = eta[years] + missed[rows, None]
        terms = np.where(seen, hidden, np.logaddexp(0, hidden)) - np.logaddexp(0, eta[years])
        logs = terms.sum(axis=0) + norm.logpdf(u, scale=sigma) + np.log(u[1] - u[0])
        eta[years] = np.where(seen, np.inf, hidden)
        total, chances[cell] = total + logsumexp(logs), expit(eta) @ np.exp(logs - logsumexp(logs))
    return total, chances


@pytest.mark.parametrize("level", [0, -4])
@pytest.mark.parametrize("sigma", [0.1, 2, 6, 15, 120])
def test_the_quadrature_matches_brute_force_however_persistent_the_colonies(sigma, level):
    likelihood, theta = small(sigma)
    theta[0], theta[1:-1] = level, theta[1:-1] / max(1, sigma / 15)
    value, chances = by_brute_force(likelihood, theta, sigma)
    assert likelihood(theta)[0] == pytest.approx(value, abs=0.01)
    maps = draw_maps(likelihood.area, posterior_at(likelihood, theta, np.zeros((len(theta),) * 2)), [], None)
    np.testing.assert_allclose(maps.psi[:, list(chances)].T, list(chances.values()), atol=5e-3)


@pytest.mark.parametrize("sigma", [0, 1.4, 1.6, 40])
def test_the_mean_over_cell_effects_is_the_integral(sigma):
    eta, u = np.array([[-3, -0.4, 1.0]]) * max(sigma, 1), sigma * np.linspace(-9, 9, 20_001)
    psi = expit(eta.T + u)
    weights = norm.pdf(np.linspace(-9, 9, 20_001)) * 18 / 20_000
    mean, slope, deviation, _ = MeanPsi.of(sigma)(eta)[:, 0]
    np.testing.assert_allclose([mean, slope], [psi @ weights, psi * (1 - psi) @ weights], rtol=2e-3)
    np.testing.assert_allclose(deviation**2, psi**2 @ weights - (psi @ weights) ** 2, atol=1e-4)


def test_the_gradient_of_the_index_matches_finite_differences():
    likelihood, theta = small()
    found = likelihood.layout.marginal_gradients(theta, count_occupied(likelihood, theta, EVERYWHERE)[0].gradient)
    ahead, behind = (
        np.array(
            [count_occupied(likelihood, point, EVERYWHERE)[0].expected for point in theta + step * np.eye(len(theta))]
        )
        for step in (0.01, -0.01)
    )
    np.testing.assert_allclose(found, (ahead - behind).T / 0.02, atol=2e-3 * np.abs(found).max())


def posterior_at(likelihood, theta, covariance):
    histories = likelihood.histories
    missed = histories.visits @ likelihood.visit_terms(theta)[:, 0]
    return Posterior(likelihood.layout, theta, covariance.astype(np.float32), histories.cell_years, missed)


def test_the_errors_of_maps_and_changes_match_draws_of_the_coefficients():
    likelihood, theta = small(cell_effect=False)
    random, area = np.random.default_rng(1), likelihood.area
    root = random.normal(0, 0.003, (len(theta), len(theta)))
    maps = draw_maps(area, posterior_at(likelihood, theta, root @ root.T), [(2001, 2006)], None)
    moved = [draw_maps(area, posterior_at(likelihood, theta + step, 0 * root), [], None).psi for step in root.T]
    shifts = (np.array(moved) - maps.psi)[:, :, 50:]
    np.testing.assert_allclose(maps.se[:, 50:], np.linalg.norm(shifts, axis=0), rtol=0.03)
    change, _, upper = maps.change[:, 0, 50:]
    np.testing.assert_allclose(change, (maps.psi[-1] - maps.psi[0])[50:], atol=1e-6)
    np.testing.assert_allclose(upper - change, 1.96 * np.linalg.norm(shifts[:, -1] - shifts[:, 0], axis=0), rtol=0.03)
