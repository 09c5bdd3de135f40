"""Centres, margins and heights: their derivatives, their recovery and the moths of Hordley et al. (2023)."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

from tests.occupancy.range_shifts.fronts import EAST, LAND, NORTH, YEARS, advancing, maps_of, shifts_of, surveyed
from tests.occupancy.space_time.small import small
from validation.range_shifts import slide
from voltine.config import parse
from voltine.covariates.grid import Grid
from voltine.errors import InputError
from voltine.inference.smooths.laplace import SmoothFit
from voltine.occupancy.range_shifts import drift
from voltine.occupancy.range_shifts.fitted_maps import SpaceTimeMaps
from voltine.occupancy.range_shifts.land import Land, measured_cells
from voltine.occupancy.range_shifts.quantities import CENTROID_EAST, CENTROID_NORTH, NORTH_MARGIN, quantities_of
from voltine.occupancy.space_time.posterior import Posterior, UnderPrior
from voltine.preparation.range_land import land_of
from voltine.stages.assess.range_shifts import _spans
from voltine.store.work.covariates import GridContents, Gridded, Surface, surface_members

STANDARD_NORTH = (NORTH - 25) / 14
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


@dataclass
class Slopes:
    """Maps with a slope in northing in each year, whose errors are independent."""

    psi: np.ndarray
    error: float
    years = YEARS

    def covariance(self, weights):
        by_slope = np.vecdot(weights, self.psi * (1 - self.psi) * STANDARD_NORTH)
        return (self.error * by_slope)[:, :, None] ** 2 * np.eye(len(YEARS))


def sloping_maps(random, *, wobble):
    """Return maps whose slope has a trend and differs by year, and the maps of the trend alone."""
    line = np.linspace(-1, -0.5, len(YEARS))
    slopes = line + random.normal(0, wobble, len(YEARS))
    return Slopes(expit(np.outer(slopes, STANDARD_NORTH)), error=0.01), expit(np.outer(line, STANDARD_NORTH))


def test_the_limits_cover_the_lasting_shift_when_years_are_odd():
    random = np.random.default_rng(1)
    covered = []
    for _ in range(120):
        maps, psi = sloping_maps(random, wobble=0.1)
        found = shifts_of(maps, replace(LAND, elevation=None))["centroid_north"]
        covered.append(found.lower < true_shift(CENTROID_NORTH, psi) < found.upper)
    assert 0.9 <= np.mean(covered) < 1


def test_freeing_the_drift_gives_the_normal_posterior_under_the_wider_prior():
    likelihood, theta = small()
    model = likelihood.model
    root = np.random.default_rng(1).standard_normal((len(theta), 2 * len(theta)))
    deviations = np.full(len(model.penalties), 0.2)
    fit = SmoothFit(model.penalties, deviations, theta, 0.0, np.zeros(len(theta)), root @ root.T / 50)
    posterior = replace(Posterior.of(model, theta, fit.covariance), trend_field=UnderPrior.of(fit, "trend_field"))
    cells = np.arange(len(model.area))
    freed = drift.with_free_drift(posterior, model.area, cells)

    tilts = np.zeros((len(theta), 2))
    tilts[model.slots["trend_field"]] = drift._TILT * drift._tilts(model.area, cells)
    covariance = np.linalg.inv(fit.information + np.linalg.inv(0.2**2 * np.eye(len(theta)) + tilts @ tilts.T))
    np.testing.assert_allclose(freed.covariance, covariance, atol=1e-7)
    np.testing.assert_allclose(freed.mode, covariance @ np.linalg.solve(fit.covariance, theta), atol=1e-8)


def test_a_scarce_species_slide_is_not_shrunk_away():
    found = pd.DataFrame([slide(seed, distance=15, is_lasting=False) for seed in range(8)])
    assert found["shift"].mean() == pytest.approx(15, rel=0.3)
    assert ((found["lower"] < 15) & (found["upper"] > 15)).sum() >= 7


def test_a_period_is_cut_to_the_years_with_maps_or_else_gets_a_status():
    maps, _ = sloping_maps(np.random.default_rng(1), wobble=0)
    cut = shifts_of(maps, spans={"long": (1990, 2008)})["centroid_north"]
    short = shifts_of(maps, spans={"short": (1990, 2002)})["centroid_north"]
    assert (cut.first_year, cut.last_year) == (2001, 2008)
    assert cut.reason == "it was found often enough only from 2001 to 2008"
    assert short.status == "too_few_data"
    assert short.verdict == "not assessed"


def test_a_named_period_that_the_surveys_do_not_cover_has_no_shift():
    named = {"early": (1950, None), "late": (2005, 2030), "middle": (2003, 2009), "open": (2000, None)}
    spans = _spans(YEARS, named)
    assert spans == {
        "whole": (2001, 2012),
        "10 years": (2003, 2012),
        "early": None,
        "late": None,
        "middle": (2003, 2009),
        "open": (2001, 2012),
    }
    maps, _ = sloping_maps(np.random.default_rng(1), wobble=0)
    assert shifts_of(maps, spans={"early": None})["north_margin"].status == "outside_data"


def test_cells_without_a_height_are_left_out_of_that_mean_alone():
    maps, _ = sloping_maps(np.random.default_rng(1), wobble=0)
    with_gaps = shifts_of(maps, replace(LAND, elevation=np.where(EAST < 3, np.nan, NORTH)))
    without = shifts_of(maps, replace(LAND, elevation=np.full(len(EAST), np.nan)))
    assert with_gaps["elevation"].shift == pytest.approx(with_gaps["centroid_north"].shift, rel=0.01)
    assert without["elevation"].status == "too_few_data"
    assert without["centroid_north"] == with_gaps["centroid_north"]


def test_land_far_from_every_find_does_not_draw_the_margin_away():
    psi = np.where(NORTH < 10, 0.2, 0.02)[None]
    area = advancing()[1]._area
    near = measured_cells(area, np.flatnonzero(NORTH < 10), None)
    assert NORTH_MARGIN.position(LAND, psi)[0] > 40
    assert NORTH_MARGIN.position(LAND[near], psi[:, near])[0] == pytest.approx(10, abs=0.5)


@pytest.mark.parametrize(
    ("crs", "corner", "sign", "kilometres"),
    [("EPSG:27700", (4e5, 2e5), 1, 1.0), ("EPSG:2053", (0, 29e5), -1, 1.0), ("EPSG:2263", (1e6, 2e5), 1, 0.3048)],
)
def test_the_land_is_in_kilometres_that_rise_to_the_east_and_north(crs, corner, sign, kilometres):
    steps = 1000 * np.arange(2) + 500
    grid = Grid.of_points(crs, 1000, corner[0] + steps, corner[1] + steps)
    land = land_of(Gridded.bare(grid), None)
    order = np.argsort(grid.centres()[0])
    assert np.diff(land.east[order]) == pytest.approx(sign * kilometres, rel=1e-5)
    assert np.diff(land.north[order]) == pytest.approx(sign * kilometres, rel=1e-5)


@pytest.mark.parametrize(("units", "metres"), [({}, 100), ({"units": "m"}, 100), ({"units": "ft"}, 30.48)])
def test_heights_are_in_metres(units, metres):
    grid = Grid.of_points("EPSG:27700", 1000, np.array([4e5]), np.array([2e5]))
    contents = GridContents(grid=grid, static=["z"], attributes={"z": units})
    gridded = Gridded(contents, dict(surface_members([Surface("z", None, np.array([100.0]))])))
    assert land_of(gridded, "z").elevation == pytest.approx([metres])


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"rasters": {"slope": {"path": "a.tif"}}}, None),
        ({"rasters": {"elevation": {"path": "a.tif", "classes": True}}}, None),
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
