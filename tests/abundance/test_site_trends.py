import numpy as np
import pandas as pd
import pytest
from scipy import optimize

import voltine
from tests.support import series
from validation.count_designs import site_coverage


def one_site(counts, **keywords):
    table = pd.DataFrame({"site": "a", "year": 2000 + np.arange(len(counts)), "count": counts})
    return voltine.abundance_index(table, **{"min_sites": 1, "replicates": 0} | keywords)


def test_the_change_is_that_of_a_poisson_regression():
    counts = np.array([30, 41, 22, 25, 12, 19, 8, 11])
    columns = np.vander(np.arange(8) / 7, 2)
    slope = optimize.root(lambda beta: columns.T @ (counts - np.exp(columns @ beta)), [0, 3]).x[0]
    row = one_site(counts).site_trends.iloc[0]
    assert row["percent_change"] == pytest.approx(100 * np.expm1(slope), abs=1e-4)
    assert row["verdict"] == "decline"


@pytest.mark.parametrize(("n_years", "correlation", "size"), [(8, 0, 30), (20, 0, 3), (8, 0.5, 30), (20, 0.5, 30)])
def test_the_limits_cover_each_sites_true_change(n_years, correlation, size):
    assert 0.92 < site_coverage(1, n_sites=1000, n_years=n_years, correlation=correlation, size=size) < 0.98


def test_counts_that_never_vary_still_have_poisson_limits():
    result = one_site([50] * 10, replicates=1000)
    assert result.site_trends["lower"].iloc[0] < -20
    assert result.site_trends["upper"].iloc[0] > 25
    np.testing.assert_allclose(result.index["index_lower"], 50 - 1.96 * 50**0.5, rtol=0.1)
    np.testing.assert_allclose(result.index["index_upper"], 50 + 1.96 * 50**0.5, rtol=0.1)


@pytest.mark.parametrize(
    ("counts", "reason"), [([20, 30, 10, 5], "fewer than 5 years"), ([1, 0, 2, 0, 1, 1], "fewer than 10 individuals")]
)
def test_a_site_with_too_little_is_not_assessed(counts, reason):
    row = one_site(counts).site_trends.iloc[0]
    assert row["verdict"] == "not assessed"
    assert np.isnan(row["percent_change"])
    assert reason in row["reason"]


def test_a_colony_that_is_lost_declines_and_one_that_arrives_has_no_infinite_figure():
    assert one_site([40, 35, 20, 4, 0, 0, 0, 0]).site_trends["verdict"].tolist() == ["decline"]
    arrived = one_site([0, 0, 0, 0, 0, 30]).site_trends.iloc[0]
    assert np.isnan(arrived["percent_change"])
    assert arrived["reason"] == "all but absent until the last year"


def test_missed_weeks_make_no_trend_at_a_site():
    counts = series(dict.fromkeys(range(8), 1.0)).query("not (site < 's020' and year > 3 and 11 <= week <= 13)")
    changes = voltine.abundance_index(counts, replicates=0).site_trends["percent_change"]
    assert abs(changes[:20].median()) < 8
