import json

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

import voltine
from tests.support import assert_derivatives
from voltine.inference.newton import one_by_one
from voltine.occupancy.yearly.presence import PresenceLikelihood


def test_presence_only_derivatives_match_finite_differences():
    random = np.random.default_rng(0)
    likelihood, weights = (
        PresenceLikelihood(random.standard_normal((3, 20)), random.standard_normal((3, 200))),
        random.random(20),
    )
    assert_derivatives(one_by_one(lambda theta, row: likelihood(theta, weights)), np.array([0.3, -1, 0.5]))


def test_presence_only_recovers_simulated_truth():
    random = np.random.default_rng(1)
    warmth = random.standard_normal(40_000)
    cells = pd.DataFrame({"warmth": warmth, "present": random.random(40_000) < 0.2 * expit(-1 + 2 * warmth)})
    table = voltine.fit_presence_only(cells, psi="~ warmth").parameters()
    assert (np.abs(table["estimate"] - [-1, 2]) < np.minimum(3 * table["se"], 0.4)).all()


@pytest.mark.reference
def test_wrens_match_maxlike(shared):
    expected, cells = (
        json.loads((shared / "expected" / "textbook.json").read_text())["wren"],
        pd.read_csv(shared / "data" / "textbook" / "wren.csv.gz"),
    )
    fit = voltine.fit_presence_only(cells, psi="~ " + " + ".join(f"{name} + I({name}^2)" for name in cells.columns[:6]))
    assert fit.status == "ok"
    assert fit.loglik == pytest.approx(expected["loglik"], abs=0.001)
    np.testing.assert_allclose(fit.parameters()["estimate"], list(expected["coef"].values()), atol=0.01)
