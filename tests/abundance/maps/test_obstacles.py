import numpy as np

from voltine.abundance.maps import mapper, yearly
from voltine.abundance.maps.sites import SiteIndices
from voltine.covariates.landscape import Covariate, Landscape

INDICES = SiteIndices(
    years=[2001, 2002, 2003],
    cell=np.arange(4),
    fold=np.arange(4),
    site_index=np.array([[1, 2, 0, np.nan], [0, 1, 3, 0], [0, 0, 0, 5]]),
    coverage=np.ones((3, 4)),
)


def landscape_of(wood):
    return Landscape(lambda name: Covariate(name, wood, None), 4)


def test_a_yearly_map_needs_its_covariates_and_enough_positive_sites_in_that_year():
    observed = INDICES.of_year(2001)
    assert yearly.obstacle(observed, landscape_of(np.arange(4.0)), "~ wood", min_sites=2) is None
    too_few = yearly.obstacle(observed, landscape_of(np.arange(4.0)), "~ wood", min_sites=3)
    assert too_few.reason == "seen at fewer than 3 located sites"
    assert too_few.n_sites == 3
    no_surface = yearly.obstacle(observed, landscape_of(np.full(4, np.nan)), "~ wood", min_sites=2)
    assert no_surface.reason == "no wood for 2001"


def test_the_space_time_map_counts_positive_sites_over_the_years_with_a_national_index():
    national = np.array([1.0, 1.0, np.nan])
    assert mapper.obstacle(INDICES, national, min_sites=3) is None
    reasons = [row.reason for row in mapper.obstacle(INDICES, national, min_sites=4)]
    assert reasons == ["seen at fewer than 4 located sites"] * 2 + ["the year has no national index"]
