import numpy as np
import pytest

from voltine.covariates.grid import Grid
from voltine.covariates.squares import Footprint, squares_of
from voltine.report.safe_regions import safe_lists, safe_polygons
from voltine.scheme.regions import Regions, RegionSet

GRID = Grid("EPSG:27700", 1000, 0, 60_000, width=60, height=60, cells=np.arange(3600))
EAST, NORTH = (centres // 1000 for centres in GRID.centres())


def box(west, south, east, north):
    return (west <= EAST) & (east > EAST) & (south <= NORTH) & (north > NORTH)


def shown(sets, *places):
    """The names of the regions that may be shown for a species at these places, in km."""
    region_sets = [RegionSet(list(one), np.select(list(one.values()), range(len(one)), -1)) for one in sets]
    regions = Regions.of(region_sets, len(GRID.cells))
    cells = GRID.locate(*(1000 * np.array(places, float).T))
    return {name for name, safe in zip(regions.names, safe_polygons(GRID, regions, cells), strict=True) if safe}


HALVES = {"West": box(0, 0, 35, 60), "East": box(35, 0, 60, 60)}


def test_a_region_of_about_one_square_is_withheld_whether_or_not_it_holds_the_species():
    parks = {"With": box(0, 0, 12, 12), "Without": box(40, 40, 41, 41), "Large": box(20, 20, 40, 40)}
    assert shown([HALVES, parks], (5, 5), (33, 55)) == {"West", "East", "Large"}


def test_a_large_region_is_withheld_if_it_has_only_a_sliver_of_the_species_squares():
    river = {"River": box(0, 14, 60, 16) | box(24, 20, 26, 60) | box(44, 20, 46, 60)}
    assert shown([river], (5, 14)) == set()
    assert shown([river], (5, 55)) == {"River"}


def test_both_sides_are_withheld_where_a_border_cuts_a_sliver_from_the_species_only_square():
    thirds = {"West": box(0, 0, 21, 60), "Middle": box(21, 0, 40, 60), "East": box(40, 0, 60, 60)}
    assert shown([thirds], (25, 5)) == {"East"}
    assert shown([thirds], (25, 5), (5, 5), (35, 5)) == set(thirds)


def test_a_region_without_the_species_must_not_leave_it_only_a_sliver_of_any_square():
    halves = {"West": box(0, 0, 21, 60), "East": box(21, 0, 60, 60)}
    assert "East" not in shown([halves], (5, 5), (20, 25))


def test_a_small_region_cannot_be_found_by_subtracting_the_others_from_the_whole():
    assert shown([{"Reserve": box(5, 5, 6, 6)} | HALVES], (55, 55)) == {"West"}


def test_a_small_area_cannot_be_found_by_subtracting_one_set_from_another():
    counties = {"South": box(0, 0, 35, 20) & ~box(5, 5, 7, 7), "North": box(0, 20, 35, 60)}
    assert shown([HALVES, counties], (55, 55)) == {"West", "East", "North"}


@pytest.mark.parametrize("seed", range(5))
def test_the_choice_of_regions_depends_on_the_squares_alone(seed):
    random = np.random.default_rng(seed)
    sets = [
        {f"{number}.{part}": box(*corner, *(corner + random.integers(3, 40, 2))) for part, corner in enumerate(corners)}
        for number, corners in enumerate(random.integers(0, 40, (2, 3, 2)))
    ]
    squares = 10 * random.integers(0, 6, (3, 2))
    choices = [shown(sets, *(squares + random.integers(0, 10, (3, 2)))) for _ in range(5)]
    assert choices == choices[:1] * 5


def test_a_list_of_transects_must_be_spread_over_more_squares_than_one_place_can_touch():
    x = 1000 * np.array([9, 11, 9, 11, 5, 15, 25, 35, 45, np.nan])
    y = 1000 * np.array([9, 9, 11, 11, 5, 5, 5, 5, 5, np.nan])
    sets = [np.repeat([0, -1], [4, 6]), np.repeat([-1, 0, -1], [4, 5, 1]), np.repeat([-1, 0], [9, 1])]
    regions = Regions.of([RegionSet([name], one) for name, one in zip("ABC", sets, strict=True)], 10)
    assert safe_lists(regions, squares_of(x, y, "EPSG:27700")).tolist() == [False, True, False]


def test_a_small_list_of_transects_cannot_be_found_by_subtraction():
    regions = Regions.of([RegionSet(["Reserve", "Coast", "Farmland"], np.repeat([0, 1, 2], [2, 5, 8]))], 15)
    assert safe_lists(regions, np.arange(15) + 0j).tolist() == [False, False, True]


@pytest.mark.parametrize(("crs", "side"), [("EPSG:27700", 10_000), ("EPSG:2263", 32_808.33)])
@pytest.mark.parametrize("resolution", [1000, 3000, 50_000])
def test_a_grid_that_follows_the_data_has_a_sensitive_place_as_its_whole_square(crs, side, resolution):
    exact = np.array([True, False])
    grids = []
    for share in (0.01, 0.5, 0.99):
        x = y = side * np.array([0.5, 7 + share])
        footprint = Footprint.of(x, y, crs, exact=exact, blurred=~exact)
        grids.append([vars(footprint.cells(crs, resolution)), vars(footprint.surroundings(crs, resolution))])
        assert (footprint.cells(crs, resolution).locate(x, y) >= 0).all()
    np.testing.assert_equal(grids, grids[:1] * 3)
