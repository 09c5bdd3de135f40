"""Criteria B1 and B2, from a file of records to the rows of evidence."""

import numpy as np
import pandas as pd
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from pyproj import Geod, Transformer

import voltine
from tests.readers.support import SEEDED, file, records
from voltine.assessment.red_list.evidence import RedListEvidence
from voltine.assessment.red_list.ground import Ground
from voltine.assessment.red_list.ranges import RangeSetting, range_sizes
from voltine.assessment.red_list.records import RangeRecords, by_species
from voltine.assessment.red_list.study_limits import StudyMap
from voltine.covariates.grid import Grid
from voltine.errors import InputError
from voltine.inference.frames import table_of

BRITISH = "EPSG:27700"
DAY = "2020-06-01"


def evidence(*parts, sensitive=(), first_year=None, **options):
    """Read tables of records as one file, and return the rows of B1 and B2 by species and criterion."""
    clean = records(file(pd.concat(parts).to_csv(index=False)), **options)
    setting = RangeSetting(
        ground=Ground(clean.grid.crs, clean.written_crs),
        last_year=int(clean.located["year"].max()),
        first_year=first_year,
        study_map=StudyMap.of_grid(clean.grid) if clean.has_map else None,
        has_visits=bool(len(clean.frame)),
    )
    sizes = range_sizes(by_species(clean.located, clean.located_species), setting, sensitive)
    return {name: rows(table_of(RedListEvidence, size.evidence)) for name, size in sizes}


def rows(table):
    return tuple(table.itertuples())


def around(east, north, centre=(10.3, 50.2), species="A", date=DAY, **columns):
    """Make records at true distances in km from a longitude and latitude."""
    local = f"+proj=aeqd +lon_0={centre[0]} +lat_0={centre[1]} +ellps=WGS84 +units=km"
    longitude, latitude = Transformer.from_crs(local, "EPSG:4326", always_xy=True).transform(east, north)
    places = {"longitude": np.round(longitude, 5), "latitude": np.round(latitude, 5)}
    return pd.DataFrame({"species": species, **places, "date": date, **columns})


def british(east, north, species="A", date=DAY, **columns):
    """Make records at distances in km from the corner of SK."""
    places = {"easting": 400_000 + np.multiply(east, 1000), "northing": 300_000 + np.multiply(north, 1000)}
    return pd.DataFrame({"species": species, **places, "date": date, **columns})


def scatter(n, side, seed=1):
    return np.random.default_rng(seed).uniform(0, side, (2, n))


def lattice(n, step):
    return (np.indices((n, n)).reshape(2, -1) + 0.5) * step


def square_map(side):
    """Make a study area with this side in km, from the corner of SK."""
    east, north = lattice(side, 1000)
    return Grid.of_points(BRITISH, 1000, 400_000 + east, 300_000 + north)


@pytest.mark.parametrize(
    ("centre", "crs"),
    [
        ((-3.1, 53.0), "EPSG:3857"),
        ((25.0, 69.0), "EPSG:3857"),
        ((25.0, 69.0), "EPSG:6933"),
        ((-3.1, 53.0), BRITISH),
        ((-119.5, 37.0), "EPSG:2228"),
        ((146.3, -42.5), None),
        ((179.7, -16.8), None),
        ((179.7, -16.8), "EPSG:3857"),
        ((179.7, 1.0), "EPSG:3857"),
        ((-179.9, 71.0), "EPSG:3995"),
    ],
)
def test_a_block_of_60_km_has_its_true_areas_on_any_grid(centre, crs):
    east, north = np.indices((61, 61)).reshape(2, -1) * 1.0
    b1, b2 = evidence(around(east, north, centre), crs=crs)["A"]
    assert b1.value == pytest.approx(3600, rel=0.001)
    assert 30**2 * 4 <= b2.value <= 32**2 * 4
    assert b1.threshold_met == 5000


@SEEDED
@given(st.integers(-180, 180), st.integers(-80, 80), st.integers(0, 1000))
def test_the_hull_is_that_of_the_ellipsoid_anywhere(longitude, latitude, seed):
    found = around(*scatter(3, 300, seed), (longitude, latitude))
    area, _ = Geod(ellps="WGS84").polygon_area_perimeter(found["longitude"], found["latitude"])
    b1, _ = rows(voltine.red_list_evidence(records=found))
    assert b1.value == pytest.approx(abs(area) / 1e6, rel=0.001, abs=10)


@pytest.mark.parametrize("crs", [None, "EPSG:3857"])
def test_british_references_keep_their_tetrads(crs):
    monads = [f"SJ{east:02}{north:02}" for east in range(10, 30) for north in range(40, 50)]
    _, b2 = evidence(pd.DataFrame({"species": "A", "gridref": monads, "date": DAY}), crs=crs)["A"]
    assert b2.value == 200


def test_b1_takes_blurred_records_and_b2_is_withheld_when_the_exact_ones_are_few():
    exact = around([50, 51, 52], [50, 52, 50], uncertainty=30)
    b1, b2 = evidence(exact, around(*scatter(300, 100), uncertainty=7071))["A"]
    assert 9000 < b1.value < 10_000
    assert b1.lower < b1.value < b1.upper
    assert b1.n_records == 303
    assert np.isnan([b2.value, b2.lower, b2.recent_value, b2.threshold_met]).all()
    assert "only 3 of 303 records" in b2.reason


def test_many_exact_records_of_one_garden_do_not_give_b2():
    garden = around([50] * 300, [50] * 300, uncertainty=30)
    _, b2 = evidence(garden, around(*scatter(40, 100), uncertainty=7071))["A"]
    assert np.isnan(b2.value)
    assert "only 1 of its" in b2.reason


def test_a_few_coarse_records_leave_b2_but_count_towards_its_threshold():
    _, b2 = evidence(british([1, 3, 60], [1, 1, 60], precision=[10, 10, 10_000]), crs=BRITISH)["A"]
    assert b2.value == 8
    assert b2.threshold_met == 500
    assert b2.n_left_out == 1


def test_recent_exact_records_give_a_recent_b2_among_old_coarse_ones():
    old = british(*lattice(4, 10), date="1960", precision=10_000)
    _, b2 = evidence(old, british([1, 9], [1, 9], precision=100), crs=BRITISH)["A"]
    assert np.isnan(b2.value)
    assert b2.recent_value == 8


def test_one_coarse_square_meets_no_threshold_below_its_own_area():
    b1, _ = evidence(pd.DataFrame({"species": ["A"], "gridref": "TL28", "date": "1990"}))["A"]
    assert b1.value == 0
    assert b1.threshold_met == 5000


def centres_on(crs, step, n=8):
    """Make records at the centres of a CRS's squares in Germany, written in degrees."""
    x, y = Transformer.from_crs("EPSG:4326", crs, always_xy=True).transform(9.3, 50.2)
    east, north = lattice(n, step)
    back = Transformer.from_crs(crs, "EPSG:4326", always_xy=True)
    longitude, latitude = np.round(back.transform(x // step * step + east, y // step * step + north), 4)
    return pd.DataFrame({"species": "A", "longitude": longitude, "latitude": latitude, "date": DAY})


@pytest.mark.parametrize(
    ("crs", "step"),
    [
        ("EPSG:32632", 10_000),
        ("EPSG:3035", 10_000),
        ("EPSG:3035", 5000),
        ("EPSG:5243", 10_000),
        ("EPSG:4326", 0.1),
        ("EPSG:4326", 0.25),
        ("EPSG:4326", 1 / 6),
    ],
)
def test_centres_of_coarse_squares_give_no_b2(crs, step):
    b1, b2 = evidence(centres_on(crs, step).sample(frac=0.6, random_state=1))["A"]
    assert b1.value > 500
    assert np.isnan(b2.value)
    assert "stand for squares" in b2.reason


def test_a_scarce_species_is_judged_by_the_pattern_of_the_whole_file():
    centres = centres_on("EPSG:32632", 10_000)
    _, b2 = evidence(centres, centres[:2].assign(species="B"))["B"]
    assert np.isnan(b2.value)
    assert "squares of about 10 km" in b2.reason


def test_centres_are_found_among_exact_records():
    exact = around(*scatter(5000, 100), species="B")
    found = evidence(centres_on("EPSG:3035", 10_000, n=3), exact)
    assert np.isnan(found["A"][1].value)
    assert found["B"][1].n_records > 4990


def test_a_stated_precision_is_believed():
    _, b2 = evidence(centres_on("EPSG:32632", 10_000), constants={"precision": 100})["A"]
    assert b2.value == 64 * 4


@SEEDED
@given(st.sampled_from([8, 30, 300]), st.sampled_from([5, 50, 500]), st.sampled_from([2, 3, 5]), st.integers(0, 1000))
def test_scattered_points_are_not_taken_for_centres(n, side, decimals, seed):
    found = around(*scatter(n, side, seed)).round(decimals)
    _, b2 = rows(voltine.red_list_evidence(records=found, infer_precision=True))
    assert b2.n_records >= n - 1


@pytest.mark.parametrize("step", [0.1, 1, 2])
def test_fine_squares_are_not_taken_for_coarse_ones(step):
    east, north = scatter(2000, 100) // step * step
    _, b2 = evidence(british(east, north), crs=BRITISH)["A"]
    assert b2.n_records == 2000


@pytest.mark.parametrize("centroid", [{"uncertainty": 300_000}, {"uncertainty": 50_000}, {}])
def test_a_country_centroid_is_left_out_of_the_hull_with_a_note(centroid):
    own = around([0, 20, 0], [0, 0, 20])
    vague = pd.DataFrame({"species": ["A"], "longitude": 10, "latitude": 51, "date": DAY, **centroid})
    b1, b2 = evidence(own, vague)["A"]
    assert b1.value == pytest.approx(200, rel=0.001)
    assert "too coarse to place: 1 record" in b1.reason
    assert b2.value == 12


def test_undated_records_count_unless_there_is_a_first_year():
    found = british([0, 10, 0, 10, 5], [0, 0, 10, 10, 20], date=[DAY, DAY, "1950", "", "s.d."])
    b1, b2 = evidence(found, crs=BRITISH)["A"]
    assert b1.value == pytest.approx(150, rel=0.002)
    assert b1.first_year == 1950
    assert b2.recent_value == 8
    b1, _ = evidence(found, crs=BRITISH, first_year=1900)["A"]
    assert b1.value == pytest.approx(50, rel=0.002)
    assert "2 records with no year" in b1.reason


@pytest.mark.parametrize("grid", [square_map(60), None])
def test_a_range_that_fills_a_county_meets_no_threshold_and_a_local_one_does(grid):
    local = british(*(20 + scatter(30, 8)), species="Local")
    found = evidence(british(*scatter(100, 60)), local, grid=grid, crs=BRITISH)
    for row in found["A"]:
        assert row.value > 0
        assert np.isnan(row.threshold_met)
        assert "study area" in row.reason
    assert [row.threshold_met for row in found["Local"]] == [100, 500]
    assert "the whole study spans only" in found["Local"][0].reason


@pytest.mark.parametrize("grid", [square_map(400), None])
def test_a_species_thinly_spread_over_a_country_keeps_its_b2_threshold(grid):
    common = british(*scatter(300, 400, seed=2), species="Common")
    found = evidence(british(*scatter(40, 400)), common, grid=grid, crs=BRITISH)
    assert found["A"][1].threshold_met == 500
    if grid:
        assert "looked for" in found["Common"][1].reason
    else:
        assert np.isnan(found["Common"][1].threshold_met)


def test_a_few_specimens_do_not_make_a_study_area():
    parts = [around(*scatter(6, 60, seed), species=name, date="1980") for seed, name in enumerate("AB")]
    for b1, b2 in evidence(*parts).values():
        assert b1.threshold_met == 5000
        assert b2.threshold_met == 500


def test_one_species_alone_keeps_its_threshold_with_a_caution():
    b1, _ = evidence(around(*scatter(50, 60)))["A"]
    assert b1.threshold_met == 5000
    assert "looked for" in b1.reason


@pytest.mark.parametrize(("side", "threshold"), [(60, np.nan), (200, 5000)])
def test_visits_that_found_nothing_show_the_study_area(side, threshold):
    found = british(*scatter(50, 60))[["easting", "northing"]].to_numpy()
    own = RangeRecords(points=found, year=np.full(50, 2020), side=np.full(50, 10), is_inside=np.ones(50, bool))
    elsewhere = british(*scatter(200, side, seed=2))[["easting", "northing"]].to_numpy()
    setting = RangeSetting(ground=Ground(BRITISH), last_year=2020, found_nothing=elsewhere)
    b1, _ = dict(range_sizes({"A": own}, setting))["A"].evidence
    assert b1.threshold_met == pytest.approx(threshold, nan_ok=True)


def test_a_sensitive_species_away_from_the_others_does_not_fill_their_area():
    public = [british(*scatter(30, 10, seed), species=name) for seed, name in enumerate("AB")]
    b1, _ = evidence(*public, british(*(100 + scatter(30, 10)), species="S"), crs=BRITISH, sensitive=["S"])["S"]
    assert b1.threshold_met == 100


def test_a_range_that_the_study_area_cuts_says_so():
    b1, _ = evidence(british([59, 59, 49, 99], [20, 30, 25, 25]), grid=square_map(60))["A"]
    assert b1.value == pytest.approx(50, rel=0.002)
    assert b1.n_left_out == 1
    assert "the hull is 250 km²" in b1.reason
    assert "reaches the edge" in b1.reason


@pytest.mark.parametrize("grid", [square_map(60), None])
def test_an_easting_that_is_nowhere_on_earth_is_in_no_range(grid):
    found = british([10, 20, 10, 90_000], [10, 10, 20, 10], date=[DAY, DAY, DAY, ""])
    b1, _ = evidence(found, grid=grid, crs=BRITISH)["A"]
    assert b1.value == pytest.approx(50, rel=0.002)


def test_a_coastal_square_counts_though_its_centre_is_off_the_map():
    found = british([10, 63, 70], [10, 10, 10], precision=[10, 10_000, 10_000])
    b1, _ = evidence(found, grid=square_map(60))["A"]
    assert b1.n_records == 2


def test_a_sensitive_species_bears_on_no_other_species_rows():
    public = [british(*scatter(3, 30, seed), species=name) for seed, name in enumerate("AB")]
    near, far = (
        evidence(*public, british(*places, species="S"), crs=BRITISH, sensitive=["S"])
        for places in (scatter(9, 5), lattice(9, 10))
    )
    assert str(near["A"]) == str(far["A"])
    assert str(near["B"]) == str(far["B"])


def test_the_function_takes_a_crs_precision_and_a_study_area():
    found = british([0, 60, 0, 60, 30, 90], [0, 0, 60, 60, 30, 30], precision=[None] * 4 + [10_000, None])
    to_mercator = Transformer.from_crs(BRITISH, "EPSG:3857", always_xy=True).transform
    found["x"], found["y"] = to_mercator(found["easting"], found["northing"])
    found["year"] = [2020, 2020, 2020, None, 1990, 2020]
    county = shapely.box(*to_mercator(395_000, 295_000), *to_mercator(465_000, 365_000))
    b1, b2 = rows(voltine.red_list_evidence(records=found, crs="EPSG:3857", study_area=county))
    assert b1.value == pytest.approx(3600, rel=0.002)
    assert b1.recent_value == pytest.approx(1800, rel=0.002)
    assert np.isnan(b1.threshold_met)
    assert b2.value == 16


@pytest.mark.parametrize(
    ("columns", "keywords", "message"),
    [
        ({"longitude": [10], "latitude": [120]}, {}, "columns' order"),
        ({"longitude": [10], "latitude": [50]}, {"crs": BRITISH}, "give x and y"),
        ({"x": [0], "y": [0], "precision": ["10km"]}, {}, "must hold numbers"),
        ({"x": [0], "y": [0]}, {"crs": "nowhere"}, "cannot be understood"),
        ({"x": [0], "y": [0]}, {"study_area": "Kent"}, "polygon"),
    ],
)
def test_the_function_refuses_what_it_cannot_measure(columns, keywords, message):
    with pytest.raises(InputError, match=message):
        voltine.red_list_evidence(records=pd.DataFrame(columns), **keywords)
