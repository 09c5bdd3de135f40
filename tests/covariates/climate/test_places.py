"""Where a climate file's pixels lie, and how much of the file is read."""

import tracemalloc

import numpy as np
import pytest
import rasterio.shutil
import xarray as xr
from pyproj import CRS, Transformer

from tests.covariates.climate.support import BRITISH, block, climate, days, read, save
from voltine.errors import InputError
from voltine.readers.maps.cf import lattice

AREA = block(520_000, 280_000, 8, 6, resolution=5000)
"""It lies across the Greenwich meridian."""

EURO_CORDEX = {
    "grid_mapping_name": "rotated_latitude_longitude",
    "grid_north_pole_latitude": 39.25,
    "grid_north_pole_longitude": -162.0,
}
BRITISH_BY_PARTS = {
    "grid_mapping_name": "transverse_mercator",
    "semi_major_axis": 6377563.396,
    "semi_minor_axis": 6356256.909,
    "longitude_of_central_meridian": -2.0,
    "latitude_of_projection_origin": 49.0,
    "false_easting": 400_000.0,
    "false_northing": -100_000.0,
    "scale_factor_at_central_meridian": 0.9996012717,
}


def slope(east, north):
    """A plane that rises by 1 in each kilometre to the east, and by 2 to the north."""
    return (east + 2 * north) / 1000


def unrotated(x, y, pole_longitude, pole_latitude):
    """Turn rotated degrees into true ones by spherical trigonometry, which owes nothing to PROJ."""
    x, y, tilt = np.radians(x), np.radians(y), np.radians(pole_latitude)
    latitude = np.arcsin(np.sin(y) * np.sin(tilt) + np.cos(y) * np.cos(x) * np.cos(tilt))
    turn = np.arctan2(np.cos(y) * np.sin(x), np.cos(y) * np.cos(x) * np.sin(tilt) - np.sin(y) * np.cos(tilt))
    return pole_longitude + 180 + np.degrees(turn), np.degrees(latitude)


def slope_at(longitude, latitude, crs=BRITISH):
    return slope(*Transformer.from_crs("EPSG:4326", crs, always_xy=True).transform(longitude, latitude))


def assert_slope(path, grid=AREA, tolerance=0.5, **settings):
    np.testing.assert_allclose(read(path, grid=grid, **settings).surfaces[None], slope(*grid.centres()), atol=tolerance)


def rotated(mapping, x, y):
    pole = mapping["grid_north_pole_longitude"], mapping["grid_north_pole_latitude"]
    longitude, latitude = unrotated(*np.meshgrid(x, y), *pole)
    variables = {
        "tas": (("rlat", "rlon"), slope_at(longitude, latitude), {"grid_mapping": "pole"}),
        "pole": ((), 0, mapping),
        "lon": (("rlat", "rlon"), longitude),
        "lat": (("rlat", "rlon"), latitude),
    }
    return xr.Dataset(variables, {"rlon": x, "rlat": y})


@pytest.fixture
def cordex():
    return rotated(EURO_CORDEX, np.arange(-11.5, -10.3, 0.005), np.arange(2.6, 3.5, 0.005))


def test_a_rotated_pole_is_read_from_its_grid_mapping(cordex, tmp_path):
    assert_slope(save(cordex.drop_vars(["lon", "lat"]), tmp_path))


def test_rotated_longitudes_may_pass_360(tmp_path):
    mapping = EURO_CORDEX | {"grid_north_pole_latitude": 37.5, "grid_north_pole_longitude": 177.5}
    dataset = rotated(mapping, np.arange(361, 362.2, 0.005), np.arange(-0.4, 0.5, 0.005))
    assert_slope(save(dataset.drop_vars(["lon", "lat"]), tmp_path))


def test_a_pixel_s_own_longitude_and_latitude_serve_without_a_mapping(cordex, tmp_path):
    path = save(cordex.drop_vars(["pole", "rlon", "rlat"]), tmp_path)
    assert_slope(path)
    assert np.isnan(read(path, grid=block(200_000, 280_000, 2, 2)).surfaces[None]).all()


def test_rotated_degrees_are_never_taken_for_true_ones(cordex, tmp_path):
    with pytest.raises(InputError, match=r"has no CRS.*`crs`"):
        read(save(cordex.drop_vars(["pole", "lon", "lat"]), tmp_path))


def projected(mapping, units="m", named="crs"):
    x = np.arange(510_500.0, 570_000, 1000)
    y = np.arange(270_500.0, 320_000, 1000)
    per_unit = 1000 if units == "km" else 1
    axes = {"x": ("x", x / per_unit, {"units": units}), "y": ("y", y / per_unit, {"units": units})}
    values = (("y", "x"), slope(*np.meshgrid(x, y)), {"grid_mapping": named})
    return xr.Dataset({"tas": values, "crs": ((), 0, mapping)}, axes)


@pytest.mark.parametrize(
    "dataset",
    [
        projected(BRITISH_BY_PARTS),
        projected(BRITISH_BY_PARTS | {"false_easting": 400.0, "false_northing": -100.0}, units="km"),
        projected(CRS(BRITISH).to_cf(), units="km"),
        projected({"spatial_ref": CRS(BRITISH).to_wkt()}),
        projected({"epsg_code": BRITISH}),
        projected(BRITISH_BY_PARTS, named="wgs: lat lon crs: x y").assign(
            wgs=((), 0, {"grid_mapping_name": "latitude_longitude"})
        ),
    ],
)
def test_a_projection_is_read_however_it_is_given(dataset, tmp_path):
    assert_slope(save(dataset, tmp_path), tolerance=1e-3)


@pytest.mark.parametrize("mapping", [{}, {"grid_mapping_name": "national"}])
def test_a_missing_or_unknown_mapping_names_the_key_that_mends_it(mapping, tmp_path):
    path = save(projected(mapping), tmp_path)
    with pytest.raises(InputError, match="`crs`"):
        read(path)
    assert_slope(path, crs=BRITISH, tolerance=1e-3)


def in_degrees(longitude, latitude, crs=BRITISH):
    values = slope_at(*np.meshgrid(longitude, latitude), crs)
    return xr.Dataset({"tas": (("lat", "lon"), values)}, {"lon": longitude, "lat": latitude})


def test_uneven_axes_are_not_taken_for_even_ones(tmp_path):
    assert_slope(save(in_degrees(np.arange(-0.5, 0.8, 0.005), 52.2 + 0.7 * np.linspace(0, 1, 200) ** 1.5), tmp_path))


@pytest.mark.parametrize("is_wrapped", [False, True])
def test_an_area_may_lie_across_the_date_line(tmp_path, is_wrapped):
    fiji = block(2_125_000, 4_015_000, 4, 3, resolution=5000, crs="EPSG:3460")
    longitude = np.arange(179.7, 180.3, 0.005)
    longitude = np.sort((longitude + 180) % 360 - 180) if is_wrapped else longitude
    assert_slope(save(in_degrees(longitude, np.arange(-17, -16.5, 0.005), fiji.crs), tmp_path), grid=fiji)


@pytest.mark.parametrize("west", [0, -180.000139])
def test_a_geotiff_round_the_world_keeps_its_place(write_raster, west):
    longitude = (west + 0.005 * (np.arange(72_000) + 0.5) + 180) % 360 - 180
    path = write_raster([longitude], (0.005, 1), corner=(west, 53), crs="EPSG:4326", dtype="float32")
    row = block(520_000, 280_000, 40, 1)
    expected, _ = Transformer.from_crs(BRITISH, "EPSG:4326", always_xy=True).transform(*row.centres())
    np.testing.assert_allclose(read(path, grid=row).surfaces[None], expected, atol=5e-4)


@pytest.mark.parametrize("zarr_format", ["ZARR_V2", "ZARR_V3"])
def test_a_zarr_store_that_gdal_wrote_is_read(write_raster, tmp_path, zarr_format):
    path = write_raster([[1, 2, 3], [4, 5, 6]], 1000, corner=(400_000, 292_000), dtype="float32")
    rasterio.shutil.copy(path, tmp_path / "t.zarr", driver="Zarr", FORMAT=zarr_format)
    assert read(tmp_path / "t.zarr").surfaces[None].tolist() == [1, 2, 3, 4, 5, 6]


def test_the_fill_value_of_zarr_3_is_missing(tmp_path):
    encoding = {"tg": {"fill_value": -9999.0, "_FillValue": None}}
    dataset = climate(days(step="MS"), -9999)
    dataset.to_zarr(tmp_path / "t.zarr", zarr_format=3, consolidated=False, encoding=encoding)
    assert np.isnan(read(tmp_path / "t.zarr", band=1).surfaces[None]).all()


def test_a_file_of_somewhere_else_is_warned_of(tmp_path):
    found = read(save(climate(days(step="MS")), tmp_path), grid=block(200_000, 800_000, 2, 2), months=[6])
    assert found.warnings == ["Rasters: 't' has no data in 100% of the cells. Check its extent and `crs`."]


def test_a_fine_map_is_read_in_parts(tmp_path, monkeypatch):
    monkeypatch.setattr(lattice, "_MOST_PIXELS", 400)
    assert_slope(save(projected(CRS(BRITISH).to_cf()).isel(x=slice(1, None)), tmp_path), tolerance=1e-3)


def test_netcdf_gives_what_the_same_stack_gives_as_a_geotiff(write_raster, tmp_path):
    values = np.random.default_rng(1).normal(size=(24, 8, 8)).astype("float32")
    stack = write_raster(values, 0.125, corner=(-0.5, 53), crs="EPSG:4326", dtype="float32")
    centres = 0.125 * (np.arange(8) + 0.5)
    axes = {"time": days("2018-01-01", step="MS"), "lat": 53 - centres, "lon": centres - 0.5}
    path = save(xr.DataArray(values, axes, name="tas"), tmp_path)
    expected = read(stack, grid=AREA, first_year=2018, months=[5, 6]).surfaces[2019]
    np.testing.assert_allclose(read(path, grid=AREA, months=[5, 6]).surfaces[2019], expected, atol=1e-6)


def test_memory_follows_the_study_area_and_not_the_file(tmp_path):
    axes = {"time": days(), "lat": np.arange(35, 70, 0.25), "lon": np.arange(-25, 45, 0.25)}
    europe = xr.DataArray(np.ones((365, 140, 280), "float32"), axes, name="tas")
    path = save(europe, tmp_path)
    read(path, months=[1])  # for the imports
    tracemalloc.start()
    found = read(path)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert found.first_cell == {2019: 1}
    assert peak < europe.nbytes / 20


def test_a_variable_in_a_group_is_found(tmp_path):
    assert read(save(climate(days(step="MS"), 4), tmp_path, group="weather")).first_cell == {2019: 4}


@pytest.mark.parametrize("kind", ["NETCDF4", "NETCDF3_CLASSIC"])
def test_a_file_that_was_cut_short_is_refused(tmp_path, kind):
    dataset = climate(days())
    path = save(xr.Dataset(coords=dataset.coords).merge(dataset), tmp_path, format=kind)
    path.write_bytes(path.read_bytes()[:-5000])
    with pytest.raises(InputError, match="cut short"):
        read(path)


def test_stations_are_not_a_map(tmp_path):
    places = {"lon": ("station", [-2.0, -1]), "lat": ("station", [52.0, 53]), "time": days(step="MS")}
    with pytest.raises(InputError, match="a list of places"):
        read(save(xr.Dataset({"tas": (("time", "station"), np.ones((12, 2)))}, places), tmp_path))
