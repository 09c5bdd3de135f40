import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import expit

import voltine
from voltine.occupancy.yearly.diagnostics import morans_i, roc_curve


def test_auc_is_the_mann_whitney_statistic_even_with_ties():
    random = np.random.default_rng(3)
    seen = random.random(200) < 0.4
    score = np.round(seen + random.standard_normal(200))
    false, true = roc_curve(score, seen)
    assert np.trapezoid(true, false) == pytest.approx(
        stats.mannwhitneyu(score[seen], score[~seen]).statistic / seen.sum() / (~seen).sum()
    )


def test_morans_i_has_its_nominal_level_and_finds_a_gradient():
    random = np.random.default_rng(4)
    points = random.random((300, 2))
    null = [morans_i(random.standard_normal(300), points)[1] for _ in range(300)]
    assert stats.kstest(null, "uniform").pvalue > 0.01
    assert morans_i(points[:, 0], points) == pytest.approx((1, 0), abs=0.03)


def test_diagnostics_notice_a_missing_spatial_covariate():
    random = np.random.default_rng(5)
    sites = pd.DataFrame(
        {"site": range(800), "x": random.random(800), "y": random.random(800), "noise": random.random(800)}
    )
    occupied = np.repeat(random.random(800) < expit(8 * sites["x"] - 4), 4)
    visits = pd.DataFrame(
        {"site": np.repeat(range(800), 4), "detected": occupied.to_numpy() & (random.random(3200) < 0.6)}
    )
    right, wrong = (voltine.fit_occupancy(visits, sites, psi=psi).diagnostics(("x", "y")) for psi in ("~ x", "~ noise"))
    assert right["auc"] > 0.85 > 0.56 > wrong["auc"]
    assert wrong["morans_p"] < 1e-6 < 0.01 < right["morans_p"]
