"""Methods of counting and observers."""

import numpy as np
import pandas as pd
import pytest

import voltine
from tests.abundance.config_support import national_trend, result_of
from validation.count_designs import Population

STEADY = Population(n_sites=80, year_sd=0, luck_sd=0.15)


def thinned(counts, share):
    return counts.assign(count=np.random.default_rng(2).binomial(counts["count"], share))


def changing_method(counts, first_years):
    """Each site takes up a method that counts a third as many, in the year that `first_years` gives it."""
    is_new = counts["year"] >= first_years
    return thinned(counts, np.where(is_new, 1 / 3, 1)).assign(method=np.where(is_new, "timed", "transect"))


def changing_observers(counts, gain):
    """Each site has three observers in turn, and those who begin later count `gain` times as many by the end."""
    stint = (counts["year"] - 2001 + counts["site"] % 5) // 5
    began = np.maximum(5 * stint - counts["site"] % 5, 0)
    observer = counts["site"] * 10 + stint
    skill = np.random.default_rng(1).uniform(0.7, 1, observer.max() + 1)[observer] * gain ** (began / 11 - 1)
    return thinned(counts, skill).assign(observer=[f"Walker {number}" for number in observer])


def default_result(tmp_path, counts, **abundance):
    counts.assign(species="A").to_csv(tmp_path / "counts.csv", index=False)
    return result_of({"counts": {"path": str(tmp_path / "counts.csv")}, "abundance": abundance})


@pytest.mark.parametrize("scheme", [STEADY.annual_totals(), STEADY.walks(3), STEADY.monthly_counts()])
def test_a_change_of_method_that_overlaps_is_estimated_and_makes_no_trend(scheme):
    counts = changing_method(scheme.counts, 2003 + scheme.counts["site"] % 7)
    result = voltine.abundance_index(counts, method="auto", count_method="method", replicates=100)
    ratio = result.effects.set_index("level").loc["transect"]
    assert ratio["lower"] < 3 < ratio["upper"] < 1.4 * ratio["lower"]
    trend = national_trend(result)
    assert trend["lower"] < 0 < trend["upper"] < 40
    assert result.design_warnings == []
    assert result.site_trends["verdict"].isin(["increase", "decline"]).mean() < 0.15


def test_a_change_without_overlap_is_named_and_its_remedy_works(tmp_path):
    counts = changing_method(STEADY.annual_totals().counts, 2006)
    result = default_result(tmp_path, counts)
    (warning,) = result.design_warnings
    assert "changes in 2006 with no overlap" in warning
    assert result.index.query("status == 'method_changed'")["year"].tolist() == [2006]
    assert result.effects["status"].tolist() == ["reference", "no_overlap"]

    both_ways = STEADY.annual_totals().counts.query("year == 2006").assign(method="transect")
    mended = default_result(tmp_path, pd.concat([counts, both_ways]))
    assert mended.design_warnings == []
    assert abs(national_trend(mended)["percent_change"]) < 12


def test_a_spelled_out_model_keeps_its_numbers_and_is_told_the_remedy(tmp_path):
    counts = STEADY.annual_totals().counts
    counts = changing_method(counts, 2003 + counts["site"] % 7)
    kept = default_result(tmp_path, counts, method="gai")
    assert national_trend(kept)["percent_change"] < -60
    assert "`abundance.effects: [method]`" in kept.design_warnings[0]
    mended = default_result(tmp_path, counts, method="gai", effects=["method"])
    assert abs(national_trend(mended)["percent_change"]) < 20


def test_keener_newcomers_make_no_trend_by_default(tmp_path):
    counts = changing_observers(STEADY.annual_totals().counts, gain=2.5)
    assert national_trend(default_result(tmp_path, counts, effects=[]))["percent_change"] > 70
    result = default_result(tmp_path, counts)
    assert result.design["effects"].tolist() == ["observer"]
    trend = national_trend(result)
    assert trend["lower"] < 0 < trend["upper"] < 60


def test_observers_who_do_not_drift_change_no_number_by_default(tmp_path):
    counts = changing_observers(STEADY.annual_totals().counts, gain=1)
    result = default_result(tmp_path, counts)
    assert set(result.effects["status"]) == {"not_applied"}
    pd.testing.assert_frame_equal(result.index, default_result(tmp_path, counts, effects=[]).index)


def test_a_change_of_all_observers_at_once_is_named(tmp_path):
    counts = STEADY.annual_totals().counts
    counts["observer"] = np.where(counts["year"] < 2007, "Early ", "Late ") + counts["site"].astype(str)
    (warning,) = default_result(tmp_path, counts).design_warnings
    assert "all the observers change in 2007" in warning
