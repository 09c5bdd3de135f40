import numpy as np

from voltine.covariates.landscape import Covariate, Landscape
from voltine.occupancy.maps import OccupancyMaps
from voltine.occupancy.space_time.maps import PosteriorMaps
from voltine.occupancy.space_time.rounded_maps import RoundedMaps
from voltine.occupancy.yearly.maps import map_change, map_year
from voltine.occupancy.yearly.result import YearCoefficients


def test_a_yearly_map_is_certainly_unoccupied_outside_the_range():
    landscape = Landscape(lambda name: Covariate(name, np.arange(2.0), None), 2)
    vague = YearCoefficients(formula="~ wood", coefficients=np.zeros(2), covariance=np.diag([4.0, 0.0]))
    maps = map_year(vague, landscape, inside=np.array([True, False]))
    np.testing.assert_allclose(maps.psi, [0.5, 0])
    np.testing.assert_allclose(maps.psi_se, [0.5, 0])
    assert maps.undetermined.tolist() == [True, False]


def test_a_yearly_change_has_the_limits_of_independent_years_up_to_one():
    first = OccupancyMaps(psi=np.array([0.5, 0.0]), psi_se=np.full(2, 0.03), undetermined=np.zeros(2, bool))
    last = OccupancyMaps(psi=np.array([0.25, 0.95]), psi_se=np.full(2, 0.04), undetermined=np.zeros(2, bool))
    maps = map_change(first, last)
    np.testing.assert_allclose(maps.change, [-0.25, 0.95])
    np.testing.assert_allclose(maps.change_lower, [-0.348, 0.852], atol=1e-5)
    np.testing.assert_allclose(maps.change_upper, [-0.152, 1], atol=1e-5)


def test_a_rounded_change_is_the_exact_difference_of_its_years_and_keeps_its_reach():
    psi = np.random.default_rng(1).uniform(0.3, 0.7, (2, 50)).astype(np.float32)
    change = psi[1] - psi[0]
    with_limits = np.array([change, change - 0.125, change + 0.25])[:, None]
    exact = PosteriorMaps(psi=psi, se=psi / 10, undetermined=psi > 1, change=with_limits)
    maps = RoundedMaps(exact, [2001, 2002], {"whole": (2001, 2002)})
    rounded = maps.of_period("whole")
    assert (rounded.change != change).any()
    np.testing.assert_array_equal(rounded.change, maps.of_year(2002).psi - maps.of_year(2001).psi)
    np.testing.assert_allclose(rounded.change - rounded.change_lower, 0.125, atol=1e-6)
    np.testing.assert_allclose(rounded.change_upper - rounded.change, 0.25, atol=1e-6)
