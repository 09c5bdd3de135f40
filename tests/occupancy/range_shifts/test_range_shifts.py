"""Centres, margins and heights: their derivatives, their recovery and the moths of Hordley et al. (2023)."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

from tests.occupancy.range_shifts.fronts import EAST, LAND, NORTH, YEARS, advancing, maps_of, shifts_of, surveyed
from tests.occupancy.space_time.small import small
from voltine.config import parse
from voltine.errors import InputError
from voltine.occupancy.range_shifts.fitted_maps import SpaceTimeMaps, YearlyMaps
from voltine.occupancy.range_shifts.land import Land, near_finds
from voltine.occupancy.range_shifts.quantities import CENTROID_EAST, CENTROID_NORTH, NORTH_MARGIN, quantities_of
from voltine.occupancy.space_time.posterior import Posterior
from voltine.occupancy.yearly.result import YearCoefficients

QUANTITIES = pytest.mark.parametrize("quantity", quantities_of(LAND), ids=lambda one: one.name)


def true_shift(quantity, psi):
    first, last = quantity.position(LAND, psi[[0, -1]])
    return last - first


def test_positions_of_a_filled_block_are_its_middle_and_its_twentieths():
    psi = ((NORTH > 10) & (NORTH < 30) & (EAST < 6))[None] * 0.3
    found = {one.name: one.position(LAND, psi)[0] for one in quantities_of(LAND)}
    expected = {"centroid_east": 3, "centroid_north": 20, "north_margin": 29, "south_margin": 11, "elevation": 215}
    assert found == pytest.approx(expected)


@QUANTITIES
def test_a_change_of_level_alone_moves_nothing(quantity):
    psi = np.random.default_rng(1).random((1, len(EAST)))
    assert quantity.position(LAND, psi / 7) == pytest.approx(quantity.position(LAND, psi))


@QUANTITIES
def test_the_influence_gives_the_response_to_a_small_change(quantity):
    random = np.random.default_rng(2)
    psi = random.random((3, len(EAST)))
    change = 1e-5 * random.standard_normal(psi.shape)
    errors = np.vecdot(quantity.influence(LAND, psi), change)
    before = quantity.position(LAND, psi)
    predicted = quantity.moved(LAND, psi, errors[None])[0]
    np.testing.assert_allclose(predicted - before, quantity.position(LAND, psi + change) - before, rtol=1e-3)


def test_the_gradient_of_the_space_time_maps_matches_finite_differences():
    likelihood, theta = small()
    area = likelihood.model.area
    posterior = Posterior.of(likelihood.model, theta, np.eye(len(theta)))
    cells = np.arange(0, 60, 2)
    years = area.years[1:]
    weights = np.random.default_rng(1).standard_normal((2, len(years), len(cells)))

    def sums(point):
        return np.vecdot(weights, SpaceTimeMaps(area, replace(posterior, mode=point), years, cells).psi)

    differences = [(sums(theta + step) - sums(theta - step)) / 0.1 for step in 0.05 * np.eye(len(theta))]
    found = SpaceTimeMaps(area, posterior, years, cells).gradient(weights)
    np.testing.assert_allclose(found, np.moveaxis(differences, 0, -1), atol=5e-3 * np.abs(found).max())


@pytest.mark.parametrize(
    ("name", "verdict"), [("north_margin", "north"), ("centroid_north", "north"), ("elevation", "uphill")]
)
def test_a_moving_front_is_found_within_15_percent(name, verdict):
    front, fit = advancing()
    (quantity,) = (one for one in quantities_of(LAND) if one.name == name)
    found = shifts_of(maps_of(fit))[name]
    assert found.shift == pytest.approx(true_shift(quantity, front.psi), rel=0.15)
    assert found.verdict == verdict


def test_an_end_that_the_species_fills_is_said_to_be_no_edge():
    found = shifts_of(maps_of(advancing()[1]))
    assert "no clear edge" in found["south_margin"].reason
    assert found["north_margin"].reason == ""


def test_recorders_who_move_north_move_the_records_and_not_the_range():
    front = surveyed(3, 0, spreading=True)
    finds = front.visits[front.visits["detected"]]
    raw = pd.Series(NORTH[finds["site"]]).groupby(finds["year"].to_numpy()).mean()
    found = shifts_of(maps_of(front.fit()))
    assert raw.iloc[-1] - raw.iloc[0] > 2
    assert abs(found["centroid_north"].shift) < 1
    assert {row.verdict for row in found.values()} == {"no clear change"}


def yearly_maps(random, *, trend, wobble, error):
    """Yearly fits of a slope in northing, which has a trend, differs by year and is measured with error."""
    design = np.column_stack([np.ones(len(NORTH)), (NORTH - 25) / 14])
    line = -1 + trend * np.linspace(0, 1, len(YEARS))
    slopes = line + random.normal(0, np.hypot(wobble, error), len(YEARS))
    covariance = np.diag([1e-6, error**2])
    fits = [YearCoefficients(formula="", coefficients=np.array([0, one]), covariance=covariance) for one in slopes]
    maps = YearlyMaps(dict(zip(YEARS.tolist(), fits, strict=True)), dict.fromkeys(YEARS.tolist(), design))
    return maps, expit(np.outer(line, design[:, 1]))


@pytest.mark.parametrize(("wobble", "error"), [(0.0, 0.1), (0.1, 0.02)], ids=["sampling error", "odd years"])
def test_the_yearly_models_limits_cover_the_lasting_shift(wobble, error):
    random = np.random.default_rng(1)
    covered = []
    for _ in range(120):
        maps, psi = yearly_maps(random, trend=0.5, wobble=wobble, error=error)
        found = shifts_of(maps, replace(LAND, elevation=None))["centroid_north"]
        covered.append(found.lower < true_shift(CENTROID_NORTH, psi) < found.upper)
    assert 0.9 <= np.mean(covered) < 1


def test_a_period_is_cut_to_the_years_with_maps_or_else_gets_a_status():
    maps, _ = yearly_maps(np.random.default_rng(1), trend=0.5, wobble=0, error=0.01)
    cut = shifts_of(maps, spans={"long": (1990, 2008)})["centroid_north"]
    short = shifts_of(maps, spans={"short": (1990, 2002)})["centroid_north"]
    assert (cut.first_year, cut.last_year) == (2001, 2008)
    assert cut.reason == "it was found often enough only from 2001 to 2008"
    assert short.status == "too_few_data"
    assert short.verdict == "not assessed"


def test_cells_without_a_height_are_left_out_of_that_mean_alone():
    maps, _ = yearly_maps(np.random.default_rng(1), trend=0.5, wobble=0, error=0.01)
    with_gaps = shifts_of(maps, replace(LAND, elevation=np.where(EAST < 3, np.nan, NORTH)))
    without = shifts_of(maps, replace(LAND, elevation=np.full(len(EAST), np.nan)))
    assert with_gaps["elevation"].shift == pytest.approx(with_gaps["centroid_north"].shift, rel=0.01)
    assert without["elevation"].status == "too_few_data"
    assert without["centroid_north"] == with_gaps["centroid_north"]


def test_land_far_from_every_find_does_not_draw_the_margin_away():
    psi = np.where(NORTH < 10, 0.2, 0.02)[None]
    near = near_finds(np.column_stack([EAST, NORTH]), np.arange(len(EAST)), np.flatnonzero(NORTH < 10), reach=3)
    assert NORTH_MARGIN.position(LAND, psi)[0] > 40
    assert NORTH_MARGIN.position(LAND[near], psi[:, near])[0] == pytest.approx(10, abs=0.5)


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"rasters": {"slope": {"path": "a.tif"}}}, None),
        ({"rasters": {"Altitude": {"path": "a.tif"}}}, "Altitude"),
        (
            {"rasters": {"elevation": {"path": "a.tif"}, "z": {"path": "z.tif"}}, "range_shifts": {"elevation": "z"}},
            "z",
        ),
    ],
)
def test_the_raster_of_heights_is_named_or_recognised(keys, expected):
    assert parse({"records": "records.csv"} | keys).elevation_raster == expected


def test_a_raster_of_heights_that_is_not_there_is_an_error():
    with pytest.raises(InputError, match=r"range_shifts\.elevation names 'z'"):
        parse({"records": "records.csv", "range_shifts": {"elevation": "z"}})


@pytest.mark.reference
def test_the_moths_raw_centroids_moved_the_published_distances(shared):
    finds = pd.read_csv(shared / "data" / "moths" / "hectads.csv.gz")
    levels = pd.read_csv(shared / "data" / "moths" / "recording_levels.csv.gz").query("level == 'Heavily recorded'")
    squares = levels[levels.duplicated("hectad")].set_index("hectad")
    land = Land(east=squares["easting"].to_numpy() / 1000, north=squares["northing"].to_numpy() / 1000, side=10)
    distances = []
    for _, own in finds[finds["hectad"].isin(squares.index)].groupby("species"):
        present = np.array([squares.index.isin(rows["hectad"]) for _, rows in own.groupby("period")], float)
        if len(present) == 2:
            distances.append(
                np.hypot(*(np.ptp(one.position(land, present)) for one in (CENTROID_EAST, CENTROID_NORTH)))
            )
    assert np.quantile(distances, [0.25, 0.5, 0.75]).round().tolist() == [18, 41, 61]
