import numpy as np
import pytest
from scipy.interpolate import RBFInterpolator

from voltine.covariates.thin_plate import TooFewPoints, fit_thin_plate
from voltine.errors import InputError


def surface(x, y):
    return np.sin(x / 120_000) + np.cos(y / 150_000)


def scattered(n, noise=0.1, seed=1):
    rng = np.random.default_rng(seed)
    x, y = rng.uniform(0, 600_000, (2, n))
    return x, y, surface(x, y) + rng.normal(0, noise, n)


def scipy_spline(x, y, values, smoothing):
    return RBFInterpolator(np.column_stack([x, y]), values, kernel="thin_plate_spline", smoothing=smoothing)


def test_recovers_a_surface_more_closely_than_its_noise():
    spline = fit_thin_plate(*scattered(300))
    x, y, truth = scattered(1000, noise=0, seed=2)
    assert np.sqrt(np.mean((spline.predict(x, y) - truth) ** 2)) < 0.06
    assert spline.loo_rmse == pytest.approx(0.1, rel=0.2)


def test_reproduces_a_plane_and_a_linear_term_beyond_the_points():
    x, y, _ = scattered(20)
    height = np.random.default_rng(3).uniform(0, 900, 20)
    spline = fit_thin_plate(x, y, 3 + x / 1e5 - y / 2e5 - 0.006 * height, height)
    np.testing.assert_allclose(spline.predict(2 * x, y, height[::-1]), 3 + 2 * x / 1e5 - y / 2e5 - 0.006 * height[::-1])
    with pytest.raises(InputError, match="linear"):
        spline.predict(x, y)


def test_agrees_with_scipy_at_the_same_smoothing():
    points = scattered(60)
    spline, (x, y, _) = fit_thin_plate(*points), scattered(20_000, seed=2)
    expected = scipy_spline(*points, spline.smoothing)(np.column_stack([x, y]))
    np.testing.assert_allclose(spline.predict(x, y), expected, atol=1e-8)


def test_leave_one_out_error_equals_refitting_without_each_point():
    x, y, values = scattered(30)
    spline = fit_thin_plate(x, y, values)
    errors = [
        scipy_spline(x[keep], y[keep], values[keep], spline.smoothing)([[x[i], y[i]]])[0] - values[i]
        for i, keep in enumerate(~np.eye(30, dtype=bool))
    ]
    assert spline.loo_rmse == pytest.approx(np.sqrt(np.mean(np.square(errors))), rel=1e-8)


def test_smoothing_minimises_gcv_and_df_is_the_smoothers_trace():
    x, y, values = scattered(50, noise=0.3)
    spline = fit_thin_plate(x, y, values)
    smoothers = [scipy_spline(x, y, np.eye(50), spline.smoothing * k)(np.column_stack([x, y])) for k in (0.95, 1, 1.05)]
    gcv = [np.sum((values - smoother @ values) ** 2) / (50 - np.trace(smoother)) ** 2 for smoother in smoothers]
    assert np.argmin(gcv) == 1
    assert spline.effective_df == pytest.approx(np.trace(smoothers[1]))


def test_coincident_points_are_averaged():
    x, y, values = scattered(25)
    doubled = fit_thin_plate(np.append(x, x[0]), np.append(y, y[0]), np.r_[values[0] - 1, values[1:], values[0] + 1])
    assert doubled.n_points == 25
    np.testing.assert_allclose(doubled.predict(x, y), fit_thin_plate(x, y, values).predict(x, y), atol=1e-6)


def test_the_fewest_points_and_constant_values_give_a_flat_surface():
    x, y, _ = scattered(5)
    np.testing.assert_allclose(fit_thin_plate(x, y, np.full(5, 7.0)).predict(y, x), 7)


def test_unusable_points_are_refused():
    x, y, values = scattered(10)
    with pytest.raises(TooFewPoints, match="at least 5"):
        fit_thin_plate(x[:4], y[:4], values[:4])
    with pytest.raises(TooFewPoints, match="one line"):
        fit_thin_plate(x, 2 * x + 5, values)
    with pytest.raises(TooFewPoints, match="constant"):
        fit_thin_plate(x, y, values, np.full(10, 30.1))
    with pytest.raises(InputError, match="finite"):
        fit_thin_plate(x, y, values * np.nan)
