"""Verdicts under runs of good and bad years."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import voltine
from validation.year_runs import YEARS, runs, scheme_verdicts
from voltine.assessment.index_series import IndexSeries
from voltine.assessment.line_fits import line_through
from voltine.assessment.smoothing import YearToYear, smoother
from voltine.assessment.year_runs import CORRELATIONS, Scatter, SchemeCorrelations, YearCorrelation


def table(logs):
    return pd.DataFrame({"year": YEARS, "log10_index": logs / np.log(10)})


def scatter_of(time, values, weights):
    line = np.polyfit(time, values, 1, w=np.sqrt(weights))
    return Scatter(time=time, residuals=values - np.polyval(line, time), weights=weights)


def test_the_likelihood_and_the_margin_are_those_of_the_full_matrices_with_gaps_and_weights():
    random = np.random.default_rng(0)
    time = random.permutation([0.0, 1, 2, 5, 6, 8, 9, 10, 14])
    weights = random.uniform(1, 4, 9)
    values = random.normal(size=9)
    design = np.column_stack([np.ones(9), time])
    to_slope = np.linalg.solve(design.T * weights @ design, design.T * weights)[1]

    def by_matrices(correlation):
        covariance = correlation ** np.abs(time[:, None] - time).astype(int) / np.sqrt(np.outer(weights, weights))
        inverse = np.linalg.inv(covariance)
        information = design.T @ inverse @ design
        residuals = values - design @ np.linalg.solve(information, design.T @ inverse @ values)
        variance = residuals @ inverse @ residuals / 7
        determinants = np.linalg.slogdet(covariance)[1] + np.linalg.slogdet(information)[1]
        return -0.5 * (determinants + 7 * np.log(variance)), np.sqrt(variance * to_slope @ covariance @ to_slope)

    scatter = scatter_of(time, values, weights)
    expected = np.array([by_matrices(correlation)[0] for correlation in CORRELATIONS])
    np.testing.assert_allclose(np.diff(scatter.log_likelihood()), np.diff(expected), atol=1e-9)
    assert scatter.margin(YearCorrelation(0.7, 0)).width == pytest.approx(stats.t.ppf(0.975, 7) * by_matrices(0.7)[1])
    without_first = np.polyfit(time[1:], values[1:], 1, w=np.sqrt(weights[1:]))[0]
    assert scatter.slope_shifts[0] == pytest.approx(without_first - to_slope @ values)


@pytest.mark.parametrize("correlation", [0, 0.3, 0.6])
def test_a_schemes_correlation_is_recovered(correlation):
    series = runs(np.random.default_rng(1), 150, correlation)
    evidence = {n: scatter_of(np.arange(20.0), one, np.ones(20)).log_likelihood() for n, one in enumerate(series)}
    assert SchemeCorrelations.pooled(evidence).of("another").mean == pytest.approx(correlation, abs=0.07)


@pytest.mark.parametrize(
    ("correlation", "change", "least", "most"),
    [(0, 0, 0.01, 0.07), (0.3, 0, 0.01, 0.12), (0.6, 0, 0.01, 0.12), (0, -0.05, 0.9, 1)],
)
def test_how_often_the_species_of_a_scheme_get_a_verdict(correlation, change, least, most):
    random = np.random.default_rng(2)
    verdicts = []
    for _ in range(12):
        logs = 0.3 * runs(random, 20, correlation) + np.log1p(change) * np.arange(20)
        verdicts += scheme_verdicts([IndexSeries.checked(table(own), None) for own in logs])
    assert least <= np.mean(np.array(verdicts) != "no clear change") <= most


def test_a_correlation_widens_the_verdicts_limits_and_nothing_else():
    index = table(0.3 * runs(np.random.default_rng(3), 1, 0.6)[0])
    plain = voltine.fit_trends(index)
    with_runs = voltine.fit_trends(index, year_correlation="auto")
    assert (with_runs["verdict_upper"] > plain["verdict_upper"]).all()
    assert (with_runs["year_correlation"] > 0).all()
    same = plain.columns.drop(["verdict", "verdict_lower", "verdict_upper", "year_correlation"])
    pd.testing.assert_frame_equal(with_runs[same], plain[same])


@pytest.mark.parametrize("given", [1, -0.2, "pooled"])
def test_an_impossible_correlation_is_refused(given):
    with pytest.raises(voltine.InputError, match="year_correlation"):
        voltine.fit_trends(table(np.zeros(20)), year_correlation=given)


def test_an_extinction_is_no_run_of_bad_years():
    index = pd.DataFrame({"year": YEARS, "index": 1.0 * (YEARS < 2014)})
    assert voltine.fit_trends(index, year_correlation=0.8)["verdict"][0] == "decline"


def test_a_smooths_change_has_the_spread_that_runs_give_it():
    hat = smoother(tuple(range(20)))
    to_change = hat[[-1]] - hat[[0]]
    series = 0.3 * runs(np.random.default_rng(4), 300, 0.6)
    drawn = [YearToYear.of(one[None], hat, correlation=0.6).draws(one[None], to_change) for one in series]
    covered = [np.quantile(draws, 0.025) < 0 < np.quantile(draws, 0.975) for draws in drawn]
    assert 0.91 < np.mean(covered) < 0.985


@pytest.mark.parametrize("n_years", [3, 5, 10])
@pytest.mark.parametrize("column", ["index", "log10_index"])
def test_a_series_with_no_scatter_says_nothing_of_runs(n_years, column):
    for level in np.geomspace(0.05, 200, 12):
        index = pd.DataFrame({"year": YEARS[:n_years], column: level})
        assert voltine.fit_trends(index, year_correlation="auto")["verdict"][0] == "no clear change"
        assert not line_through(IndexSeries.checked(index, None)).scatter.log_likelihood().any()
