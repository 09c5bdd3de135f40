import numpy as np
import pytest

from tests.support import assert_derivatives
from voltine.abundance.maps.mapper import AbundanceMapper
from voltine.abundance.maps.series_maps import NationalChange
from voltine.abundance.maps.sites import SiteIndices
from voltine.abundance.maps.space_time import _tweedie
from voltine.abundance.maps.yearly import map_year
from voltine.covariates.landscape import Covariate, Landscape
from voltine.inference.newton import one_by_one

YEARS = np.arange(2001, 2013)


def test_derivatives_match_finite_differences():
    random = np.random.default_rng(1)
    likelihood = _tweedie(random.standard_normal((30, 4)), random.poisson(1, 30), random.random(30))
    assert_derivatives(one_by_one(lambda theta, _: likelihood(theta)), random.normal(0, 0.3, 4))


@pytest.fixture(scope="module")
def mapped():
    """A hot spot that no quadratic can follow, a decline in the east, and no sites in the far north."""
    random, (x, y) = np.random.default_rng(1), np.divmod(np.arange(3600.0), 60)
    covariates = {"east": x, "north": y, "wood": random.random(3600)}
    landscape = Landscape(lambda name: Covariate(name, covariates[name], None), 3600)
    time, cell = np.linspace(-0.5, 0.5, 12)[:, None], random.choice(np.flatnonzero(y < 50), 400, replace=False)
    truth = 30 * np.exp(np.sin(x / 5) * np.cos(y / 6) + covariates["wood"] - time * (x - 30) / 20)
    coverage = random.uniform(0.3, 1, (12, 400))
    index = random.poisson(truth[:, cell] * random.gamma(5, 1 / 5, 400) * coverage) / coverage
    index[random.random(index.shape) < 0.4] = np.nan
    mapper = AbundanceMapper(
        centres=np.column_stack([x, y]),
        landscape=lambda _: landscape,
        formula="~ east + north + wood",
        years=YEARS,
        cell=cell,
    )
    national = truth[:, cell].mean(axis=1)
    log_ratio = np.log(national[-1] / national[0])
    change = NationalChange(
        first_year=2001, last_year=2012, log_ratio=log_ratio, lower=log_ratio - 0.05, upper=log_ratio + 0.05
    )
    indices = SiteIndices(years=YEARS.tolist(), cell=cell, fold=cell % 5, site_index=index, coverage=coverage)
    series = mapper.map_series(indices, national)
    counts = [series.maps.of_year(year).expected_count for year in YEARS]
    changes = series.maps.of_change(change)
    maps = np.array([*counts, changes.change, changes.change_lower, changes.change_upper])
    yearly = [map_year(indices.of_year(year), landscape, mapper.formula).quality for year in YEARS]
    return truth, y, series.quality, maps, yearly


def test_the_truth_is_recovered_and_nothing_is_mapped_beyond_the_sites(mapped):
    truth, north, _, maps, _ = mapped
    assert np.isnan(maps[:, north >= 50]).all()
    errors = np.log(maps[:12] / truth)
    assert abs(np.nanmean(errors)) < 0.05
    assert np.nanstd(errors) < 0.25


def test_the_change_map_finds_the_local_decline_within_its_limits(mapped):
    truth, _, _, maps, _ = mapped
    (change, lower, upper), true = maps[12:], 100 * (truth[-1] / truth[0] - 1)
    known = np.isfinite(change)
    assert np.corrcoef(np.log(100 + change[known]), np.log(100 + true[known]))[0, 1] > 0.95
    assert ((lower < true) & (true < upper))[known].mean() > 0.85


def test_it_predicts_held_out_sites_better_than_yearly_regressions(mapped):
    together, yearly = (np.mean([row.heldout_deviance_explained for row in rows]) for rows in (mapped[2], mapped[4]))
    assert together > yearly + 0.2
