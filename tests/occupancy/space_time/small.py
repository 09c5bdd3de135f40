"""A small space-time model, and checks of its derivatives."""

import numpy as np
import pandas as pd
from scipy.special import logit

from tests.support import assert_derivatives
from validation.space_time import likelihood_of, simulate
from voltine.inference.newton import one_by_one
from voltine.occupancy.space_time.cell_integrals import Accuracy
from voltine.occupancy.space_time.maps import draw_maps
from voltine.occupancy.space_time.occupied import IndexMasks, count_occupied
from voltine.occupancy.space_time.posterior import Posterior
from voltine.occupancy.space_time.terms.cell_effect import LARGEST_SIGMA, TYPICAL_SIGMA

EXACT = Accuracy(nodes=128, modes=40, precision="float64")
EVERYWHERE = IndexMasks(np.ones((60, 1), bool), np.ones((60, 1), bool))


def small(sigma=3.0, switched_off=()):
    """Return a likelihood and some coefficients.

    Ten of the sites are unvisited, one is in no region, a year is missing and `rain` changes with the year. Visits have
    a `recorder`, unless that is unknown.
    """
    visits, sites, _ = simulate(2, sites=60, years=6)
    visits["recorder"] = np.random.default_rng(2).choice(np.array([*"ABCDEFG", None]), len(visits))
    sites.loc[0, "region"] = None
    sites = sites.merge(pd.DataFrame({"year": range(2001, 2007)}), how="cross")
    sites["rain"] = np.random.default_rng(1).standard_normal(len(sites))
    likelihood = likelihood_of(visits.query("site < 50 and year != 2003"), sites, "~ wood + rain", switched_off)
    slots = likelihood.model.slots
    theta = np.random.default_rng(3).normal(0, 0.3, len(slots))
    if "cell_effect" not in switched_off:
        theta[slots["cell_effect"]] = logit(sigma / LARGEST_SIGMA) - logit(TYPICAL_SIGMA / LARGEST_SIGMA)
    return likelihood, theta


def assert_likelihood_derivatives(likelihood, theta):
    assert_derivatives(one_by_one(lambda point, _: likelihood(point, EXACT)), theta)


def assert_index_gradient(likelihood, theta):
    def expected(point):
        return count_occupied(likelihood, point, EVERYWHERE)[0].expected

    conditional = count_occupied(likelihood, theta, EVERYWHERE)[0].gradient
    found = likelihood.model.psi.scale.marginal_gradients(theta, conditional)
    differences = [(expected(theta + step) - expected(theta - step)) / 0.02 for step in 0.01 * np.eye(len(theta))]
    np.testing.assert_allclose(found, np.transpose(differences), atol=2e-3 * np.abs(found).max())


def maps_at(likelihood, theta, covariance=None, periods=()):
    covariance = np.zeros((len(theta), len(theta))) if covariance is None else covariance
    return draw_maps(likelihood.model.area, Posterior.of(likelihood.model, theta, covariance), periods, None)


def assert_map_errors(likelihood, theta):
    """The errors of the unvisited cells' maps and changes must match draws. The model must have no cell effect."""
    root = np.random.default_rng(1).normal(0, 0.003, (len(theta), len(theta)))
    maps = maps_at(likelihood, theta, root @ root.T, [(2001, 2006)])
    moved = [maps_at(likelihood, theta + step).psi for step in root.T]
    shifts = (np.array(moved) - maps.psi)[:, :, 50:]
    np.testing.assert_allclose(maps.se[:, 50:], np.linalg.norm(shifts, axis=0), rtol=0.03)
    change, _, upper = maps.change[:, 0, 50:]
    np.testing.assert_allclose(change, (maps.psi[-1] - maps.psi[0])[50:], atol=1e-6)
    np.testing.assert_allclose(upper - change, 1.96 * np.linalg.norm(shifts[:, -1] - shifts[:, 0], axis=0), rtol=0.03)
