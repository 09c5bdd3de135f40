"""The likelihood of flight dates, against finite differences and against a Poisson regression."""

import numpy as np
import pytest
from scipy import optimize
from scipy.interpolate import BSpline

from voltine.occupancy.flight_dates import departures
from voltine.occupancy.flight_dates.curve import SeasonSpline
from voltine.occupancy.flight_dates.model import FlightModel
from voltine.occupancy.flight_dates.visits import DatedVisits, Places, Repeats
from voltine.scheme.surveyed_years import SurveyedYears


def model_of(last_week):
    """Return a model with every kind of departure and term, and some coefficients for it."""
    random = np.random.default_rng(1)
    n = 500
    visits = DatedVisits(
        cell=random.integers(0, 20, n),
        year=random.integers(2001, 2007, n),
        week=random.uniform(1, last_week, n),
        detected=random.random(n) < 0.4,
        effort=random.normal(size=(n, 2)),
        list_length=random.normal(size=(n, 1)),
    )
    repeats = Repeats.of(visits)
    points = random.uniform(0, 300, (20, 2))
    week = repeats.visits.week
    model = FlightModel(
        repeats=repeats,
        spline=SeasonSpline.over(week),
        layout=departures.Layout.of(
            repeats, Places(points=points, north=points[:, 1]), SurveyedYears(first=2001, last=2005)
        ),
        departures=[
            departures.slide(),
            departures.sharpness(np.cos(week)),
            *departures.brood_departures(2, week / last_week),
        ],
        reads_lists=True,
    )
    return model, random.normal(0, 0.15, model.size)


def log_rates(model, theta):
    """Work out each visit's predictor with SciPy's splines."""
    spline = model.spline
    visits = model.repeats.visits
    knots = spline.origin + spline.spacing * np.arange(-3, spline.n_spans + 4)
    curve = BSpline(knots, spline.to_splines @ theta[model.curve], 3)
    values = model.departures_at(theta)[model.repeats.run].T
    delay = sum(value * one.delays for value, one in zip(values, model.departures, strict=True))
    raised = sum(value * one.raises for value, one in zip(values, model.departures, strict=True))
    effort = visits.effort @ theta[model.slots["effort"]] + visits.list_length @ theta[model.slots["list length"]]
    return curve(visits.week - delay) + raised + effort


@pytest.mark.parametrize("last_week", [26, 52])
def test_the_gradient_matches_finite_differences(last_week):
    model, theta = model_of(last_week)
    steps = 1e-5 * np.eye(model.size)
    rises = [model.evaluate(theta + step).loglik - model.evaluate(theta - step).loglik for step in steps]
    np.testing.assert_allclose(model.evaluate(theta).gradient, np.array(rises) / 2e-5, atol=1e-5)


def test_the_likelihood_and_information_are_those_of_a_poisson_regression_with_a_level_for_each_cell_year():
    model, theta = model_of(26)
    repeats = model.repeats
    rates = np.exp(log_rates(model, theta))
    shares = rates / np.bincount(repeats.run, rates)[repeats.run]
    means = shares * np.bincount(repeats.run, repeats.found)[repeats.run]
    jacobian = optimize.approx_fprime(theta, lambda point: log_rates(model, point), 1e-7)
    columns = np.hstack([jacobian, np.eye(len(repeats))[repeats.run]])
    whole = columns.T @ (means[:, None] * columns)
    own = slice(0, model.size)
    levels = slice(model.size, None)
    profiled = whole[own, own] - whole[own, levels] @ np.linalg.solve(whole[levels, levels], whole[levels, own])
    found = model.evaluate(theta)
    assert found.loglik == pytest.approx(repeats.found @ np.log(shares))
    np.testing.assert_allclose(found.information, profiled, rtol=1e-4, atol=1e-4)
