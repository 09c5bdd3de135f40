"""The workflow's model of colonisation and extinction: what it takes over, its derivatives and its maps."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.special import logit

from tests.occupancy.space_time.small import small
from tests.support import assert_derivatives
from voltine.inference.newton import one_by_one
from voltine.inference.smooths.laplace import fit_smooths
from voltine.occupancy.colonisation import fit as fitting
from voltine.occupancy.colonisation import pieces
from voltine.occupancy.colonisation.likelihood import Likelihood
from voltine.occupancy.colonisation.maps import Maps
from voltine.occupancy.colonisation.model import Model
from voltine.occupancy.colonisation.result import MapInputs
from voltine.occupancy.colonisation.searches import Searches
from voltine.occupancy.colonisation.spec import ColonisationSettings
from voltine.occupancy.space_time.detection_nodes import prior_nodes
from voltine.occupancy.space_time.posterior import Posterior

YEARS = np.arange(2001, 2007)
NO_YEAR_EFFECTS = pd.DataFrame({"parameter": [], "estimate": [], "year": []})


def posterior_at(likelihood, theta):
    return Posterior.of(likelihood.model, theta, np.zeros((1, 1)))


@pytest.fixture(scope="module")
def case():
    """Return areas, searches, a model and coefficients. 2003 has no visits, and `rain` changes with the year."""
    space_time, theta = small(tau=0.7, recorders=True)
    area = space_time.model.area
    yearly = np.random.default_rng(1).standard_normal((len(area), len(YEARS), 1))
    area = replace(area, years=YEARS, covariates=replace(area.covariates, yearly=yearly))
    areas = dict.fromkeys(ColonisationSettings().formulas, area)
    model = Model.of(areas, fields=True)
    searches = Searches.of(posterior_at(space_time, theta), NO_YEAR_EFFECTS, YEARS)
    return areas, searches, model, np.random.default_rng(2).normal(0, 0.3, len(model.slots))


@pytest.mark.parametrize("tau", [None, 0.7])
def test_searches_keep_each_visits_chance_under_either_link(tau):
    likelihood, theta = small(tau=tau, recorders=True)
    histories = likelihood.model.histories
    log_missed = likelihood.model.p.at(theta).misses(histories.kind, likelihood.model.p.levels.codes).log_chance
    searches = Searches.of(posterior_at(likelihood, theta), NO_YEAR_EFFECTS, YEARS)
    of_misses = np.add.reduceat(log_missed * ~histories.detected, histories.visit_starts[:-1])
    np.testing.assert_allclose(searches.found_rate, -log_missed[histories.detected], rtol=1e-5)
    np.testing.assert_allclose(searches.missed_rate, -of_misses, rtol=1e-4, atol=1e-5)
    assert np.unique(searches.year).tolist() == [0, 1, 3, 4, 5]


def test_searches_lose_the_year_effects_of_detection():
    likelihood, theta = small(tau=0.7)
    own = likelihood.model.slots["detection_years"]
    effects = pd.DataFrame({"parameter": "p:year", "estimate": theta[own], "year": likelihood.model.area.years})
    searches = Searches.of(posterior_at(likelihood, theta), effects, YEARS)
    theta[own] = 0
    without = Searches.of(posterior_at(likelihood, theta), NO_YEAR_EFFECTS, YEARS)
    np.testing.assert_allclose(searches.found_rate, without.found_rate, rtol=1e-5)
    np.testing.assert_allclose(searches.missed_rate, without.missed_rate, rtol=1e-4, atol=1e-5)


def test_derivatives_match_differences(case, monkeypatch):
    _, searches, model, theta = case
    monkeypatch.setattr(pieces, "_REACH", 7.0)
    monkeypatch.setattr(pieces, "_STEP", 0.6)
    likelihood = Likelihood(model, searches)
    assert {bool(len(piece.seen)) for piece, _ in likelihood.pieces} == {False, True}
    assert_derivatives(one_by_one(lambda point, _: likelihood(point)), theta)


@pytest.mark.parametrize("shift", [-2.0, 0.0, 2.0])
def test_the_quadrature_agrees_with_a_much_finer_one(case, shift, monkeypatch):
    _, searches, model, theta = case
    theta = theta.copy()
    theta[model.cell_effects.numbers] = shift
    usual = Likelihood(model, searches)(theta)[0]
    monkeypatch.setattr(pieces, "_PRIOR_NODES", prior_nodes(60))
    monkeypatch.setattr(pieces, "_REACH", 9.0)
    monkeypatch.setattr(pieces, "_STEP", 0.3)
    monkeypatch.setattr(pieces, "_MOST_NODES", 400)
    assert usual == pytest.approx(Likelihood(model, searches)(theta)[0], abs=0.05)


def test_a_climb_that_breaks_down_is_made_again_to_the_same_mode(case, monkeypatch):
    _, searches, model, _ = case
    expected = fitting.fit_species(model, searches, np.random.default_rng(1)).smooth

    def failing_if_exact(likelihood, *others):
        if isinstance(likelihood, Likelihood):
            raise np.linalg.LinAlgError
        return fit_smooths(likelihood, *others)

    monkeypatch.setattr(fitting, "fit_smooths", failing_if_exact)
    found = fitting.fit_species(model, searches, np.random.default_rng(1)).smooth
    assert (np.abs(found.mode - expected.mode) / np.sqrt(np.diag(expected.covariance))).max() < 0.3


def test_maps_carry_the_coefficients_errors_and_keep_to_the_range(case):
    areas, _, model, theta = case
    root = np.random.default_rng(1).normal(0, 0.02, (len(theta), len(theta)))
    fit = MapInputs(
        years=YEARS,
        settings=ColonisationSettings(),
        mode=theta,
        covariance=(root @ root.T).astype(np.float32),
        cells=np.array([3]),
        occupied=np.full((6, 1), 0.25),
        recorded_cell=np.array([4]),
        recorded_year=np.array([1]),
        inside=np.arange(60) > 0,
    )
    maps = Maps(areas, fit, [2002, 2003, 2006])
    now = maps.of_year(2002)
    design = model.design_of(np.arange(1, 60))
    shifts = np.array([model.logits(design, model.levels(step), model.sums(design, step))[1] for step in root.T])
    logits = model.logits(design, model.levels(theta), model.sums(design, theta))[1]
    np.testing.assert_allclose(logit(now.colonisation[1:]), logits[0, 1], atol=0.03)
    expected_se = np.linalg.norm(shifts[:, 1, 1], axis=0) * (now.extinction * (1 - now.extinction))[1:]
    np.testing.assert_allclose(now.extinction_se[1:], expected_se, rtol=0.06)
    following = now.psi * (1 - now.extinction) + (1 - now.psi) * now.colonisation
    np.testing.assert_allclose(maps.of_year(2003).psi[5:], following[5:], atol=0.005)
    assert now.psi[[0, 3, 4]].tolist() == [0, 0.25, 1]
    assert np.isnan(now.colonisation[0])
    assert np.isnan(maps.of_year(2006).extinction).all()
