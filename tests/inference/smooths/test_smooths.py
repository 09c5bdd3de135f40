import numpy as np
import pytest
from scipy import optimize, stats

from voltine.inference.smooths.bases import spline_basis, walk_basis
from voltine.inference.smooths.laplace import fit_smooths
from voltine.inference.smooths.penalties import Penalty
from voltine.inference.smooths.spatial import SpatialBasis


def normal(columns, data):
    return lambda theta: (
        -0.5 * ((data - columns @ theta) ** 2).sum(),
        columns.T @ (data - columns @ theta),
        columns.T @ columns,
    )


def test_the_deviations_maximise_the_exact_posterior_of_a_normal_model():
    random, times = np.random.default_rng(1), np.arange(60)
    walk, groups = walk_basis(times), np.eye(12)[times % 12]
    data = walk @ random.normal(0, 0.8, 59) + groups @ random.normal(0, 2, 12) + random.standard_normal(60)
    penalties = [Penalty("walk", 59, scale=0.2), Penalty("groups", 12, scale=1.0)]
    fit = fit_smooths(normal(np.hstack([walk, groups]), data), penalties, np.zeros(71))

    def exact(logs):
        covariance = np.eye(60) + np.exp(2 * logs[0]) * walk @ walk.T + np.exp(2 * logs[1]) * groups @ groups.T
        prior = stats.halfcauchy.logpdf(np.exp(logs), scale=[0.2, 1]) + logs
        return -stats.multivariate_normal.logpdf(data, cov=covariance) - prior.sum()

    assert fit.converged
    np.testing.assert_allclose(np.log(fit.deviations), optimize.minimize(exact, [0, 0]).x, atol=0.02)


def test_draws_carry_the_uncertainty_of_a_deviation():
    data, tried = np.array([1.5, -0.5, 2.5, -2.0]), np.exp(np.linspace(-6, 4, 2000))
    fit = fit_smooths(normal(np.eye(4), data), [Penalty("effects", 4, scale=1.0)], np.zeros(4))
    weight = stats.norm.pdf(data, scale=np.hypot(1, tried)[:, None]).prod(axis=1) * tried / (1 + tried**2)
    weight, kept = weight / weight.sum(), tried**2 / (1 + tried**2)
    variance = weight @ (kept + (kept * data[2]) ** 2) - (weight @ kept * data[2]) ** 2
    draws, _ = fit.draws(40_000, np.random.default_rng(1))
    assert draws[:, 2].var() == pytest.approx(variance, rel=0.05)
    assert variance > 1.3 * fit.covariance[2, 2]


def test_a_spline_follows_two_broods():
    week = np.arange(1, 27.0)
    curve = np.log(0.02 + stats.norm.pdf(week, 8, 2.5) + stats.norm.pdf(week, 19, 2.5))
    basis = spline_basis(week, 12)
    np.testing.assert_allclose(basis @ np.linalg.lstsq(basis, curve)[0], curve - curve.mean(), atol=0.1)


@pytest.mark.parametrize("scale", [1e-3, 1e4])
def test_a_field_follows_the_size_of_its_area_and_ignores_the_order_of_points(scale):
    points = np.random.default_rng(1).random((3000, 2)) * [1, 2]
    one, other = SpatialBasis.of(points, 600), SpatialBasis.of(scale * points[::-1] + 7 * scale, 600)
    columns, others = one.at(points[:50]), other.at(scale * points[:50] + 7 * scale)
    assert 80 < len(one) <= 100
    np.testing.assert_allclose(columns @ columns.T, others @ others.T, atol=1e-3)


def test_too_few_places_or_one_point_give_no_field():
    assert SpatialBasis.of(np.random.default_rng(1).random((100, 2)), 20) is None
    assert SpatialBasis.of(np.ones((100, 2)), 100) is None
