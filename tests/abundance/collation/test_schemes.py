"""Zeros, effort, annual totals and combined schemes, through the Python API."""

import numpy as np
import pandas as pd
import pytest

import voltine
from tests.support import assert_derivatives, season, series
from voltine.abundance.counts import Counts
from voltine.abundance.season.curve_fit import Setup
from voltine.abundance.spec import CountModel

STEADY = dict.fromkeys(range(2001, 2007), 1.0)


def totals(levels, sites=20, seed=0, prefix="t"):
    random = np.random.default_rng(seed)
    frame = pd.MultiIndex.from_product(
        [[f"{prefix}{n}" for n in range(sites)], levels], names=["site", "year"]
    ).to_frame(index=False)
    return frame.assign(count=random.poisson(np.outer(random.lognormal(5, 0.5, sites), list(levels.values())).ravel()))


@pytest.mark.parametrize("method", ["gai", "two_stage_gam", "interpolation"])
def test_a_species_that_vanishes_has_zeros_with_upper_limits_and_declines(method):
    result = voltine.abundance_index(
        series(STEADY | dict.fromkeys(range(2007, 2013), 0.0), sites=12), replicates=100, method=method
    )
    before, after = result.index[:6], result.index[6:]
    assert after["index"].tolist() == [0] * 6
    assert after["index_lower"].tolist() == [0] * 6
    assert after["log10_index"].isna().all()
    assert before["log10_index"].mean() == pytest.approx(2)
    assert after["index_upper"].between(0.1, 0.03 * before["index"].mean()).all()
    assert (after["upper"] < 0.5).all()
    whole, decade = voltine.fit_trends(result.index, result.replicates).itertuples()
    assert whole.last_year == 2012
    assert whole.category == "steep decline"
    assert whole.upper < -90
    assert decade.last_year == 2012
    assert voltine.build_indicator(result.index.assign(species="A"))["indicator"].iloc[-1] < 1


def test_the_upper_limit_of_a_zero_is_the_exact_poisson_one():
    counts = pd.DataFrame(
        {"site": np.repeat(range(10), 3), "year": np.tile([1, 2, 3], 10), "count": np.tile([50, 50, 0], 10)}
    )
    assert voltine.abundance_index(counts, replicates=20).index["index_upper"][2] == pytest.approx(-np.log(0.025) / 10)


def test_scarce_years_get_an_index_whose_limits_cover_the_truth():
    levels, covered = {1: 1.0, 2: 0.002, 3: 1.0, 4: 0.001}, []
    for seed in range(40):
        index = voltine.abundance_index(series(levels, seed, sites=10), replicates=100).index
        truth = index["index"][0] * np.array([0.002, 0.001])
        covered += list((index["index_lower"][1::2] <= truth) & (truth <= index["index_upper"][1::2]))
        assert index["index"].notna().all()
    assert np.mean(covered) >= 0.9


def test_a_species_too_sparse_for_any_year_takes_the_curve_of_all_together():
    sparse = series(dict.fromkeys(range(12), 1.0), sites=10)
    sparse["count"] = 1 * (
        (sparse["week"] == 10 + sparse["year"] % 5) & (pd.factorize(sparse["site"])[0] == sparse["year"] % 10)
    )
    index = voltine.abundance_index(sparse, replicates=20).index
    assert set(index["reason"]) == {"flight curve borrowed from all years together"}


def test_a_series_that_stops_early_or_is_absent_is_not_assessed():
    years = np.arange(2001, 2016)
    stopped = voltine.fit_trends(pd.DataFrame({"year": years, "log10_index": np.where(years < 2012, 2.0, np.nan)}))
    assert stopped[["last_year", "category", "status"]].drop_duplicates().values.tolist() == [
        [2015, "not assessed", "stops_early"]
    ]
    gone = voltine.fit_trends(pd.DataFrame({"year": years, "index": 1.0 * (years < 2005)}))
    assert gone["status"].tolist() == ["ok", "absent"]


@pytest.mark.parametrize(
    "options", [{}, {"family": "negative_binomial"}, {"method": "two_stage_gam"}, {"method": "interpolation"}], ids=str
)
def test_effort_is_an_offset_whether_it_changes_by_year_or_by_visit(options):
    counts, random = series(STEADY, sites=30), np.random.default_rng(1)
    counts["metres"] = np.where(counts["year"] < 2004, 500, 2000) * np.where(counts["week"] > 12, 0.5, 1)
    plain = voltine.abundance_index(counts, replicates=0, **options).index
    counts["count"] = random.binomial(counts["count"], counts["metres"] / 2000)
    result = voltine.abundance_index(counts, effort="metres", effort_unit="m", replicates=20, **options)
    np.testing.assert_allclose(result.index["log10_index"], plain["log10_index"], atol=0.04)
    assert result.index["index_per_km"].mean() == pytest.approx(plain["index"].mean() / 2, rel=0.04)


def test_effort_in_the_dynamic_model():
    counts = series(STEADY, sites=30).assign(length=lambda rows: np.where(rows["year"] < 2004, 0.3, 1))
    counts["count"] = np.random.default_rng(1).binomial(counts["count"], counts["length"])
    np.testing.assert_allclose(voltine.fit_dynamic(counts, effort="length").index["growth"], 1, atol=0.1)


@pytest.mark.parametrize("family", ["poisson", "negative_binomial"])
def test_derivatives_with_an_offset_match_finite_differences(family):
    counts = Counts.from_frame(season(sites=8).assign(effort=lambda rows: 1 + rows.index % 3), effort="effort")
    problem = Setup(CountModel(family=family), counts).problem
    assert_derivatives(problem.objective(), problem.complete(np.array([[2.5, 1.5]]))[0])


def test_annual_totals_are_collated_alone_or_beside_weekly_counts():
    levels = {2001: 1.0, 2002: 0.5, 2003: 2.0, 2004: 1.0}
    alone = voltine.abundance_index(totals(levels).sample(frac=0.8, random_state=1), replicates=50, base_year=2002)
    np.testing.assert_allclose(alone.index["relative_index"], [200, 100, 400, 200], rtol=0.08)
    assert alone.index.loc[1, ["relative_lower", "relative_upper"]].tolist() == [100, 100]
    assert set(alone.fits["model"]) == {"annual totals"}
    assert len(alone.phenology) == 0
    # The eggs at the transects are a hundred times as many, and carry on after the walks have stopped.
    eggs = totals({year: 100 * level for year, level in levels.items()}, sites=10, prefix="s00").query("year > 2001")
    both = voltine.abundance_index(series(dict(list(levels.items())[:3])), totals=eggs, replicates=50)
    np.testing.assert_allclose(both.index["relative_index"], [100, 50, 200, 100], rtol=0.05)
    assert both.index["n_sites"].tolist() == [60, 70, 70, 10]


def test_a_weighted_index_follows_the_weights_and_not_the_number_of_sites():
    many, few = (
        totals({1: 1.0, 2: 1.0, 3: 1.0, 4: 1.0}, sites=60),
        totals({2: 1.0, 3: 0.5, 4: 0.0}, sites=8, prefix="f"),
    )
    counts = pd.concat([many, few])
    schemes = {site: "Few" if site[0] == "f" else "Many" for site in counts["site"]}
    result = voltine.abundance_index(
        counts, regions=[schemes, dict.fromkeys(schemes, "All")], region_weights={"Few": 9, "Many": 1}, replicates=100
    )
    index = result.index.pivot(index="year", columns="region", values="index")
    np.testing.assert_allclose(index["national"].loc[2:], (0.9 * index["Few"] + 0.1 * index["Many"]).loc[2:], rtol=1e-4)
    assert index["national"][1] == pytest.approx(index["national"][2], rel=0.5)
    assert index["All"][4] / index["All"][2] > 0.8
    national = result.index.query("region == 'national'")
    assert (national["lower"] < national["log10_index"]).all()
    assert (national["log10_index"] < national["upper"]).all()


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        ({"length": 0}, {"effort": "length"}, "above zero, not 0"),
        ({"length": -1}, {"effort": "length"}, "above zero, not -1"),
        ({"year": 1}, {}, "not annual totals"),
        ({}, {"base_year": 1990}, "has no counts"),
        ({}, {"regions": {"t1": "North"}, "region_weights": {"Nort": 1}}, "Did you mean 'North'"),
        ({}, {"regions": {"t1": "North", "t2": "South"}, "region_weights": {"North": 1}}, "lacks 'South'"),
        ({}, {"regions": {"t1": "North"}, "region_weights": {"North": -1}}, "zero or more"),
        ({}, {"regions": [{"t1": "North"}, {"t1": "All"}], "region_weights": {"North": 1, "All": 1}}, "different sets"),
    ],
)
def test_bad_input_names_its_cause(change, options, message):
    with pytest.raises(voltine.InputError, match=message):
        voltine.abundance_index(totals(STEADY).assign(**change), **options)
