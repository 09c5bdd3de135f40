"""A factor that is eliminated must give what it gives as part of a dense model."""

import numpy as np
import pytest

from voltine.inference.smooths.bordered import Bordered, BorderedFit
from voltine.inference.smooths.laplace import first_deviations, fit_smooths, settle
from voltine.inference.smooths.penalties import Penalty

N_LEVELS = 200


def both_fits(*, estimated):
    """A normal regression with one factor, whose information among the levels is diagonal."""
    random = np.random.default_rng(1)
    level = random.integers(0, N_LEVELS, 1500)
    columns = np.column_stack([np.ones(1500), random.standard_normal((1500, 2)), np.eye(N_LEVELS)[level]])
    observed = columns @ np.append([1, 2, -1], random.normal(0, 0.8, N_LEVELS)) + random.standard_normal(1500)
    penalties = (Penalty("dense", 3, scale=3.0, estimated=False), Penalty("levels", N_LEVELS, 0.5, estimated))
    information = columns.T @ columns
    bordered = Bordered(information[:3, :3], information[3:, :3], np.diag(information)[3:])

    def normal(theta, held=information):
        residuals = observed - columns @ theta
        return -0.5 * residuals @ residuals, residuals @ columns, held

    start = np.zeros(3 + N_LEVELS)
    first = BorderedFit(penalties, first_deviations(penalties), start, *normal(start, bordered))
    return fit_smooths(normal, penalties, start), settle(first, lambda theta: normal(theta, bordered))


def test_the_mode_and_the_covariance_are_those_of_the_dense_fit():
    dense, bordered = both_fits(estimated=False)
    assert bordered.converged
    np.testing.assert_allclose(bordered.mode, dense.mode, atol=1e-9)
    np.testing.assert_allclose(bordered.reduced.covariance, dense.covariance[:3, :3], atol=1e-12)

    gradients = np.random.default_rng(2).standard_normal((4, 3 + N_LEVELS))
    of_levels = gradients[:, 3:]
    through = gradients[:, :3] + bordered.through_dense(of_levels)
    found = through @ bordered.reduced.covariance @ through.T + bordered.own_covariance(of_levels)
    np.testing.assert_allclose(found, gradients @ dense.covariance @ gradients.T, atol=1e-9)
    assert bordered.freedom == pytest.approx(dense.freedom, abs=1)


def test_the_deviation_is_that_of_the_dense_fit():
    dense, bordered = both_fits(estimated=True)
    assert bordered.deviations[-1] == pytest.approx(dense.deviations[-1], rel=0.01)
    assert bordered.deviations[-1] == pytest.approx(0.8, abs=0.1)
