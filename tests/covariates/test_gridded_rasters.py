from pathlib import Path

import numpy as np
import pytest
import rasterio
from pyproj import Transformer

from voltine.config.maps import GridSettings, LandCover, Raster
from voltine.covariates.grid import Grid
from voltine.errors import InputError
from voltine.preparation.study_area import build_study_area
from voltine.readers.maps import source
from voltine.readers.maps.rasters import average_onto

CODES = [[1, 1, 2, 3], [1, 2, 3, 3], [0, 0, 1, 0], [0, 0, 2, 0]]
CLASSES = {"wood": [1], "open": [2, 3]}
ROW = Grid.of_points("EPSG:27700", 1000, np.array([400_500, 401_500, 402_500]), np.full(3, 301_500))


def study_area(path, classes=CLASSES, crs=None, **grid):
    return build_study_area(GridSettings(**grid), LandCover(path=path, classes=classes, crs=crs), None)


@pytest.mark.parametrize(("zoom", "nodata"), [(1, 0), (1, None), (5, 0), (20, 0)])
def test_cover_is_the_percentage_of_a_cells_mapped_part(write_raster, zoom, nodata):
    area = study_area(write_raster(np.kron(CODES, np.ones((zoom, zoom))), 500 / zoom, nodata=nodata))
    assert area.grid.crs == "EPSG:27700"
    assert area.grid.cells.tolist() == [0, 1, 3]
    assert area.region_sets == []
    assert {name: cover.tolist() for name, cover in area.land_cover.items()} == {
        "wood": [75, 0, 50],
        "open": [25, 100, 50],
    }
    assert len(area.notes) == (nodata is None)


def test_code_zero_counts_when_a_class_lists_it(write_raster):
    assert study_area(write_raster(CODES, 500), {"water": [0]}).land_cover["water"].tolist() == [0, 0, 100, 50]


def test_coarse_pixels_fill_their_cells_and_the_grid_is_cropped(write_raster):
    area = study_area(write_raster([[9, 9, 9], [9, 1, 2]], 2000, nodata=9))
    assert area.grid.west == 402_000
    assert area.grid.north == 300_000
    assert area.grid.width == 4
    assert area.grid.height == 2
    assert area.land_cover["wood"].tolist() == [100, 100, 0, 0] * 2


def test_pixels_that_straddle_cells_are_shared(write_raster):
    area = study_area(write_raster([[1, 2]], 1000, corner=(400_300, 302_000)))
    assert area.land_cover["wood"].tolist() == [100, 30, 0]


def test_windows_do_not_change_the_result(write_raster, monkeypatch):
    path = write_raster(np.random.default_rng(1).integers(0, 4, (31, 47)), 500, nodata=0)
    whole = study_area(path)
    monkeypatch.setattr(source, "_WINDOW_VALUES", 100)
    pieces = study_area(path)
    np.testing.assert_array_equal(pieces.grid.cells, whole.grid.cells)
    np.testing.assert_array_equal(pieces.land_cover["wood"], whole.land_cover["wood"])


@pytest.mark.parametrize(("crs", "pixel"), [("EPSG:4326", 0.0004), ("EPSG:3035", 30)])
def test_a_map_on_another_crs_lands_in_the_right_place(write_raster, crs, pixel):
    west, north = Transformer.from_crs("EPSG:27700", crs, always_xy=True).transform(397_000, 305_000)
    across, down = (np.indices((300, 300))[::-1] + 0.5) * pixel
    x, _ = Transformer.from_crs(crs, "EPSG:27700", always_xy=True).transform(west + across, north - down)
    path = write_raster(np.where(x < 401_400, 1, 2), pixel, (west, north), crs)
    area = build_study_area(GridSettings(crs="EPSG:27700"), LandCover(path=path, classes=CLASSES), None)
    np.testing.assert_allclose(area.land_cover["wood"][area.grid.locate(*ROW.centres())], [100, 40, 0], atol=2)
    path = write_raster(x, pixel, (west, north), crs, dtype="float32")
    np.testing.assert_allclose(average_onto(Raster(path=path), ROW), ROW.x, rtol=0, atol=5)


@pytest.mark.parametrize("nodata", [None, 0, 255])
def test_percentage_bands_are_merged(write_raster, nodata):
    sea = nodata or 0
    path = write_raster([[[60, 0, sea]], [[30, 50, sea]], [[10, 20, sea]]], 1000, nodata=nodata)
    cover = study_area(path).land_cover
    assert cover["wood"].tolist() == [60, 0]
    assert cover["open"].tolist() == [40, 70]
    assert study_area(path, resolution=2000).land_cover["open"].tolist() == [55]


def test_a_code_that_never_occurs_is_noted(write_raster):
    (note,) = study_area(write_raster(CODES, 500, nodata=0), {"wood": [1, 17]}).notes
    assert "code 17 of 'wood'" in note


def test_a_map_without_classes_still_gives_the_cells(write_raster):
    area = study_area(write_raster(CODES, 500, nodata=0), {})
    assert len(area.grid.cells) == 3
    assert area.land_cover == {}


def test_averages_skip_missing_pixels_and_apply_the_bands_scale(write_raster):
    path = write_raster([np.ones((2, 4)), [[0, 20, -9, -9], [40, -9, -9, -9]]], 500, nodata=-9, dtype="int16")
    with rasterio.open(path, "r+") as raster:
        raster.scales, raster.offsets = (1, 0.5), (0, 100)
    np.testing.assert_array_equal(average_onto(Raster(path=path, band=2), ROW), [110, np.nan, np.nan])
    with pytest.raises(InputError, match="no band 3"):
        average_onto(Raster(path=path, band=3), ROW)


@pytest.mark.parametrize("crs", [None, 'LOCAL_CS["site",UNIT["metre",1]]', "EPSG:4326"])
def test_a_missing_or_unusable_crs_names_the_key_that_mends_it(write_raster, crs):
    path = write_raster(CODES, 500, crs=crs)
    with pytest.raises(InputError, match=r"`land_cover\.crs`"):
        study_area(path)
    with pytest.raises(InputError, match="`crs`"):
        average_onto(Raster(path=path), ROW)
    assert study_area(path, crs="EPSG:27700").land_cover["wood"].tolist() == [75, 0, 50]


@pytest.mark.parametrize("crs", [None, "EPSG:4326", "British"])
def test_the_grid_must_be_projected(write_raster, crs):
    land_cover = LandCover(path=write_raster(CODES, 0.01, (-2, 52), "EPSG:4326"))
    with pytest.raises(InputError, match=r"`grid\.crs`"):
        build_study_area(GridSettings(crs=crs), land_cover, None)


@pytest.mark.parametrize(
    ("image", "message"),
    [
        ([[0.5]], "class codes"),
        ([[0]], "no land cover"),
        ([[[1]], [[2]]], "no band 3"),
        ([[[1]], [[2]], [[255]]], "percentages"),
    ],
)
def test_a_map_that_is_not_land_cover_is_refused(write_raster, image, message):
    with pytest.raises(InputError, match=message):
        study_area(write_raster(image, 1000, dtype="float32"))


def test_a_grid_past_the_limit_is_refused(write_raster):
    with pytest.raises(InputError, match="above the limit"):
        study_area(write_raster(CODES, 500), resolution=0.1)


@pytest.mark.parametrize("kept_bytes", [0, 2000])
def test_a_cut_off_file_is_refused(write_raster, kept_bytes):
    path = Path(write_raster(np.ones((200, 200)), 500))
    path.write_bytes(path.read_bytes()[:kept_bytes])
    with pytest.raises(InputError, match="cannot be read as a raster"):
        study_area(str(path))
