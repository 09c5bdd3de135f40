"""The likelihood of `fit_colonisation`, however evenly its sites were visited."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit, log_expit

import voltine
from tests.support import assert_derivatives
from voltine.occupancy.colonisation import formula_model
from voltine.occupancy.colonisation.chain import COLONISATION, DETECTION, EXTINCTION, INITIAL
from voltine.occupancy.colonisation.formula_model import FormulaModel
from voltine.occupancy.colonisation.site_years import SiteYears

FORMULAS = {
    INITIAL: "~ x + I(x^2)",
    COLONISATION: "~ x + year",
    EXTINCTION: "~ C(year) + x",
    DETECTION: "~ C(year) + wind + I(wind^2) + x",
}
N_SITES = 23
N_YEARS = 5
EFFORTS = {
    "even": lambda random, shape: np.full(shape, 3),
    "with gaps": lambda random, shape: random.binomial(4, 0.7, shape),
    "casual": lambda random, shape: random.negative_binomial(0.2, 0.1, shape),
    "hundreds": lambda random, shape: random.poisson(100, shape),
}


def shuffled_visits(effort, seed):
    random = np.random.default_rng(seed)
    n_visits = EFFORTS[effort](random, (N_YEARS, N_SITES))
    year, site = np.divmod(np.repeat(np.arange(n_visits.size), n_visits.ravel()), N_SITES)
    is_there = random.random(n_visits.shape) < 0.5
    columns = {
        "site": site,
        "year": 2000 + year,
        "detected": is_there[year, site] & (random.random(len(site)) < 0.4),
        "x": random.normal(size=N_SITES)[site],
        "wind": random.normal(size=len(site)),
    }
    return pd.DataFrame(columns).sample(frac=1, random_state=seed)


def by_the_forward_algorithm(model, theta):
    """Work in logs, one site and year at a time, from the log odds of each row."""
    data = model.data
    logits = {number: one.logits(theta[model.slots[number]]) for number, one in model.predictors.items()}
    gains = logits[COLONISATION].reshape(N_YEARS - 1, -1)
    losses = logits[EXTINCTION].reshape(N_YEARS - 1, -1)
    of_visits = log_expit((2 * data.detected - 1) * logits[DETECTION])
    loglik = 0.0
    for site, initial in enumerate(logits[INITIAL]):
        states = log_expit([-initial, initial])
        for year in range(N_YEARS):
            own = (data.site_of_row == site) & (data.year_of_row == year)
            states += [-np.inf if data.detected[own].any() else 0.0, of_visits[own].sum()]
            if year < N_YEARS - 1:
                gain, loss = gains[year, site], losses[year, site]
                states = np.logaddexp.reduce(states[:, None] + log_expit([[-gain, gain], [loss, -loss]]))
        loglik += np.logaddexp.reduce(states)
    return loglik


@pytest.mark.parametrize("seed", [1, 2])
@pytest.mark.parametrize("piece", [7, 512])
@pytest.mark.parametrize("effort", EFFORTS)
def test_the_likelihood_and_its_derivatives_are_right(effort, piece, seed, monkeypatch):
    monkeypatch.setattr(formula_model, "_PIECE", piece)
    model = FormulaModel(SiteYears(shuffled_visits(effort, seed), None), FORMULAS, year_effects=False)
    theta = np.random.default_rng(seed).normal(0, 0.5, model.size)
    assert model(theta)[0] == pytest.approx(by_the_forward_algorithm(model, theta), rel=1e-12)
    assert_derivatives(model.objective, theta)


@pytest.mark.parametrize("effort", EFFORTS)
def test_the_slots_are_at_least_half_full(effort):
    visits = shuffled_visits(effort, 1)
    ((_, slots),) = FormulaModel(SiteYears(visits, None), FORMULAS, year_effects=False)._pieces
    assert np.count_nonzero(slots.outcomes) == len(visits) >= len(slots.outcomes) / 2
    assert (len(slots.tail_sites) == 0) == (effort == "even")


def test_a_wildly_unlikely_visit_counts_in_full():
    visits = shuffled_visits("with gaps", 1)
    visits.iloc[visits["detected"].argmax(), visits.columns.get_loc("wind")] = -1e4
    model = FormulaModel(SiteYears(visits, None), FORMULAS | {DETECTION: "~ wind"}, year_effects=False)
    theta = np.zeros(model.size)
    theta[-1] = 100.0
    assert model(theta)[0] == pytest.approx(by_the_forward_algorithm(model, theta), rel=1e-12)
    assert model(theta)[0] < -1500


def test_casual_records_give_the_simulated_rates():
    random = np.random.default_rng(1)
    occupied = [random.random(3000) < 0.4]
    for _ in range(5):
        occupied.append(random.random(3000) < np.where(occupied[-1], 0.75, 0.15))
    n_visits = random.negative_binomial(0.4, 0.2, 6 * 3000)
    year, site = np.divmod(np.repeat(np.arange(len(n_visits)), n_visits), 3000)
    wind = random.normal(size=len(site))
    detected = np.array(occupied)[year, site] & (random.random(len(site)) < expit(-0.5 - wind))
    visits = pd.DataFrame({"site": site, "year": year, "detected": detected, "wind": wind})
    found = voltine.fit_colonisation(visits, detection="~ wind").parameters()
    truth = [np.log(0.4 / 0.6), np.log(0.15 / 0.85), np.log(0.25 / 0.75), -0.5, -1.0]
    assert found["se"].max() < 0.1
    assert (np.abs(found["estimate"] - truth) / found["se"]).max() < 3
