"""The regression on site and year that fits seasonal patterns, methods and observers."""

import numpy as np
import pytest
from scipy import sparse

from tests.support import assert_derivatives
from validation.count_designs import Population
from voltine.abundance.counts import Counts
from voltine.abundance.regression.fit import Regression
from voltine.abundance.regression.likelihood import Clumping, NestedCounts, NestedFit
from voltine.abundance.regression.shared_curve import SharedCurve
from voltine.abundance.visit_columns import DAY, NORTH
from voltine.inference.smooths.penalties import Penalty
from voltine.inference.streams import Resampling, keys
from voltine.scheme.season import week_of

SITE, YEAR = np.indices((12, 5)).reshape(2, -1)
ENTRY = np.repeat(np.arange(60), 3)


def visits(seed=0):
    """Return three Poisson counts in each site-year, and two covariates whose coefficients are 0.5 and −0.3."""
    random = np.random.default_rng(seed)
    columns = random.standard_normal((len(ENTRY), 2))
    logs = random.normal(1.5, 0.5, 12)[SITE] + 0.1 * YEAR
    return random.poisson(np.exp(logs[ENTRY] + columns @ [0.5, -0.3])).astype(float), sparse.csr_array(columns)


def poisson_fit(count, columns):
    regression = Regression.of(count=count, entry=ENTRY, site=SITE, year=YEAR, offset=np.zeros(len(ENTRY)))
    return regression.fit(lambda theta: (columns @ theta, columns), [Penalty("x", 2, 100, False)], is_poisson=True)


def on_dummies(count, columns, site_weights):
    design = np.column_stack([columns.toarray(), np.eye(12)[SITE[ENTRY]], np.eye(5)[YEAR[ENTRY]][:, 1:]])
    weights = site_weights[SITE[ENTRY]]
    beta = np.linalg.lstsq(design, np.log(count + 0.5))[0]
    for _ in range(20):
        mean = np.exp(design @ beta)
        beta += np.linalg.solve(design.T * weights * mean @ design, design.T @ (weights * (count - mean)))
    return beta[:2]


@pytest.mark.parametrize(("variance", "weight"), [(1e-12, 1.0), (0.4, 1.0), (1.0, 0.6)])
def test_the_likelihood_has_the_derivatives_of_finite_differences(variance, weight):
    count, columns = visits()
    counts = NestedCounts(count=count, entry=ENTRY, site=SITE)

    def objective(points, _rows):
        clumping = Clumping(variance=variance, weights=np.full(60, weight))
        fits = [NestedFit(counts, clumping, columns @ theta) for theta in points]
        derivatives = [(one.loglik, one.gradient(columns), one.information(columns)) for one in fits]
        return map(np.array, zip(*derivatives, strict=True))

    assert_derivatives(objective, np.array([0.3, -0.1]))


@pytest.mark.parametrize("date_only", [False, True])
def test_a_shared_curve_has_the_derivatives_of_finite_differences(date_only):
    frame = Population(n_sites=8, n_years=4).walks(3).counts
    frame = frame.assign(week=week_of(frame["day"].to_numpy()), **{DAY: frame["day"], NORTH: frame["north"]})
    counts = Counts.from_frame(frame, site_covariates=[NORTH], visit_covariates=[DAY])
    curve = SharedCurve.learn(counts, date_only=date_only)
    terms = curve.over(counts).terms
    theta = np.random.default_rng(1).normal(0, 1.5, sum(penalty.size for penalty in curve.penalties))
    steps = 1e-7 * np.eye(len(theta))
    differences = [(terms(theta + step)[0] - terms(theta - step)[0]) / 2e-7 for step in steps]
    np.testing.assert_allclose(terms(theta)[1].toarray(), np.transpose(differences), atol=1e-6)


def test_without_clumping_it_is_the_poisson_regression_on_dummies():
    count, columns = visits()
    np.testing.assert_allclose(poisson_fit(count, columns).estimate, on_dummies(count, columns, np.ones(12)), atol=1e-4)


def test_one_step_replicates_are_near_full_refits():
    count, columns = visits()
    fit = poisson_fit(count, columns)
    resampling = Resampling(1)
    replicates = fit.replicates(resampling, 30, np.random.default_rng(0))
    weights = resampling.weights(keys(np.arange(12).astype(str)), slice(0, 30))
    refits = np.array([on_dummies(count, columns, row + 1e-6) for row in weights])
    assert np.median(np.abs(replicates - refits)) < 0.25 * refits.std(axis=0).min()
