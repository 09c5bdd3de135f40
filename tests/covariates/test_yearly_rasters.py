"""Rasters by year, classes, clipping, and the units that formulas see."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import rasterio
import xarray as xr
from shapely import box

from voltine.config import parse
from voltine.covariates.grid import Grid
from voltine.covariates.study_area import StudyArea
from voltine.errors import InputError
from voltine.inference.formulas.design import build_design
from voltine.inference.formulas.scaling import Scaling
from voltine.preparation.gridding import CovariateSettings, Gridding
from voltine.preparation.study_area import build_study_area

ROW = Grid.of_points("EPSG:27700", 1000, 400_500.0 + 1000 * np.arange(3), np.full(3, 301_500.0))
YEARS = [2018, 2019, 2020]


def gridded(**settings):
    config = parse({"records": "records.csv"} | settings)
    area = build_study_area(config.grid, config.land_cover, config.regions) if config.has_study_area else None
    found = Gridding(CovariateSettings.of(config), area or StudyArea(ROW), YEARS).in_memory()
    return found, found.contents.warnings


def first_cell(found, name):
    return [float(found.covariate(year, name).values[0]) for year in YEARS]


def renamed(path, name):
    return str(Path(path).rename(Path(path).with_name(name)))


def test_a_glob_has_a_file_a_year(write_raster, tmp_path):
    for year in (2017, 2018, 2019):
        renamed(write_raster([[year - 2000] * 3], 1000), f"tas_1km_{year}.tif")
    path = str(tmp_path / "tas_*.tif")
    found, warnings = gridded(rasters={"now": {"path": path}, "before": {"path": path, "lag": 1}})
    np.testing.assert_equal(first_cell(found, "now"), [18, 19, np.nan])
    np.testing.assert_equal(first_cell(found, "before"), [17, 18, 19])
    assert warnings == ["Rasters: 'now' has no values for 2020."]


def test_a_stack_is_dated_by_its_first_year_or_its_bands_names(write_raster):
    path = write_raster(np.arange(3)[:, None, None] + np.zeros((1, 3)), 1000)
    assert first_cell(gridded(rasters={"t": {"path": path}})[0], "t") == [0, 0, 0]
    assert first_cell(gridded(rasters={"t": {"path": path, "first_year": 2018}})[0], "t") == [0, 1, 2]
    with rasterio.open(path, "r+") as stack:
        stack.descriptions = ("t_2020", "t_2019", "t_2018")
    assert first_cell(gridded(rasters={"t": {"path": path}})[0], "t") == [2, 1, 0]


@pytest.mark.parametrize("step", ["MS", "10D"])
def test_netcdf_months_are_averaged_over_the_turn_of_the_year(tmp_path, step):
    time = pd.date_range("2017-01-01", "2020-12-31", freq=step)
    values = ((time.year - 2017) * 12 + time.month).to_numpy(np.float32)[:, None, None] + np.zeros((4, 4), np.float32)
    axes = {
        "time": time,
        "latitude": ("latitude", 52 + 0.5 * np.arange(4), {"units": "degrees_north"}),
        "longitude": ("longitude", -3 + 0.5 * np.arange(4), {"units": "degrees_east"}),
    }
    path = str(tmp_path / "grid.nc")
    xr.Dataset({name: (list(axes), values) for name in ("tg", "rr")}, axes).to_netcdf(path, engine="scipy")
    found, _ = gridded(rasters={"winter": {"path": path, "variable": "tg", "months": [12, 1, 2]}})
    assert first_cell(found, "winter") == pytest.approx([13, 25, 37])
    with pytest.raises(InputError, match=r"`variable`.*tg"):
        gridded(rasters={"winter": {"path": path}})


def test_land_cover_takes_the_nearest_years_map(write_raster, tmp_path):
    for year, code in {2015: 1, 2023: 2}.items():
        renamed(write_raster([[code] * 3], 1000), f"lcm{year}.tif")
    found, _ = gridded(land_cover={"path": str(tmp_path / "lcm*.tif"), "classes": {"wood": [1]}})
    assert first_cell(found, "wood") == [100, 100, 0]


def test_bands_of_confidence_are_not_added_to_the_classes(write_raster):
    cover = {"path": write_raster([[[1, 20]], [[70, 70]], [[5, 5]]], 1000), "classes": {"wood": [1, 2]}}
    found, warnings = gridded(land_cover=cover)
    assert found.covariate(2018, "wood").values.tolist() == [100, 0]
    assert "confidence" in warnings[0]
    assert gridded(land_cover=cover | {"percentages": True})[0].covariate(2018, "wood").values.tolist() == [71, 90]


def test_the_sea_is_warned_of_until_it_is_clipped(write_raster, write_regions):
    cover = {"path": write_raster([[1, 0, 0]], 1000, nodata=255), "classes": {"wood": [1]}}
    regions = {"path": write_regions([("land", box(0, 1, 1, 2))])}
    assert "67% of its cells" in gridded(land_cover=cover, regions=regions)[1][0]
    for way in ({"land_cover": cover, "grid": {"clip": "regions"}}, {"land_cover": cover | {"sea": [0]}}):
        found, warnings = gridded(regions=regions, **way)
        assert len(found.grid.cells) == 1
        assert warnings == []


@pytest.mark.parametrize(("classes", "formula"), [(False, "~ C(soil)"), (True, "~ soil")])
def test_classes_are_not_averaged(write_raster, classes, formula):
    path = write_raster([[1, 1, 3, 3, 3, 3], [1, 3, 3, 1, 3, 3]], 500)
    columns = gridded(rasters={"soil": {"path": path, "classes": classes}})[0].landscape(2018).columns(formula)
    assert columns.matrix[:, 1:].tolist() == [[0], [1], [1]]


def test_logarithms_and_thresholds_see_real_units(write_raster):
    height, formula = np.array([10.0, 100, 250]), "~ log(height) + I(height > 50) + I(height^2) + I(height > 0)"
    standard, frame = (height - height.mean()) / height.std(ddof=1), pd.DataFrame({"height": height})
    expected = np.column_stack([np.ones(3), np.log(height), height > 50, standard**2, standard > 0])
    on_grid = gridded(rasters={"height": {"path": write_raster([height], 1000)}})[0].landscape(2018).columns(formula)
    design, at_sites = build_design(formula, Scaling.learn(frame, [formula], standardise=True).apply(frame))
    np.testing.assert_allclose(on_grid.matrix, expected)
    np.testing.assert_allclose(at_sites, expected)
    assert on_grid.names[1] == "log(height)"
    assert design.columns[1] == "log(height)"


@pytest.mark.parametrize(
    ("bands", "cause"),
    [
        ([[[1, 2, 20]], [[1, 4, 20]], [[1, 4, 21]]], "like class codes"),
        ([[[1, 2, 20]], [[0, 1, 1]]], "like class codes"),
        ([[[10, 40, 10]], [[10, 40, 80]]], "like class codes"),
        ([[[10, 60, 80]], [[20, 60, 80]]], "add up to as much as 160"),
    ],
)
def test_bands_that_cannot_be_percentages_stop_until_one_is_chosen(write_raster, bands, cause):
    cover = {"path": write_raster(bands, 1000), "classes": {"wood": [1, 2]}}
    with pytest.raises(InputError, match=rf"cannot be percentages.*{cause}.*`land_cover\.band`"):
        gridded(land_cover=cover)
    found, _ = gridded(land_cover=cover | {"band": 1, "classes": {"wood": [1, 10]}})
    assert found.covariate(2018, "wood").values[0] == 100


def test_fractions_are_not_taken_for_percentages(write_raster):
    cover = {"path": write_raster([[[0.25, 1]], [[0.75, 0]]], 1000, dtype="float32"), "classes": {"wood": [1]}}
    with pytest.raises(InputError, match=r"`land_cover\.fractions: true`"):
        gridded(land_cover=cover)
    assert gridded(land_cover=cover | {"fractions": True})[0].covariate(2018, "wood").values.tolist() == [25, 100]


def test_percentages_of_only_some_classes_are_read_with_a_warning(write_raster):
    found, warnings = gridded(land_cover={"path": write_raster([[[30, 0]], [[0, 12]]], 1000), "classes": {"wood": [1]}})
    assert found.covariate(2018, "wood").values.tolist() == [30, 0]
    assert "do not add up to 100" in warnings[0]


def test_land_cover_may_be_one_variable_of_a_netcdf_file(tmp_path):
    axes = {"y": [301_500.0, 300_500], "x": [400_500.0, 401_500]}
    maps = xr.Dataset({"lccs": (("y", "x"), [[1, 2], [2, 2]]), "flag": (("y", "x"), [[1, 1], [1, 1]])}, axes)
    maps["x"].attrs.update(standard_name="projection_x_coordinate", units="m")
    maps["y"].attrs.update(standard_name="projection_y_coordinate", units="m")
    maps.to_netcdf(tmp_path / "cover.nc", engine="scipy")
    cover = {"path": str(tmp_path / "cover.nc"), "crs": "EPSG:27700", "classes": {"wood": [1]}}
    with pytest.raises(InputError, match=r"`land_cover\.variable`.*lccs"):
        gridded(land_cover=cover)
    assert gridded(land_cover=cover | {"variable": "lccs"})[0].covariate(2018, "wood").values.tolist() == [100, 0, 0, 0]


def test_station_months_can_be_summed_and_are_described(tmp_path):
    places = np.random.default_rng(1).uniform([390_000, 290_000], [410_000, 310_000], (8, 2)).round()
    rows = [(f"s{n}", *place, 2019, month, 10 * month) for n, place in enumerate(places) for month in (6, 7, 8)]
    path = tmp_path / "stations.csv"
    pd.DataFrame(rows, columns=["station", "easting", "northing", "year", "month", "rain"]).to_csv(path, index=False)
    summer = {"variable": "rain", "months": [6, 7, 8]}
    covariates = {"usual": summer, "total": summer | {"statistic": "sum"}}
    config = parse({"records": "records.csv", "weather": {"stations": str(path), "covariates": covariates}})
    gridding = Gridding(CovariateSettings.of(config), StudyArea(ROW), [2019])
    gridding.in_memory()
    assert gridding.what_was_read() == [
        "'usual' is the mean of rain over June to August, in 2019: 70 to 70 mm per month.",
        "'total' is the total of rain over June to August, in 2019: 210 to 210 mm.",
    ]
