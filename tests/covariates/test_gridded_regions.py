import numpy as np
import pytest
from shapely import Point, Polygon, box

from voltine.config.maps import GridSettings, LandCover, Regions
from voltine.errors import InputError
from voltine.preparation.study_area import build_study_area


def study_area(path, land_cover=None, grid_crs=None, **regions):
    return build_study_area(GridSettings(crs=grid_crs), land_cover, Regions(path=path, **regions))


def names(area):
    (regions,) = area.region_sets
    return [regions.names[number] if number >= 0 else None for number in regions.region]


def test_a_cell_goes_to_the_region_at_its_centre_and_a_shared_edge_adds_no_cell(write_regions):
    area = study_area(write_regions([("west", box(0, 0, 1.6, 1)), ("east", box(1.6, 0, 3, 1))]))
    assert area.region_sets[0].names == ["east", "west"]
    assert names(area) == ["west", "west", "east"]
    assert area.region_sets[0].region.dtype == np.int16
    assert area.grid.crs == "EPSG:27700"
    assert area.grid.west == 400_000


def test_a_coastal_cell_goes_to_the_nearest_region_it_touches(write_regions):
    features = [("a", box(0, 0, 1.2, 1)), ("b", box(1.6, 0, 2.1, 1)), ("a", box(4.8, 0.1, 4.9, 0.2))]
    area = study_area(write_regions(features))
    assert area.grid.cells.tolist() == [0, 1, 2, 4]
    assert names(area) == ["a", "b", "b", "a"]


@pytest.mark.parametrize("given", [["NA", "007"], ["7", "007"], [2.0, 10.0]])
def test_names_stay_text(write_regions, given):
    area = study_area(write_regions(zip(given, [box(0, 0, 1, 1), box(1, 0, 2, 1)], strict=True), file="r.geojson"))
    assert names(area) == [str(name).removesuffix(".0") for name in given]
    assert area.region_sets[0].names == sorted(names(area))


def test_regions_in_degrees_need_a_projected_grid(write_regions):
    path = write_regions([("a", box(0.1, 0.1, 1.9, 0.9))], crs="EPSG:4326", file="r.geojson")
    assert study_area(path, grid_crs="EPSG:27700").grid.centres()[0].tolist() == [400_500, 401_500]
    with pytest.raises(InputError, match=r"`grid\.crs`"):
        study_area(path)


def test_a_self_crossing_polygon_keeps_both_halves(write_regions):
    area = study_area(write_regions([("bow", Polygon([(0, 0), (4, 1), (4, 0), (0, 1)]))]))
    assert names(area) == ["bow"] * 4


def test_land_cover_decides_the_cells_and_leftovers_are_noted(write_regions, write_raster):
    land_cover = LandCover(path=write_raster([[1, 1, 1]], 1000))
    area = study_area(write_regions([("land", box(-5, 0, 2, 5)), ("far", box(50, 0, 60, 5))]), land_cover)
    assert names(area) == ["land", "land", None]
    assert "'far' holds no cell" in area.notes[0]
    assert "1 of the 3 cells" in area.notes[1]
    with pytest.raises(InputError, match="No region overlaps"):
        study_area(write_regions([("far", box(50, 0, 60, 5))], file="far.geojson"), land_cover)


def test_land_cover_in_degrees_takes_the_regions_crs(write_regions, write_raster):
    land_cover = LandCover(path=write_raster([[1]], 0.1, (-2, 52.7), "EPSG:4326"))
    assert study_area(write_regions([("a", box(0, 0, 9, 9))]), land_cover).grid.crs == "EPSG:27700"


def test_a_missing_or_wrong_crs_names_the_key_that_mends_it(write_regions, tmp_path):
    path = write_regions([("a", box(0, 0, 1, 1))], file="r.shp")
    (tmp_path / "r.prj").unlink()
    for crs in (None, "EPSG:4326"):
        with pytest.raises(InputError, match=r"`regions\.crs`"):
            study_area(path, grid_crs="EPSG:27700", crs=crs)
    assert names(study_area(path, crs="EPSG:27700")) == ["a"]


@pytest.mark.parametrize(
    ("feature", "settings", "message"),
    [
        (("national", box(0, 0, 1, 1)), {}, "Rename it"),
        ((None, box(0, 0, 1, 1)), {}, "Feature 1"),
        (("a", box(0, 0, 1, 1)), {"name": "NAME"}, "Did you mean 'name'"),
        (("a", box(0, 0, 1, 1)), {"layer": "counties"}, r"regions\.layer"),
        (("a", Point(0, 0)), {}, "no polygons"),
    ],
)
def test_unusable_regions_are_refused_with_a_remedy(write_regions, feature, settings, message):
    with pytest.raises(InputError, match=message):
        study_area(write_regions([feature]), **settings)


def test_a_missing_file_is_refused(tmp_path):
    with pytest.raises(InputError, match="cannot be read as regions"):
        study_area(str(tmp_path / "absent.gpkg"))


@pytest.mark.reference
@pytest.mark.slow
def test_every_british_land_cell_is_kept(shared):
    britain = shared / "data/britain"
    land_cover = LandCover(path=str(britain / "land_cover.tif"), crs="EPSG:27700", classes={"urban": [20, 21]})
    area = study_area(str(britain / "regions.geojson"), land_cover)
    assert len(area.grid.cells) == 242_664
    assert area.land_cover["urban"].sum() == 1_472_400
    assert len(area.region_sets[0].names) == 11
    (cell,) = area.grid.locate(np.array([530_500]), np.array([180_500]))
    assert names(area)[cell] == "London"
