import numpy as np
import pytest

import voltine
from validation.bayesian import simulate
from voltine.occupancy.bayesian.site_effects import Tallies
from voltine.occupancy.yearly.likelihood import OccupancyLikelihood


@pytest.mark.slow
def test_the_bayesian_likelihood_and_its_gradient_are_the_classical_ones():
    import jax

    visits, random = simulate(sites=30, years=3)[0].sort_values(["year", "site"]), np.random.default_rng(2)
    year, site, length = visits["year"].to_numpy() - 1, visits["site"].to_numpy() - 1, visits["list_length"].to_numpy()
    tallies, starts = (
        Tallies.of(year, site, visits["detected"].to_numpy(float), length),
        np.flatnonzero(np.diff(year * 30 + site, prepend=-1)),
    )
    psi_columns = np.hstack([np.eye(3)[year[starts]], np.eye(30)[site[starts]]]).T
    classical = OccupancyLikelihood(
        psi_columns,
        np.array([length * 0 + 1, np.log(length)]),
        np.append(starts, len(year)),
        visits["detected"].to_numpy(),
    )
    theta = random.standard_normal(35)
    value, gradient = jax.value_and_grad(
        lambda t: tallies.loglik(t[:3], t[3:33], (t[33] + t[34] * tallies.log_lengths) * np.ones((3, 1)))
    )(theta)
    right = classical(theta, np.ones(len(starts)))
    np.testing.assert_allclose(value, right[0], atol=1e-3)
    np.testing.assert_allclose(gradient, right[1], atol=1e-3)


@pytest.mark.slow
def test_the_bayesian_model_recovers_simulated_truth_and_agrees_with_jags():
    visits, truth = simulate()
    fit = voltine.fit_bayesian_occupancy(visits, warmup=300, samples=400)
    assert fit.status == "ok"
    assert (np.abs(fit.index["index"] - truth) < 3.5 * fit.index["se"]).all()
    found = fit.parameters.set_index("parameter").loc[["k", "sigma_u"]]
    assert (np.abs(found["estimate"] - [1, 1.5]) < 3.5 * found["se"]).all()
    # Posterior means from `python -m validation.bayesian jags`, whose Monte Carlo errors are about 0.002.
    np.testing.assert_allclose(fit.index["index"], [0.252, 0.351, 0.467, 0.542, 0.589, 0.617], atol=0.008)
    assert fit.fits["lower"][0] < 100 * (truth[-1] / truth[0] - 1) < fit.fits["upper"][0]
