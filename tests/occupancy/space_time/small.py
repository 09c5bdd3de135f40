"""A small space-time model, and checks of its derivatives."""

import numpy as np
import pandas as pd
from scipy.special import logit

from tests.support import assert_derivatives
from validation.space_time import likelihood_of, simulate
from voltine.inference.newton import one_by_one
from voltine.occupancy.space_time.cell_integrals import Accuracy
from voltine.occupancy.space_time.effort_columns import with_recorders, with_sources
from voltine.occupancy.space_time.maps import draw_maps
from voltine.occupancy.space_time.occupied import IndexMasks, count_occupied
from voltine.occupancy.space_time.posterior import Posterior
from voltine.occupancy.space_time.terms.cell_effect import LARGEST_SIGMA, TYPICAL_SIGMA
from voltine.occupancy.space_time.terms.detection_cells import LARGEST_TAU, TYPICAL_TAU

EXACT = Accuracy(nodes=128, modes=40, precision="float64")
EVERYWHERE = IndexMasks(np.ones((60, 1), bool), np.ones((60, 1), bool))


def small(sigma=3.0, switched_off=(), *, tau=None, recorders=False):
    """Return a likelihood and some coefficients. With `tau`, cells have an effect on detection too.

    Ten of the sites are unvisited, one is in no region, a year is missing and `rain` changes with the year. Visits have
    a `recorder`, unless that is unknown, and with `recorders` the model has their effects, learning and two sources.
    """
    visits, sites, _ = simulate(2, sites=60, years=6)
    visits["recorder"] = np.random.default_rng(2).choice(np.array([*"ABCDEFG", None]), len(visits))
    if recorders:
        visits["source"] = np.random.default_rng(3).choice(["app", "club"], len(visits))
        visits = with_recorders(with_sources(visits, "source", ()), "recorder", learning=True)
    sites.loc[0, "region"] = None
    sites = sites.merge(pd.DataFrame({"year": range(2001, 2007)}), how="cross")
    sites["rain"] = np.random.default_rng(1).standard_normal(len(sites))
    visits = visits.query("site < 50 and year != 2003")
    likelihood = likelihood_of(visits, sites, "~ wood + rain", switched_off, detection_cells=tau is not None)
    slots = likelihood.model.slots
    theta = np.random.default_rng(3).normal(0, 0.3, sum(prior.size for prior in likelihood.model.penalties))
    if "cell_effect" not in switched_off:
        theta[slots["cell_effect"]] = logit(sigma / LARGEST_SIGMA) - logit(TYPICAL_SIGMA / LARGEST_SIGMA)
    if tau is not None:
        theta[slots["detection_cells"]] = logit(tau / LARGEST_TAU) - logit(TYPICAL_TAU / LARGEST_TAU)
    return likelihood, theta


def assert_likelihood_derivatives(likelihood, theta):
    assert_derivatives(one_by_one(lambda point, _: likelihood(point, EXACT)), theta)


def assert_index_gradient(likelihood, theta, tolerance=2e-3):
    def expected(point):
        return count_occupied(likelihood, point, EVERYWHERE)[0].expected

    model = likelihood.model
    occupied = count_occupied(likelihood, theta, EVERYWHERE)[0]
    in_slots = model.own_gradients(model.in_slots(theta), occupied.gradient)
    found = np.hstack([in_slots, occupied.level_gradient.toarray()])
    differences = [(expected(theta + step) - expected(theta - step)) / 0.02 for step in 0.01 * np.eye(len(theta))]
    np.testing.assert_allclose(found, np.transpose(differences), atol=tolerance * np.abs(found).max())


def maps_at(likelihood, theta, covariance=None, periods=()):
    n_slots = len(likelihood.model.slots)
    covariance = np.zeros((n_slots, n_slots)) if covariance is None else covariance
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
