import numpy as np
import pandas as pd
import pytest
from scipy import optimize

import voltine
from tests.support import assert_derivatives, season, series
from voltine.abundance.collation.year_effects import Collation, centred
from voltine.abundance.collation.year_effects_kernel import linked_years

LEVELS = {2001: 1.0, 2002: 2.0, 2004: 0.5, 2005: 1.0}
TRUTH = np.log10(list(LEVELS.values())) + 2


def table(seed=0, sites=15, years=5):
    random = np.random.default_rng(seed)
    site, year = np.nonzero(random.random((sites, years)) < 0.7)
    coverage = random.uniform(0.2, 1, len(site))
    totals = random.poisson(coverage * random.lognormal(3, 1, sites)[site] * (1 + year)).astype(float)
    return site, year, totals, coverage


def test_collation_is_the_weighted_poisson_regression_on_dummies():
    site, year, totals, coverage = table()
    weights = np.random.default_rng(1).integers(1, 4, 15).astype(float)
    dummies, weight = np.column_stack([np.eye(15)[site], np.eye(5)[year][:, 1:]]), coverage * weights[site]
    solved = optimize.root(
        lambda beta: dummies.T @ (weight * (totals / coverage - np.exp(dummies @ beta))), np.full(19, 2.0), method="lm"
    )
    effects = Collation.of(site, year, np.ones(len(site), bool), 5).effects(
        totals[None], coverage[None], weights[None]
    )[0]
    np.testing.assert_allclose(effects[1:] - effects[0], solved.x[15:], atol=1e-7)


def test_collation_derivatives_match_finite_differences():
    site, year, totals, coverage = table()
    collation = Collation.of(site, year, np.ones(len(site), bool), 5)
    objective = collation.objective(
        np.ones((5, 11)), totals[:, None], np.tile(coverage[:, None], 11), np.ones((15, 11))
    )
    assert_derivatives(lambda effects, rows: objective(effects, np.arange(11)), np.arange(5) / 4)


def test_replicates_collated_together_are_those_collated_one_by_one():
    site, year, totals, coverage = table(sites=9, years=6)
    random = np.random.default_rng(2)
    totals = totals * random.integers(0, 3, (70, len(site)))
    coverage = np.where(random.random(totals.shape) < 0.2, np.nan, coverage)
    weights, collation = random.poisson(1, (70, 9)).astype(float), Collation.of(site, year, site >= 0, 6)
    together = collation.effects(totals, coverage, weights)
    assert 0 < np.isnan(together).mean() < 0.5
    for row, found in enumerate(together):
        used = (coverage[row] > 0) & (weights[row, site] > 0)
        alone = Collation.of(site, year, used, 6).effects(totals[[row]], coverage[[row]], weights[[row]])[0]
        np.testing.assert_allclose(found, alone, atol=1e-8)


def test_linked_years_are_the_anchors_strong_component():
    from scipy.sparse.csgraph import connected_components

    for seed in range(40):
        random = np.random.default_rng(seed)
        visited = (random.random((12, 7)) < 0.25) | (np.arange(7) == random.integers(7, size=(12, 1)))
        positive, (site, year) = visited & (random.random((12, 7)) < 0.7), np.nonzero(visited)
        starts = np.searchsorted(site, np.arange(13))
        linked = linked_years(
            np.arange(len(site)), starts, year, 7, positive[visited][:, None], np.ones((len(site), 1)), np.ones((12, 1))
        )[:, 0]
        component = connected_components(positive.T.astype(int) @ visited, connection="strong")[1]
        np.testing.assert_array_equal(linked > 0, component == component[linked.argmax()])


def test_a_replicate_that_lacks_a_year_is_not_shifted():
    index, replicates = centred(np.log([1.0, 10, 100]), np.log([[3.0, 30, 300], [np.nan, 50, 500]]))
    np.testing.assert_allclose(index, [1, 2, 3])
    np.testing.assert_allclose(replicates, [[1, 2, 3], [np.nan, 2, 3]])


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"resampling": "multinomial"},
        {"intervals": "hessian"},
        {"curve": "spline", "family": "negative_binomial"},
        {"curve": "stopover", "family": "zero_inflated"},
        {"family": "poisson_gamma"},
        {"multi_year": True, "mu": "~ year * north"},
        {"method": "two_stage_gam"},
        {"method": "two_stage_gam", "window": 4},
        {"method": "two_stage_gam", "daily": True},
        {"method": "site_gam"},
        {"method": "site_gam", "daily": True},
        {"method": "interpolation"},
    ],
    ids=str,
)
def test_every_method_recovers_the_yearly_index(options):
    counts = series(LEVELS).assign(day=lambda frame: 7 * frame["week"] - frame.index % 7 // 3 - 2)
    index = voltine.abundance_index(counts, replicates=60, **options).index
    assert index["year"].tolist() == list(LEVELS)
    assert set(index["status"]) == {"ok"}
    np.testing.assert_allclose(index["log10_index"], TRUTH, atol=0.025)
    assert (index["upper"] - index["lower"]).between(0.005, 0.08).all()
    assert index["index"][0] == pytest.approx(np.random.default_rng(99).lognormal(5, 0.6, 120)[60:].mean(), rel=0.1)


@pytest.mark.slow
def test_intervals_cover_the_truth():
    indices = pd.concat(voltine.abundance_index(series(LEVELS, seed), replicates=200).index for seed in range(100))
    assert 0.92 <= ((indices["lower"] < np.tile(TRUTH, 100)) & (np.tile(TRUTH, 100) < indices["upper"])).mean() <= 0.98


def test_a_site_visited_only_outside_the_flight_period_ruins_g_but_not_the_index():
    counts = series(LEVELS)
    stray = pd.DataFrame({"site": ["stray"], "year": 2002, "week": 25, "count": 1})
    before, after = (voltine.abundance_index(one, replicates=0) for one in (counts, pd.concat([counts, stray])))
    assert after.index["gai"][1] > 1000 * before.index["gai"][1]
    np.testing.assert_allclose(after.index["index"], before.index["index"], rtol=1e-3)
    assert after.sites.query("site == 'stray'")["site_index"].isna().all()


def test_a_year_without_a_curve_borrows_the_nearest():
    counts = series(LEVELS).query("year != 2004 or week == 12")
    result = voltine.abundance_index(counts, replicates=50)
    row = result.index.iloc[2]
    assert row["status"] == "borrowed_curve"
    assert row["reason"] == "flight curve borrowed from 2005"
    assert row["log10_index"] == pytest.approx(TRUTH[2], abs=0.04)
    assert result.fits["status"].tolist() == ["ok", "ok", "too_few_data", "ok"]


def test_regions_collate_their_own_sites_and_thin_ones_get_a_status():
    counts = series(LEVELS)
    counts.loc[(counts["site"] < "s020") & (counts["year"] == 2005), "count"] *= 10
    regions = {f"s{number:03}": "NA" if number < 20 else "South" for number in range(50)} | {"s059": "Tiny"}
    for curves in (False, True):
        result = voltine.abundance_index(counts, regions=regions, replicates=20, regional_curves=curves)
        index = result.index.set_index(["region", "year"])
        change = index["log10_index"].unstack().diff(3, axis=1)[2005]
        assert change[["NA", "South"]].tolist() == pytest.approx([1, 0], abs=0.03)
        assert index.loc["Tiny", "status"].tolist() == ["too_few_data"] * 4
        assert index.loc["national", "n_sites"].tolist() == [60] * 4
        assert len(result.fits) == (16 if curves else 4)


def test_years_without_shared_sites_are_not_compared():
    counts = series(LEVELS)
    counts.loc[counts["year"] == 2005, "site"] += "-new"
    index = voltine.abundance_index(counts.query("site != 's000-new'"), replicates=0).index
    assert index["status"].tolist() == ["ok", "ok", "ok", "disconnected"]


def test_one_site_one_year_absence_and_huge_counts_give_a_result_or_a_status():
    assert voltine.abundance_index(series({1: 1.0}), replicates=10).index["log10_index"].tolist() == [2]
    assert set(voltine.abundance_index(series(LEVELS, sites=1), replicates=10).index["status"]) == {"too_few_data"}
    assert set(voltine.abundance_index(series({1: 0.0, 2: 0.0}), replicates=10).index["status"]) == {"too_few_data"}
    index = voltine.abundance_index(
        series({1: 1.0, 2: 0.0, 3: 2000.0}), family="negative_binomial", replicates=10
    ).index
    assert index["status"].tolist() == ["ok", "borrowed_curve", "ok"]
    assert index["index"][1] == 0
    assert index["index"][2] / index["index"][0] == pytest.approx(2000, rel=0.04)


def test_a_site_with_only_zeros_is_counted():
    counts = season()
    fit, with_zeros = (
        voltine.fit_gai(one, broods=2)
        for one in (counts, pd.concat([counts, counts.head(9).assign(site="z", count=0)]))
    )
    assert with_zeros.loglik == pytest.approx(fit.loglik)
    assert with_zeros.gai == pytest.approx(fit.gai * 60 / 61)


def test_row_order_never_changes_a_result():
    counts = series(LEVELS, sites=12)
    first, second = (
        voltine.abundance_index(one, replicates=20, mu="~ north")
        for one in (counts, counts.sample(frac=1, random_state=0))
    )
    pd.testing.assert_frame_equal(first.index, second.index, check_exact=True)


def test_a_factor_level_seen_in_one_year_and_a_site_without_its_covariate_are_handled():
    counts = series(LEVELS, sites=20)
    counts["soil"] = np.where(counts["site"] < "s010", "clay", np.where(counts["year"] == 2002, "peat", "clay"))
    counts.loc[counts["site"] == "s000", "soil"] = None
    result = voltine.abundance_index(counts, mu="~ soil", replicates=10)
    np.testing.assert_allclose(result.index["log10_index"], TRUTH, atol=0.03)
    assert result.parameters.query("parameter.str.contains('peat')")["year"].tolist() == [2002]
    assert result.fits["reason"].str.contains("soil is missing in 1 of 20").all()


@pytest.mark.parametrize(
    ("options", "message"),
    [({"daily": True}, "the GAI is weekly"), ({"method": "two_stage_gam", "multi_year": True}, "gai only")],
)
def test_an_option_that_the_method_lacks_is_refused(options, message):
    with pytest.raises(voltine.InputError, match=message):
        voltine.abundance_index(series(LEVELS).assign(day=lambda frame: 7 * frame["week"]), **options)
