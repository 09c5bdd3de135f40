import json

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

import voltine
from tests.support import assert_derivatives
from validation import occupancy_table
from voltine.inference.newton import one_by_one
from voltine.occupancy.index import IndexCells, IndexDesign
from voltine.occupancy.index_expansion import SHARE_OF_SE, TOLERANCE, psi_sums_near
from voltine.occupancy.index_kernel import psi_sums
from voltine.occupancy.yearly.likelihood import OccupancyLikelihood
from voltine.scheme.regions import Regions, RegionSet


def survey(seed=0, sites=3000, slope=1.0):
    random = np.random.default_rng(seed)
    forest, site = random.standard_normal(sites), np.repeat(np.arange(sites), random.integers(1, 7, sites))
    occupied, effort = random.random(sites) < expit(-0.3 + slope * forest), random.standard_normal(len(site))
    detected = occupied[site] & (random.random(len(site)) < expit(-0.2 + 0.8 * effort))
    return pd.DataFrame({"site": site, "detected": detected, "forest": forest[site], "effort": effort})


def likelihood_of(random, visits=(1, 9)):
    starts = np.cumsum([0, *random.integers(*visits, 40)])
    detected = (random.random(starts[-1]) < 0.3) & np.repeat(random.random(40) < 0.6, np.diff(starts))
    return OccupancyLikelihood(
        random.standard_normal((3, 40)), random.standard_normal((2, starts[-1])), starts, detected
    )


@pytest.mark.parametrize("visits", [(1, 9), (800, 2000)])
def test_the_kernel_matches_plain_numpy_and_finite_differences(visits):
    random = np.random.default_rng(0)
    model, theta, weights = (
        likelihood_of(random, visits),
        random.standard_normal(5),
        random.poisson(1, 40).astype(float),
    )
    psi, p = expit(theta[:3] @ model.psi_columns), expit(theta[3:] @ model.p_columns)
    present = np.log(psi) + np.add.reduceat(np.log(np.where(model.detected, p, 1 - p)), model.starts[:-1])
    plain = np.where(model.seen, present, np.logaddexp(present, np.log1p(-psi)))
    assert model(theta, weights)[0] == pytest.approx(weights @ plain, rel=1e-12)
    assert_derivatives(one_by_one(lambda point, row: model(point, weights)), theta)


def test_extreme_coefficients_never_give_a_probability_above_one():
    random = np.random.default_rng(1)
    model = likelihood_of(random)
    with np.errstate(all="ignore"):
        values = [model(scale * random.standard_normal(5), np.ones(40))[0] for scale in np.geomspace(1, 1e4, 60)]
    assert not (np.array(values) > 0).any()


def test_simulated_truth_is_recovered():
    table = voltine.fit_occupancy(survey(), psi="~ forest", detection="~ effort").parameters()
    assert (np.abs(table["estimate"] - [-0.3, 1, -0.2, 0.8]) < 3 * table["se"]).all()
    assert (table["se"] < 0.1).all()


def test_row_order_and_covariate_units_do_not_matter():
    visits = survey(sites=300)
    first = voltine.fit_occupancy(visits, psi="~ forest", detection="~ effort")
    other = visits.sample(frac=1, random_state=1).assign(forest=lambda frame: 5e5 + 1e4 * frame["forest"])
    second = voltine.fit_occupancy(other, psi="~ forest", detection="~ effort")
    pd.testing.assert_frame_equal(second.predict(), first.predict(), rtol=1e-5)


def test_an_aliased_covariate_is_dropped_and_named():
    visits = survey(sites=300).assign(open=lambda frame: 100 - frame["forest"])
    fit = voltine.fit_occupancy(visits, psi="~ forest + open")
    assert fit.status == "ok"
    assert fit.loglik == pytest.approx(voltine.fit_occupancy(visits, psi="~ forest").loglik)
    assert "aliased: open" in fit.reason


def test_separation_is_a_boundary_without_an_interval_unless_it_is_penalised():
    visits = survey(sites=200, slope=1e6)
    bare = voltine.fit_occupancy(visits, psi="~ forest", penalty=False)
    assert bare.status == "boundary"
    assert np.isnan([*bare.parameters()["se"], *bare.index().values()]).all()
    weak = voltine.fit_occupancy(visits, psi="~ forest")
    assert weak.status == "penalised"
    assert weak.index()["lower"] < (visits.groupby("site")["forest"].first() > 0).mean() < weak.index()["upper"]


def test_single_visits_cannot_separate_occupancy_from_detection():
    assert voltine.fit_occupancy(survey().drop_duplicates("site"), penalty=False).status == "singular"


def test_the_single_precision_index_kernel_matches_double_precision():
    random = np.random.default_rng(2)
    matrix, weights = random.standard_normal((5000, 6)).astype(np.float32), random.random(5000).astype(np.float32)
    matrix[:, 0] = 1
    coefficients = random.standard_normal((37, 6)) * np.geomspace(0.1, 100, 37)[:, None]
    coefficients[0, 0], coefficients[1] = -15, np.nan
    starts = np.array([0, 700, 700, 5000])
    weighted = expit(coefficients @ matrix.T) * weights
    plain = np.column_stack([weighted[:, :700].sum(axis=1), weighted[:, 0] * 0, weighted[:, 700:].sum(axis=1)])
    np.testing.assert_allclose(psi_sums(matrix, weights, starts, coefficients), plain, rtol=1e-5)


@pytest.mark.parametrize("geometric", [False, True])
@pytest.mark.parametrize("weighted", [False, True])
def test_index_variants_match_their_definitions(geometric, weighted):
    random = np.random.default_rng(3)
    matrix = np.column_stack([np.ones(900), random.standard_normal(900)])
    national, region = random.random(900) < 0.3, random.integers(-1, 2, 900)
    beta, covariance = np.array([0.2, 1.0]), np.array([[4e-4, 1e-4], [1e-4, 9e-4]])
    psi = expit(matrix @ beta)
    weight = 1 / ((psi * (1 - psi)) ** 2 * np.vecdot(matrix @ covariance, matrix)) if weighted else np.ones(900)
    plain = [np.average(psi[rows], weights=weight[rows]) for rows in (national, region == 0, region == 1)]
    plain[0] = np.sqrt(plain[1] * plain[2]) if geometric else plain[0]
    cells = IndexCells.of(national, region >= 0, Regions.of([RegionSet(["a", "b"], region)], 900), geometric=geometric)
    design = IndexDesign(cells, matrix[cells.cells].astype(np.float32))
    index, se, weights = design.estimate(beta, covariance, weighted=weighted)
    np.testing.assert_allclose(index, plain, rtol=1e-5)
    draws = design.replicates(random.multivariate_normal(beta, covariance, 4000), weights, None, slice(None))
    np.testing.assert_allclose(draws.std(axis=0), se, rtol=0.05)


def test_a_quick_run_of_the_papers_table_1():
    table = occupancy_table.study(simulations=4)  # 40 estimates a row, so an RMSE has a relative error of 11%
    assert table["mean"].mean() == pytest.approx(table["mean_C"].mean(), abs=0.006)
    assert (table["rmse"] / table["rmse_C"]).mean() == pytest.approx(1, abs=0.12)


@pytest.mark.reference
@pytest.mark.parametrize("year", ["99", "07"])
def test_crossbills_match_unmarked(shared, year):
    expected = json.loads((shared / "expected" / "textbook.json").read_text())[f"crossbill_{year}"]
    birds, cells = (pd.read_csv(shared / "data" / "textbook" / f"{name}.csv") for name in ("crossbill", "switzerland"))
    visits = pd.concat(
        pd.DataFrame({"site": birds["id"], "detected": birds[f"det{year}{j}"], "date": birds[f"date{year}{j}"] / 100})
        for j in (1, 2, 3)
    ).dropna()
    sites = pd.DataFrame({"site": birds["id"], "ele": birds["ele"] / 1000, "forest": birds["forest"] / 100})
    fit = voltine.fit_occupancy(visits, sites, psi="~ ele + I(ele^2) + forest", detection="~ date")
    assert fit.status == "ok"
    assert fit.n_sites == expected["sites_used"]
    assert fit.loglik == pytest.approx(expected["loglik"], abs=0.001)
    np.testing.assert_allclose(fit.parameters()["estimate"], list(expected["coef"].values()), atol=0.01)
    np.testing.assert_allclose(fit.parameters()["se"], list(expected["se"].values()), rtol=0.01)
    predicted = fit.predict(pd.DataFrame({"ele": [0.5, 1.5], "forest": [0.2, 0.6]}))
    np.testing.assert_allclose(predicted, [list(row.values()) for row in expected["pred"]], rtol=0.01)
    index = fit.index(pd.DataFrame({"ele": cells["elevation"] / 1000, "forest": cells["forest"] / 100}))
    assert index["index"] == pytest.approx(expected["index"], rel=0.01)
    assert index["se"] == pytest.approx(expected["index_se"], rel=0.01)


@pytest.mark.parametrize(("level", "deviation"), [(0, 0.01), (0, 0.04), (-7, 0.03), (-3, 0.05), (3, 0.07), (1, 0.5)])
def test_sums_over_a_large_grid_keep_their_tolerance(level, deviation):
    random, starts = np.random.default_rng(0), np.array([0, 3, 3, 900, 20_000, 60_000])
    east, north = np.divmod(np.arange(60_000), 200) / np.array([[90], [60]]) - 1.7
    matrix = np.column_stack([east**0, east, north, north**2, random.exponential(size=(60_000, 2)) ** 2]).astype(
        np.float32
    )
    estimate, weights = np.array([level, 1, -0.5, -0.4, 0.1, -0.2]), random.uniform(0.2, 1, 60_000).astype(np.float32)
    draws = estimate + deviation * random.standard_normal((500, 6))
    sizes = np.maximum(np.diff(np.append(0, np.cumsum(weights, dtype=float))[starts]), 1)
    exact = psi_sums(matrix, weights, starts, draws) / sizes
    near = psi_sums_near(matrix, weights, starts, draws, estimate=estimate) / sizes
    errors = np.sqrt(((near - exact) ** 2).mean(axis=0))
    assert (errors <= np.minimum(TOLERANCE, SHARE_OF_SE * exact.std(axis=0))).all()
    assert errors.any() == (deviation < 0.5)  # wide draws take the plain sums
