"""One climate field, written in many of the ways that the CF conventions allow, always gives the same surface."""

import cftime
import netCDF4
import numpy as np
import pytest
import xarray as xr
from pyproj import Transformer

from tests.covariates.climate.support import block, read

LATITUDES = 47.5 + 2.5 * np.arange(4)
LONGITUDES = 2.5 * np.arange(-72, 72)
ACROSS_GREENWICH = block(390_000, 180_000, 9, 5, resolution=30_000)
WINTER = [(2019, 12), (2020, 1), (2020, 2)]
MONTHS = [(2019, 11), *WINTER, (2020, 3)]
CALENDARS = ["standard", "gregorian", "proleptic_gregorian", "julian", "noleap", "365_day", "all_leap", "360_day"]


def field():
    """Monthly means in quarters of a degree, which every packing holds exactly. One pixel of the area is sea."""
    values = np.random.default_rng(0).integers(-20, 80, (len(MONTHS), len(LATITUDES), len(LONGITUDES))) / 4
    values[:, 2, 73] = np.nan
    return values


def time_axis(random):
    """Choose steps, and return each one's month in `MONTHS`, its departure from the month's mean, and the axis."""
    calendar = random.choice(CALENDARS)
    units = f"{random.choice(['days', 'hours', 'minutes', 'seconds'])} since " + random.choice(
        ["1950-01-01", "1900-1-1 00:00:0.0", "2020-03-05T06:00:00Z", "1850-01-01 12:00"]
    )
    is_daily = random.random() < 0.5
    starts, months, departures = [], [], []
    for number, (year, month) in enumerate(MONTHS):
        first = cftime.datetime(year, month, 1, calendar=calendar)
        n_steps = first.daysinmonth if is_daily else 1
        starts += [first.replace(day=day + 1) for day in range(n_steps)]
        months += [number] * n_steps
        departures += list((np.arange(n_steps) - (n_steps - 1) / 2) / 2)
    edges = cftime.date2num([*starts, cftime.datetime(2020, 4, 1, calendar=calendar)], units, calendar).astype(float)
    has_bounds = random.random() < 0.6
    position = random.choice([0, 0.5, 1] if has_bounds else [0, 0.5])
    attributes = {"units": units, "calendar": calendar} | ({"bounds": "limits"} if has_bounds else {})
    axis = xr.Dataset(coords={"time": ("time", edges[:-1] + position * np.diff(edges), attributes)})
    if has_bounds:
        axis["limits"] = (("time", "nv"), np.column_stack([edges[:-1], edges[1:]]))
    return np.array(months), np.array(departures), axis


def stored(random, values):
    """Choose a packing and a mark for the sea, and return the numbers as stored, with their attributes."""
    dtype, scale, offset = [("f4", 1, 0), ("f8", 1, 0), ("i2", 0.25, 10), ("i4", -0.125, -3), ("u2", 0.25, -100)][
        random.integers(5)
    ]
    attributes = {} if scale == 1 else {"scale_factor": scale, "add_offset": float(offset)}
    mark = np.dtype(dtype).type(9999)
    match random.choice(["fill", "missing", "both", "range", "default"]):
        case "fill":
            attributes["_FillValue"] = mark
        case "missing":
            attributes["missing_value"] = mark
        case "both":
            attributes |= {"_FillValue": np.dtype(dtype).type(8888), "missing_value": mark}
        case "range":
            attributes["valid_range"] = np.array([0 if dtype == "u2" else -5000, 5000], dtype)
        case "default":
            mark = np.dtype(dtype).type(netCDF4.default_fillvals[dtype])
    return np.where(np.isnan(values), mark, (values - offset) / scale).astype(dtype), attributes


def encoded(random):
    months, departures, dataset = time_axis(random)
    numbers, attributes = stored(random, field()[months] + departures[:, None, None])
    dataset["tas"] = (("time", "row", "column"), numbers, attributes | {"units": "degC"})
    marks = [
        ({"units": "degrees_east"}, {"units": "degrees_north"}),
        ({"units": "degree_E"}, {"units": "degree_N"}),
        ({"standard_name": "longitude"}, {"standard_name": "latitude"}),
    ][random.integers(3)]
    longitudes = LONGITUDES % 360 if random.random() < 0.5 else LONGITUDES
    dataset = dataset.assign_coords(column=("column", longitudes, marks[0]), row=("row", LATITUDES, marks[1]))
    if random.random() < 0.3:
        dataset = dataset.isel(column=slice(66, 79))
    for dimension in ("column", "row", "time"):
        dataset = dataset.sortby(dimension, ascending=random.random() < 0.7)
    if random.random() < 0.3:
        dataset["tas"] = dataset["tas"].expand_dims(height=[2.0])
    dataset["tas"] = dataset["tas"].transpose(*random.permutation(dataset["tas"].dims))
    return dataset


def write(random, dataset, folder):
    """Write a dataset in one file or several, and return their glob."""
    kinds = ["NETCDF4", "zarr2", "zarr3"] + ["NETCDF3_CLASSIC", "NETCDF3_64BIT"] * (dataset["tas"].dtype != "u2")
    kind = random.choice(kinds)
    parts = np.array_split(np.arange(dataset.sizes["time"]), random.choice([1, 1, 2, 5]))
    if "_FillValue" not in dataset["tas"].attrs:
        dataset["tas"].encoding["_FillValue"] = None
    for letter, steps in zip("ebdac", parts, strict=False):
        if kind.startswith("zarr"):
            dataset.isel(time=steps).to_zarr(folder / f"{letter}.zarr", zarr_format=int(kind[-1]), consolidated=False)
        else:
            dataset.isel(time=steps).to_netcdf(folder / f"{letter}.nc", format=kind)
    return folder / "*"


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    """The surface of the winter's mean, from a map that has no time at all."""
    path = tmp_path_factory.mktemp("plain") / "winter.nc"
    winter = xr.DataArray(field()[1:4].mean(axis=0), {"lat": LATITUDES, "lon": LONGITUDES}, name="tas")
    winter.expand_dims(copy=2).to_netcdf(path)
    return read(path, grid=ACROSS_GREENWICH, band=1).surfaces[None]


def test_the_plain_surface_has_the_value_of_the_pixel_that_holds_each_cell(plain):
    to_degrees = Transformer.from_crs(ACROSS_GREENWICH.crs, "EPSG:4326", always_xy=True)
    longitude, latitude = to_degrees.transform(*ACROSS_GREENWICH.centres())
    column = np.round((longitude - LONGITUDES[0]) / 2.5).astype(int)
    row = np.round((latitude - LATITUDES[0]) / 2.5).astype(int)
    is_inner = (np.abs(longitude - LONGITUDES[column]) < 0.95) & (np.abs(latitude - LATITUDES[row]) < 1.05)
    expected = field()[1:4].mean(axis=0)[row, column]
    assert set(column[is_inner]) == {71, 72, 73}
    assert np.isnan(expected[is_inner]).any()
    np.testing.assert_allclose(plain[is_inner], expected[is_inner], atol=1e-5)


@pytest.mark.parametrize("seed", range(60))
def test_every_encoding_gives_the_same_surface(seed, plain, tmp_path):
    random = np.random.default_rng(seed)
    path = write(random, encoded(random), tmp_path)
    found = read(path, years=[2020], grid=ACROSS_GREENWICH, months=[12, 1, 2])
    np.testing.assert_allclose(found.surfaces[2020], plain, atol=1e-5)
