"""Verdicts, smoothed indices and indicators' assessments."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import voltine
from validation import verdicts
from voltine.inference.loess import loess_matrix

YEARS = np.arange(2001, 2021)


def noisy(seed, *, slope=0.0, year_sd=0.3, drift_sd=0.0):
    """An index with sampling errors that are independent, and one that tilts the whole series."""
    random, time = np.random.default_rng(seed), YEARS - YEARS.mean()
    errors = random.normal(0, 0.1, (201, 20)) + random.normal(0, drift_sd, (201, 1)) * time
    logs = 2 + (slope * time + random.normal(0, year_sd, 20) + errors[0]) / np.log(10)
    return pd.DataFrame({"year": YEARS, "log10_index": logs}), logs + errors[1:] / np.log(10)


@pytest.mark.parametrize(
    ("design", "least", "most"),
    [({}, 0.02, 0.07), ({"year_sd": 0, "drift_sd": 0.02}, 0.02, 0.07), ({"slope": np.log(0.95)}, 0.85, 1)],
    ids=["good and bad years", "turnover", "decline"],
)
def test_how_often_a_trend_is_found(design, least, most):
    found = [voltine.fit_trends(*noisy(seed, **design))["verdict"][0] != "no clear change" for seed in range(400)]
    assert least <= np.mean(found) <= most


def test_named_periods_get_a_trend_or_a_status():
    index, replicates = noisy(1, slope=-0.1)
    periods = {"decade": (2005, 2014), "two": (2019, 2020), "early": (1990, 2010), "late": (2015, 2030)}
    found = voltine.fit_trends(index, replicates, periods=periods).set_index("period")
    assert found["status"][list(periods)].tolist() == ["ok", "too_few_data", "outside_data", "outside_data"]
    assert found["verdict_lower"]["decade"] == voltine.fit_trends(index[4:14], replicates[:, 4:14])["verdict_lower"][0]
    assert found["verdict"]["two"] == "not assessed"


def test_the_smoothed_index_covers_the_trend():
    tables = pd.concat(voltine.smooth_index(*noisy(seed, slope=-0.03)) for seed in range(150))
    truth = 100 * np.exp(-0.03 * (tables["year"] - YEARS.mean()))
    assert 0.92 < truth.between(tables["lower"], tables["upper"]).mean() < 0.98


@pytest.mark.parametrize("n_years", range(4, 51))
def test_loess_matches_r(n_years):
    """The stored values are those of `predict(loess(y ~ x, span = 0.75, degree = 2))` in R 4.6.1."""
    expected = pd.read_csv(Path(__file__).with_name("r_loess.csv"), index_col="years").loc[n_years]
    x = np.arange(1.0, n_years + 1)
    found = loess_matrix(1990 + x) @ (100 + 20 * np.sin(x**2))
    np.testing.assert_allclose(found[[0, n_years // 2, -1]], expected[["first", "middle", "last"]], rtol=0, atol=1e-6)


def group(**series):
    return pd.concat(pd.DataFrame({"species": name, "year": YEARS, "index": index}) for name, index in series.items())


def test_the_grassland_recipe_enters_latecomers_and_carries_gaps_forward():
    falling, late = 0.9 ** np.arange(20), np.where((YEARS > 2005) & (YEARS < 2012), 700 * 1.1 ** np.arange(20), np.nan)
    found = voltine.build_indicator(group(a=falling, b=late), recipe="eu_grassland", base_year=2003)
    entered = pd.Series(late * falling[5] / late[5]).ffill().fillna(pd.Series(falling))
    raw = np.sqrt(falling * entered).to_numpy()
    smooth = loess_matrix(YEARS.astype(float)) @ raw
    np.testing.assert_allclose(found[["indicator", "smoothed"]].T, 100 * np.array([raw, smooth]) / smooth[2])


def test_an_extinction_stays_in_and_a_jump_is_capped():
    gone = voltine.build_indicator(group(a=1.0, b=1.0 * (YEARS <= 2010)))
    assert gone["indicator"].iloc[-1] == pytest.approx(100 * 0.005**0.5)
    assert gone["n_species"].iloc[-1] == 2
    jump = voltine.build_indicator(group(a=np.where(YEARS > 2001, 40.0, 1)), cap=10)
    assert jump["indicator"][:4].tolist() == pytest.approx([100, 1000, 4000, 4000])


def test_shares_and_influence():
    table = group(up=1.03 ** np.arange(20), flat=2.0, down=0.9 ** np.arange(20))
    found = voltine.assess_indicator(table, periods={"two": (2001, 2002)})
    long, species = found.trends.iloc[0], found.species.query("period == 'long term'").set_index("species")
    assert long["verdict"] == "decline"
    assert long["share_rising"] == 1 / 3
    assert long["share_falling"] == 1 / 3
    without = voltine.assess_indicator(table.query("species != 'down'")).trends["percent_change"][0]
    assert species["influence"]["down"] == pytest.approx(long["percent_change"] - without)
    assert found.trends["status"].tolist() == ["ok", "ok", "too_few_data"]


@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [(0, {}, "no rows"), (20, {"base_year": 1990}, "base_year"), (20, {"recipe": "x"}, "recipe")],
)
def test_an_indicator_that_cannot_be_made_is_refused(rows, options, message):
    with pytest.raises(voltine.InputError, match=message):
        voltine.build_indicator(group(a=1.0)[:rows], **options)


@pytest.mark.slow
def test_the_indicators_change_is_covered():
    assert verdicts.indicator_coverage(200, recipe="chained", year_sd=0.2).between(0.92, 0.98).all()


def test_a_species_that_vanishes_late_has_lost_everything():
    row = voltine.fit_trends(pd.DataFrame({"year": YEARS, "index": 0.6 * (YEARS < 2016)})).iloc[0]
    assert row["verdict"] == "decline"
    assert row["percent_change"] == -100
    assert row["verdict_upper"] > -100
