"""Indices from a few walks a year, from one dated count, and from monthly counts."""

import numpy as np
import pandas as pd
import pytest

import voltine
from tests.support import series
from validation import count_designs
from validation.count_designs import Population


def index_of(counts, **keywords):
    return voltine.abundance_index(counts, **{"method": "auto", "replicates": 0} | keywords)


@pytest.mark.parametrize(
    ("design", "method"),
    [
        ("three walks, drifting later", "shared_curve"),
        ("one count, drifting later", "date"),
        ("monthly, losing the summers", "month"),
    ],
)
def test_the_true_index_is_found_when_the_timing_of_the_counts_drifts(design, method):
    scheme = count_designs.DESIGNS[design](Population(n_sites=600, slope=-0.05, luck_sd=0.1))
    result = index_of(scheme.counts)
    assert result.design["method"].tolist() == [method]
    assert set(result.fits["status"]) == {"ok"}
    errors = scheme.errors(result.index)
    assert np.abs(errors).max() < 0.09
    assert abs(np.polyfit(np.arange(12), errors, 1)[0]) < 0.003


@pytest.mark.slow
@pytest.mark.parametrize("design", count_designs.DESIGNS)
def test_the_limits_cover_the_true_index(design):
    assert 0.86 < count_designs.index_study(design, 12)["cover"] < 0.99


def test_a_shared_curve_finds_how_much_later_the_north_flies():
    counts = Population(n_sites=200).walks(3).counts
    parameters = index_of(counts, north="north").parameters.set_index("parameter")["estimate"]
    assert parameters["timing:north"].iloc[0] == pytest.approx(1.4 * counts["north"].std(), rel=0.15)


def test_a_year_with_enough_counts_keeps_its_own_timing():
    counts = pd.concat(
        [series({1: 1, 2: 1, 3: 1, 4: 1}, means=(14,), sites=200), series({5: 1}, means=(10,), sites=200)]
    )
    result = index_of(counts.sample(frac=0.2, random_state=1))
    assert result.design["method"].tolist() == ["shared_curve"]
    mean_weeks = result.phenology.query("quantity == 'mean_week'")["estimate"]
    np.testing.assert_allclose(mean_weeks, [14, 14, 14, 14, 10], atol=0.3)
    np.testing.assert_allclose(result.index["log10_index"], 2, atol=0.04)


def test_an_index_covers_only_the_weeks_that_are_walked():
    counts = series({1: 1, 2: 1, 3: 1}, means=(8,), sigma=3).query("week >= 9")
    result = index_of(counts, weeks=(1, 26))
    assert result.design["weeks"].tolist() == ["9–26"]
    in_those_weeks = counts.groupby("week")["count"].mean().sum()
    assert result.index["index"].mean() == pytest.approx(in_those_weeks, rel=0.05)
    assert result.flight_curves.query("week < 9")["flight_curve"].isna().all()


def test_a_stray_far_out_of_season_moves_neither_the_index_nor_its_limits():
    counts = Population(n_sites=25).walks(3).counts
    before_the_flight = counts.query("year == 2003").drop_duplicates("site").assign(day=10, count=0)
    with_stray = before_the_flight.assign(count=np.eye(25, dtype=int)[0])
    plain, strayed = (index_of(pd.concat([counts, more]), replicates=200) for more in (before_the_flight, with_stray))
    columns = ["log10_index", "lower", "upper"]
    np.testing.assert_allclose(strayed.index[columns], plain.index[columns], atol=0.02)


def test_a_year_with_one_individual_has_limits_like_those_of_its_count():
    counts = Population(n_sites=8).walks(3).counts
    counts.loc[counts["year"] == 2004, "count"] = np.eye(24, dtype=int)[1]
    row = index_of(counts, replicates=500).index.set_index("year").loc[2004]
    assert 5.5 < row["index_upper"] / row["index"] < 10
    assert row["index_lower"] / row["index"] == pytest.approx(0.0253, rel=0.01)


def test_a_weekly_scheme_keeps_its_numbers_and_only_its_thin_years_share_a_curve():
    counts = series({1: 1.0, 2: 2.0, 3: 1.0, 4: 0.5})
    pd.testing.assert_frame_equal(
        index_of(counts, replicates=20).index, index_of(counts, method="gai", replicates=20).index
    )
    first_year = counts.query("year == 1").groupby("site").sample(3, random_state=1)
    result = index_of(pd.concat([first_year, counts.query("year > 1")]))
    assert result.fits["model"].tolist() == ["shared curve", "P/N1", "P/N1", "P/N1"]
    np.testing.assert_allclose(result.index["relative_index"], [100, 200, 100, 50], rtol=0.1)


def test_monthly_counts_are_not_taken_for_annual_totals():
    counts = Population(n_sites=10).monthly_counts().counts
    with pytest.raises(voltine.InputError, match="Set method to month or auto"):
        voltine.abundance_index(counts)


def test_months_that_change_without_overlap_are_named():
    counts = Population(n_sites=10).monthly_counts().counts.query("(year < 2005) == (month < 7)")
    (warning,) = index_of(counts).design_warnings
    assert "the months that are counted change in 2005" in warning
