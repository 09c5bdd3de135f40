"""A trend's estimate follows from the index alone, and arrivals and outbreaks are described as such."""

import numpy as np
import pandas as pd
import pytest

import voltine

YEARS = np.arange(2005, 2021)
ESTIMATES = ["line", "slope", "percent_change", "rate", "regression_p", "reason", "arrival_year", "level"]


def abundance(index):
    with np.errstate(divide="ignore"):
        return pd.DataFrame({"year": YEARS, "index": index, "log10_index": np.log10(np.where(index, index, np.nan))})


def wanderer():
    """Return the totals of a falling species with one outbreak, and with one year in which a single site had it."""
    random = np.random.default_rng(0)
    counts = random.poisson(20 * 0.88 ** np.arange(16) * np.where(YEARS == 2017, 100, 1), (12, 16))
    counts[1:, -3] = 0
    counts[0, -3] = 40
    site, year = np.indices(counts.shape).reshape(2, -1)
    return pd.DataFrame({"site": site, "year": YEARS[year], "count": counts.ravel()})


def test_replicates_that_are_often_zero_do_not_choose_the_line():
    trends = []
    for replicates, seed in ((0, 1), (100, 1), (60, 2)):
        result = voltine.abundance_index(wanderer(), replicates=replicates, seed=seed)
        trends.append(voltine.fit_trends(result.index, result.replicates))
        smooth = voltine.smooth_index(result.index, result.replicates)["smoothed"]
        np.testing.assert_allclose(smooth, voltine.smooth_index(result.index)["smoothed"])
    assert np.isneginf(result.replicates).mean(axis=0).max() > 0.2
    assert trends[0]["percent_change"][0] < -50
    for other in trends[1:]:
        pd.testing.assert_frame_equal(other[ESTIMATES], trends[0][ESTIMATES])


@pytest.mark.parametrize("seed", range(30))
def test_no_estimate_depends_on_the_replicates(seed):
    random = np.random.default_rng(seed)
    index = np.exp(random.normal(0, 0.5) * np.arange(16) + random.normal(0, 1, 16)) * (random.random(16) < 0.95)
    replicates = index * random.poisson(random.uniform(1, 9, 16), (50, 16)) / 5
    table = abundance(index) if seed % 2 else pd.DataFrame({"year": YEARS, "index": index})
    with np.errstate(divide="ignore"):
        found = voltine.fit_trends(table, np.log10(replicates) if seed % 2 else replicates)
    pd.testing.assert_frame_equal(found[ESTIMATES], voltine.fit_trends(table)[ESTIMATES])


def test_a_replicate_of_zero_lowers_the_limit_instead_of_being_left_out():
    replicates = np.full((100, 16), 2.0)
    replicates[:30, -1] = -np.inf
    row = voltine.fit_trends(abundance(np.full(16, 100.0)), replicates).iloc[0]
    assert row["lower"] < -15
    assert row["upper"] == pytest.approx(0, abs=1e-9)


def test_an_outbreak_does_not_turn_the_decline_of_a_species_with_a_blank_year_into_a_rise():
    index = 100 * 0.88 ** np.arange(16) * (YEARS != 2012)
    row = voltine.fit_trends(abundance(index * np.where(YEARS == 2017, 100, 1))).iloc[0]
    assert row["line"] == "log-link"
    assert -85 < row["percent_change"] < -60
    assert "2017 stands far above" in row["reason"]


@pytest.mark.parametrize("before", [0, 0.0003])
def test_an_invader_is_described_by_its_arrival_and_its_level(before):
    index = np.array([before] * 7 + [0.02, 0.17, 0.33, 0.53, 0.7, 0.76, 0.79, 0.78, 0.77])
    centred = abundance(index).assign(log10_index=lambda table: table["log10_index"] + 3)
    for table in (centred, pd.DataFrame({"year": YEARS, "index": index})):
        row = voltine.fit_trends(table).iloc[0]
        assert row["verdict"] == "increase"
        assert row["arrival_year"] == 2012
        assert row["level"] == pytest.approx(0.78)
        assert row[["percent_change", "lower", "upper", "verdict_upper", "percent_change_ukbms"]].isna().all()


def test_a_tenfold_rise_keeps_its_percentage():
    row = voltine.fit_trends(abundance(np.geomspace(1, 10, 16))).iloc[0]
    assert row["percent_change"] == pytest.approx(900)
    assert np.isnan(row["level"])


def test_an_invader_has_no_ten_year_percentage_either():
    row = voltine.red_list_evidence(abundance(2.0 ** np.arange(16))).iloc[0]
    assert np.isnan(row["value"])
    assert "next to nothing" in row["reason"]


def test_a_table_from_a_run_keeps_to_its_surveyed_years():
    table = abundance(np.where(YEARS < 2020, 10.0, 0.1)).assign(in_trends=YEARS < 2020)
    row = voltine.fit_trends(table, np.tile(table["log10_index"], (5, 1))).iloc[0]
    assert row["last_year"] == 2019
    assert row["percent_change"] == pytest.approx(0, abs=1e-9)
