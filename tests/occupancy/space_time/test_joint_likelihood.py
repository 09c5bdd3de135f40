"""The likelihood with a cell effect on detection, and with the recorders' sparse factor."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.special import expit, log_expit, logsumexp
from scipy.stats import norm

from tests.occupancy.space_time.small import assert_index_gradient, maps_at, small
from validation import effort_nuts
from validation.space_time import likelihood_of, simulate
from voltine.occupancy.space_time import fit, occupied
from voltine.occupancy.space_time.cell_integrals import Accuracy
from voltine.occupancy.space_time.fit import FINER

EXACT = Accuracy(nodes=64, modes=48, precision="float64", detection_nodes=31)
FEW_TERMS = ("field", "trend_field", "season")


@pytest.mark.parametrize(
    ("tau", "off"), [(None, ()), (0.8, FEW_TERMS), (0.8, (*FEW_TERMS, "cell_effect", "detection_years"))], ids=str
)
def test_derivatives_match_finite_differences(tau, off):
    likelihood, theta = small(switched_off=off, tau=tau, recorders=True)
    _, gradient, information = likelihood(theta, EXACT)
    of_gradient = replace(EXACT, modes=4)
    steps = 1e-5 * np.eye(len(theta))
    above = [likelihood(theta + step, of_gradient) for step in steps]
    below = [likelihood(theta - step, of_gradient) for step in steps]
    slopes = np.array([up[0] - down[0] for up, down in zip(above, below, strict=True)]) / 2e-5
    curvatures = np.array([down[1] - up[1] for up, down in zip(above, below, strict=True)]) / 2e-5
    n_slots = len(likelihood.model.slots)
    assert len(theta) - n_slots == 7
    np.testing.assert_allclose(gradient, slopes, atol=1e-5)
    np.testing.assert_allclose(information.dense, curvatures[:n_slots, :n_slots], atol=1e-4)
    np.testing.assert_allclose(information.across, curvatures[n_slots:, :n_slots], atol=1e-4)
    np.testing.assert_allclose(information.diagonal, np.diag(curvatures)[n_slots:], atol=1e-4)


def test_the_recorders_information_with_the_fields_matches_finite_differences():
    likelihood, theta = small(tau=0.8, recorders=True)
    n_slots = len(likelihood.model.slots)
    steps = 1e-5 * np.eye(len(theta))[n_slots:]
    curvatures = [likelihood(theta - step, EXACT)[1] - likelihood(theta + step, EXACT)[1] for step in steps]
    np.testing.assert_allclose(likelihood(theta, EXACT)[2].across, np.array(curvatures)[:, :n_slots] / 2e-5, atol=1e-4)


def test_a_few_modes_give_the_errors_that_all_of_them_do(monkeypatch):
    survey = effort_nuts.simulate(1, sites=150)
    few = effort_nuts.fit(survey)
    for module in (fit, occupied):
        monkeypatch.setattr(module, "FINER", replace(FINER, modes=40))
    every = effort_nuts.fit(survey)
    assert not few.index["se"].equals(every.index["se"])
    np.testing.assert_allclose(few.index["se"], every.index["se"], rtol=0.01)
    np.testing.assert_allclose(few.parameters["se"], every.parameters["se"], rtol=0.01)


@pytest.mark.parametrize("tau", [None, 0.8])
def test_the_gradient_of_the_index_matches_finite_differences(tau):
    assert_index_gradient(*small(tau=tau, recorders=True), tolerance=2e-3 if tau is None else 5e-3)


def by_brute_force(model, coefficients, sigma, tau):
    """The log-likelihood and each visited cell's chances, on an even grid of u and v, a visit at a time."""
    histories = model.histories
    cell_years = histories.cell_years
    u = np.linspace(-7 * sigma, 7 * sigma, 301)[:, None]
    v = np.linspace(-7 * tau, 7 * tau, 301)
    log_prior = norm.logpdf(u, scale=sigma) + norm.logpdf(v, scale=tau) + np.log((u[1] - u[0]) * (v[1] - v[0]))
    beta = model.psi.scale.conditional(model.in_slots(coefficients))
    levels = model.p.levels.codes if model.p.levels else None
    rate = np.exp(model.p.at(coefficients).predictors(histories.kind, levels)[:, None] + v)
    of_visit = np.where(histories.detected[:, None], np.log(-np.expm1(-rate)), -rate)
    if_there = np.add.reduceat(of_visit, histories.visit_starts[:-1])
    total = 0.0
    chances = {}
    for cell in cell_years.cells:
        columns = model.psi.cell_columns(np.array([cell])).astype("float64")
        (eta,) = model.psi.logit(beta, model.area.region[cell], columns, model.psi.yearly_columns(np.array([cell])))
        chance = np.broadcast_to(expit(eta[:, None, None] + u), (len(eta), *log_prior.shape)).copy()
        logs = log_prior.copy()
        for row in np.flatnonzero(cell_years.cell == cell):
            year = cell_years.year[row]
            there = log_expit(eta[year] + u) + if_there[row]
            either = there if cell_years.detections[row] else np.logaddexp(there, log_expit(-eta[year] - u))
            chance[year] = np.exp(there - either)
            logs += either
        total += logsumexp(logs)
        chances[cell] = (chance * np.exp(logs - logsumexp(logs))).sum(axis=(1, 2))
    return total, chances


@pytest.mark.parametrize(("sigma", "tau"), [(0.5, 0.1), (2, 0.7), (10, 1.5)])
def test_the_quadrature_matches_brute_force(sigma, tau):
    likelihood, theta = small(sigma, tau=tau, recorders=True)
    value, chances = by_brute_force(likelihood.model, theta, sigma, tau)
    assert likelihood(theta)[0] == pytest.approx(value, abs=0.1)
    assert likelihood(theta, FINER)[0] == pytest.approx(value, abs=0.02)
    np.testing.assert_allclose(maps_at(likelihood, theta).psi[:, list(chances)].T, list(chances.values()), atol=5e-3)


def test_the_quadrature_follows_cells_with_hundreds_of_visits_that_lose_the_species():
    visits, sites, _ = simulate(3, sites=25, years=6, visits=60)
    visits["detected"] &= (visits["site"] % 2 == 0) | (visits["year"] == 2001)
    likelihood = likelihood_of(visits, sites, switched_off=FEW_TERMS, detection_cells=True)
    theta = likelihood.model.constant_at(psi=0.5, p=0.4)
    value, _ = by_brute_force(likelihood.model, theta, sigma=2.0, tau=0.5)
    assert likelihood(theta)[0] == pytest.approx(value, abs=0.02)
