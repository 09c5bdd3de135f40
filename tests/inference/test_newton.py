import numpy as np
import pytest
from scipy.special import digamma, gammaln, polygamma

from voltine.inference.arrays import quantiles
from voltine.inference.estimate import best_estimate
from voltine.inference.newton import Maxima, maximise, one_by_one, penalised
from voltine.inference.special import log_rising
from voltine.inference.trust_region import propose


def rosenbrock(point, row):
    x, y = point
    gradient = np.array([2 * (1 - x) + 400 * x * (y - x * x), -200 * (y - x * x)])
    information = np.array([[2 - 400 * y + 1200 * x * x, -400 * x], [-400 * x, 200]])
    return -((1 - x) ** 2) - 100 * (y - x * x) ** 2, gradient, information


def test_every_start_of_a_block_reaches_the_maximum():
    starts = np.random.default_rng(0).uniform(-3, 3, (50, 2))
    maxima = maximise(one_by_one(rosenbrock), starts)
    assert maxima.converged.all()
    np.testing.assert_allclose(maxima.theta, 1, atol=1e-6)


def test_a_result_does_not_depend_on_the_rest_of_its_block():
    starts = np.random.default_rng(1).uniform(-3, 3, (5, 2))
    together, alone = maximise(one_by_one(rosenbrock), starts), maximise(one_by_one(rosenbrock), starts[3])
    np.testing.assert_array_equal(together.theta[3], alone.theta[0])


def test_a_start_that_would_land_on_a_higher_one_is_merged_with_it():
    def bowl(x, rows):
        return -(x[:, 0] ** 2), -2 * x, np.full((len(x), 1, 1), 2.0)

    maxima = maximise(bowl, np.array([[1.0], [0.5]]), merge=True)
    assert maxima.value.tolist() == [-np.inf, pytest.approx(0)]
    assert maxima.converged.tolist() == [False, True]


@pytest.mark.parametrize(("race", "depth", "finishes"), [(True, 100, False), (True, 10, True), (False, 100, True)])
def test_a_race_gives_up_only_a_start_that_creeps_far_below_a_finished_one(race, depth, finishes):
    def bowl_or_slope(x, row):
        if row == 0:
            return -(x[0] ** 2), -2 * x, np.full((1, 1), 2.0)
        return -depth - np.exp(-x[0]), np.exp(-x), np.exp(-x)[None]

    assert maximise(one_by_one(bowl_or_slope), np.ones((2, 1)), race=race).converged.tolist() == [True, finishes]


def test_the_step_kernel_solves_the_newton_equations():
    random = np.random.default_rng(2)
    root, gradient = random.standard_normal((4, 9, 6)), random.standard_normal((4, 6))
    steps, gains, shifts = propose(gradient, root.mT @ root, np.full(4, 1e9), np.arange(4))
    np.testing.assert_allclose(steps, np.linalg.solve(root.mT @ root, gradient[..., None])[..., 0])
    np.testing.assert_allclose(gains, 0.5 * np.vecdot(steps, gradient))
    assert not shifts.any()


def test_running_out_of_iterations_is_not_convergence():
    estimate = best_estimate(maximise(one_by_one(rosenbrock), np.array([-3.0, -3.0]), iterations=2), "xy")
    assert estimate.status == "not_converged"


def test_a_start_where_the_likelihood_is_not_finite_is_set_aside():
    def logarithm(x, rows):
        return np.log(x[:, 0]) - x[:, 0], 1 / x - 1, 1 / x[:, :, None] ** 2

    maxima = maximise(logarithm, np.array([[-1.0], [9.0]]))
    assert maxima.converged.tolist() == [False, True]
    assert best_estimate(maxima, "x").values == pytest.approx([1])


def test_flat_and_boundary_maxima_are_told_apart():
    def ridge(x, rows):
        total = x.sum(axis=1, keepdims=True)
        return -(total[:, 0] ** 2), np.repeat(-2 * total, 2, axis=1), np.full((len(x), 2, 2), 2.0)

    def slope(x, rows):
        return -np.exp(-x[:, 0]), np.exp(-x), np.exp(-x)[:, :, None]

    assert best_estimate(maximise(ridge, np.array([1.0, 0.5])), "ab").status == "singular"
    assert best_estimate(maximise(slope, np.zeros(1)), "a").status == "boundary"
    assert best_estimate(maximise(penalised(slope, np.eye(1)), np.zeros(1)), "a").values == pytest.approx([0.56714329])


@pytest.mark.parametrize("least", [1.0, 1e-5, 1e-9, 1e-12, 0.0, -1.0])
def test_the_covariance_inverts_the_information_down_to_a_floor(least):
    axes, _ = np.linalg.qr(np.random.default_rng(1).standard_normal((4, 4)))
    curvatures = np.array([least, 2.0, 3.0, 4.0])
    maxima = Maxima(np.zeros((1, 4)), np.zeros(1), ((axes * curvatures) @ axes.T)[None], np.ones(1, bool))
    expected = (axes / np.maximum(curvatures, 1e-10)) @ axes.T
    np.testing.assert_allclose(best_estimate(maxima, "abcd").covariance, expected, rtol=1e-5)


def test_log_rising_matches_gamma_functions_and_reaches_the_poisson_limit():
    counts, size = np.array([0, 1, 7, 400, 401, 50_000]), np.array([0.3, 12.0])
    value, slope, bend = log_rising(counts, size)
    r = size[:, None]
    np.testing.assert_allclose(value, gammaln(counts + r) - gammaln(r) - counts * np.log(r), atol=1e-9)
    np.testing.assert_allclose(slope, r * (digamma(counts + r) - digamma(r)) - counts, atol=1e-9)
    np.testing.assert_allclose(bend, slope + counts + r**2 * (polygamma(1, counts + r) - polygamma(1, r)), atol=1e-9)
    assert log_rising(np.array([50_000]), np.array([1e14]))[:, 0, 0] == pytest.approx(
        np.array([1, -1, 1]) * 1.249975e-5, rel=1e-4
    )
    assert log_rising(np.array([10]), np.array([1e15]))[0, 0, 0] == pytest.approx(45e-15, rel=1e-6, abs=0)


def test_quantiles_match_numpy_with_gaps():
    values = np.random.default_rng(3).standard_normal((200, 7))
    values[values > 1] = np.nan
    np.testing.assert_allclose(quantiles(values), np.nanquantile(values, [0.025, 0.975], axis=0))
