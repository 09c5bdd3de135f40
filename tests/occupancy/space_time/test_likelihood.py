import numpy as np
import pytest
from scipy.special import expit, logsumexp
from scipy.stats import norm

from tests.occupancy.space_time.small import (
    EXACT,
    assert_index_gradient,
    assert_likelihood_derivatives,
    assert_map_errors,
    maps_at,
    small,
)
from voltine.occupancy.space_time.cell_integrals import Accuracy
from voltine.occupancy.space_time.fit import FINER
from voltine.occupancy.space_time.unvisited import MeanPsi


@pytest.mark.parametrize("off", [None, "cell_effect", "field", "walk", "region_walks", "detection_years"])
def test_derivatives_match_finite_differences(off):
    assert_likelihood_derivatives(*small(switched_off=(off,) if off else ()))


def test_a_few_modes_carry_the_information():
    likelihood, theta = small()
    exact = likelihood(theta, EXACT)[2]
    np.testing.assert_allclose(likelihood(theta, FINER)[2], exact, atol=2e-3 * np.abs(exact).max())


def relative_errors(found, expected):
    """Each entry's error, against the curvatures in its row and its column, so that small blocks count too."""
    size = np.sqrt(np.abs(np.diag(expected)) + 1)
    return np.abs(found - expected) / np.outer(size, size)


@pytest.mark.parametrize("sigma", [0.5, 3, 15])
def test_the_default_single_precision_information_is_that_in_double_precision(sigma):
    likelihood, theta = small(sigma)
    double = likelihood(theta, Accuracy(precision="float64"))[2]
    error = relative_errors(likelihood(theta)[2], double).max()
    assert error > 0, "the default is no longer single precision"
    assert error < 1e-5


@pytest.mark.parametrize(("off", "tolerance"), [((), 0.02), (("cell_effect",), 1e-5)])
def test_the_default_information_matches_differences_of_the_default_gradient(off, tolerance):
    """Four modes only approximate the variance of the score over u. Without u, only rounding is left."""
    likelihood, theta = small(switched_off=off)
    steps = 1e-5 * np.eye(len(theta))
    differences = np.array([likelihood(theta - step)[1] - likelihood(theta + step)[1] for step in steps]) / 2e-5
    assert relative_errors(likelihood(theta)[2], differences).max() < tolerance


def by_brute_force(model, theta, sigma):
    """The log-likelihood and each visited cell's chances, on a fine, even grid of u."""
    histories = model.histories
    cell_years = histories.cell_years
    u = np.linspace(-9 * sigma, 9 * sigma, 20_001)
    beta = model.psi.scale.conditional(theta)
    logit_p = model.p.at(theta).predictor[histories.kind]
    missed = np.add.reduceat(-np.logaddexp(0, logit_p), histories.visit_starts[:-1])
    total = logit_p[histories.detected].sum()
    chances = {}
    for cell in cell_years.cells:
        rows = np.flatnonzero(cell_years.cell == cell)
        columns = model.psi.cell_columns(np.array([cell])).astype("float64")
        eta = model.psi.logit(beta, model.area.region[cell], columns, model.psi.yearly_columns(np.array([cell]))).T + u
        years = cell_years.year[rows]
        seen = cell_years.detections[rows, None] > 0
        hidden = eta[years] + missed[rows, None]
        terms = np.where(seen, hidden, np.logaddexp(0, hidden)) - np.logaddexp(0, eta[years])
        logs = terms.sum(axis=0) + norm.logpdf(u, scale=sigma) + np.log(u[1] - u[0])
        eta[years] = np.where(seen, np.inf, hidden)
        total += logsumexp(logs)
        chances[cell] = expit(eta) @ np.exp(logs - logsumexp(logs))
    return total, chances


@pytest.mark.parametrize("level", [0, -4])
@pytest.mark.parametrize("sigma", [0.1, 2, 6, 15, 120])
def test_the_quadrature_matches_brute_force_however_persistent_the_colonies(sigma, level):
    likelihood, drawn = small(sigma)
    slots = likelihood.model.slots
    theta = drawn / max(1, sigma / 15)
    theta[slots["intercept"]] = level
    theta[slots["cell_effect"]] = drawn[slots["cell_effect"]]
    value, chances = by_brute_force(likelihood.model, theta, sigma)
    assert likelihood(theta)[0] == pytest.approx(value, abs=0.01)
    np.testing.assert_allclose(maps_at(likelihood, theta).psi[:, list(chances)].T, list(chances.values()), atol=5e-3)


@pytest.mark.parametrize("sigma", [0, 1.4, 1.6, 40])
def test_the_mean_over_cell_effects_is_the_integral(sigma):
    eta = np.array([[-3, -0.4, 1.0]]) * max(sigma, 1)
    standard = np.linspace(-9, 9, 20_001)
    psi = expit(eta.T + sigma * standard)
    weights = norm.pdf(standard) * 18 / 20_000
    found = MeanPsi.of(sigma)(eta)
    np.testing.assert_allclose(found.mean[0], psi @ weights, rtol=2e-3)
    np.testing.assert_allclose(found.slope[0], psi * (1 - psi) @ weights, rtol=2e-3)
    np.testing.assert_allclose(found.deviation[0] ** 2, psi**2 @ weights - (psi @ weights) ** 2, atol=1e-4)


def test_the_gradient_of_the_index_matches_finite_differences():
    assert_index_gradient(*small())


def test_the_errors_of_maps_and_changes_match_draws_of_the_coefficients():
    assert_map_errors(*small(switched_off=("cell_effect",)))
