"""A results folder that a release wrote can still be exported, pruned and updated."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import rasterio
import xarray as xr
import yaml

from tests.released.record import LATER_YEAR
from tests.released.running import files, run, unpack
from tests.safety.support import SEED, User
from tests.support import voltine_command
from voltine.store import FORMAT_VERSION
from voltine.store.folder import ResultFolder
from voltine.store.work.records import Recorded

pytestmark = [pytest.mark.workflow, pytest.mark.xdist_group("released_results")]
SNAKEFILE = Path(__file__).parents[2] / "Snakefile"
ROW = ["species", "region", "year"]
HEADLINE = {"occupancy": "index", "abundance": "log10_index"}
BANDS = {"occupancy": ["psi", "psi_se", "undetermined"], "abundance": ["expected_count"]}


def table(folder, name):
    return pd.read_csv(folder / "results" / "tables" / f"{name}.csv")


def cube(folder, name):
    return xr.open_zarr(folder / "results" / f"{name}.zarr", chunks=None)


def is_refitted_by_a_new_year(folder, measure):
    """The space-time model is fitted to all years together, and the others a year at a time."""
    settings = yaml.safe_load((folder / "config.yaml").read_text())
    return settings[measure].get("model") == "space_time"


@pytest.fixture(scope="module")
def stored(release, tmp_path_factory):
    """The folder as the release left it. No command runs here."""
    return unpack(release, tmp_path_factory.mktemp("stored"))


@pytest.fixture
def folder(release, tmp_path):
    return unpack(release, tmp_path)


@pytest.fixture(scope="module")
def user(release, tmp_path_factory):
    """One who has left things all through the release's results."""
    user = User(unpack(release, tmp_path_factory.mktemp("upgraded")) / "results", np.random.default_rng(SEED))
    user.scatter()
    return user


@pytest.fixture(scope="module")
def upgraded(user):
    """That folder after today's code has run on the same files, with no `.snakemake` to go by, and been pruned."""
    folder = user.results.parent
    run(folder, "snakemake", "--cores", 1, "--snakefile", SNAKEFILE, "--configfile", "config.yaml")
    run(folder, "voltine", "prune", "config.yaml")
    return folder


@pytest.fixture(scope="module")
def updated(release, tmp_path_factory):
    """The folder after today's code has run on one more year, with no `.snakemake` to go by."""
    folder = unpack(release, tmp_path_factory.mktemp("updated"))
    shutil.copytree(folder / "later", folder / "inputs", dirs_exist_ok=True, copy_function=shutil.copyfile)
    run(folder, "snakemake", "--cores", 1, "--snakefile", SNAKEFILE, "--configfile", "config.yaml")
    return folder


def test_the_cubes_open_and_agree_with_the_tables(stored):
    psi, region = cube(stored, "occupancy")["psi"], cube(stored, "covariates")["region"]
    index = table(stored, "occupancy_index").set_index(ROW)["index"].to_xarray()
    for number, name in enumerate(region.attrs["names"]):
        np.testing.assert_allclose(psi.where(region == number).mean(["y", "x"]), index.sel(region=name), atol=1e-3)
    np.testing.assert_allclose(cube(stored, "abundance")["flight_curve"].sum("week"), 1, atol=1e-3)


@pytest.mark.parametrize("measure", BANDS)
def test_a_map_is_exported(folder, stored, measure):
    choice = ("--species", "Simulated 02", "--year", 2015, "--measure", measure)
    voltine_command(folder, "export", "map.tif", "--config", "config.yaml", *choice).check_returncode()
    maps = cube(stored, measure).sel(species="Simulated 02", year=2015)
    with rasterio.open(folder / "map.tif") as raster:
        assert raster.crs.to_epsg() == 27700
        assert raster.xy(0, 0) == (maps["x"].values[0], maps["y"].values[0])
        assert np.isfinite(raster.read(1)).any()
        for band, name in enumerate(BANDS[measure], start=1):
            np.testing.assert_allclose(raster.read(band), maps[name].astype(float), rtol=1e-6)


def test_the_tables_are_exported(folder, stored):
    voltine_command(folder, "export", "tables.xlsx", "--config", "config.yaml").check_returncode()
    sheets = pd.read_excel(folder / "tables.xlsx", sheet_name=None, engine="openpyxl")
    names = {path.stem for path in (stored / "results" / "tables").glob("*.csv")} - {"dropped"}
    assert names <= sheets.keys()
    for name in names:
        written = table(stored, name)
        pd.testing.assert_frame_equal(sheets[name][written.columns], written, check_dtype=False, rtol=1e-9, obj=name)


def test_pruning_deletes_what_the_release_would_and_nothing_else(folder):
    before, stale = files(folder), set((folder / "stale.txt").read_text().split())
    assert stale

    def touched():
        now = files(folder)
        return {name for name, content in before.items() if now.get(name) != content}

    voltine_command(folder, "prune", "config.yaml", "--dry-run").check_returncode()
    assert touched() == set()
    voltine_command(folder, "prune", "config.yaml").check_returncode()
    assert touched() == stale
    assert stale.isdisjoint(files(folder))


def test_an_upgrade_leaves_all_of_the_users_things_and_nothing_outdated(user, upgraded):
    assert user.losses() == []
    folder = ResultFolder(upgraded / "results")
    unrecorded = [name for name in user.others() if not folder.manifest.owns(folder.root / name)]
    assert unrecorded == [".lock", "voltine-manifest/files.txt"]
    assert {name.split("/")[1] for name in user.others() if name.startswith("work/")} == {folder.work.name}
    assert [name for name in user.others() if name.endswith(".png")] == []
    assert cube(upgraded, "occupancy").attrs["voltine_format_version"] == FORMAT_VERSION


@pytest.mark.parametrize("measure", HEADLINE)
def test_an_update_lists_its_changes_from_the_stored_indices(stored, updated, measure):
    before, now = (table(one, f"{measure}_index").set_index(ROW)[HEADLINE[measure]] for one in (stored, updated))
    changes = table(updated, "changes").query("measure == @measure").set_index(ROW)
    new_rows = {(species, region, LATER_YEAR) for species, region, _ in before.index}
    assert set(changes.query("change == 'added'").index) == new_rows

    earlier = changes.query("change != 'added'")
    moved = before.index[(now[before.index] - before).abs() > 1e-5]
    assert set(moved) <= set(earlier.index)
    assert set(earlier["change"]) <= {"changed"}
    np.testing.assert_allclose(earlier["value_before"], before[earlier.index], rtol=1e-8)
    np.testing.assert_allclose(changes["value_now"], now[changes.index], rtol=1e-8)
    # Abundance is collated again, so its earlier years move. The yearly occupancy model's are fixed by the baseline.
    assert moved.empty == (measure == "occupancy" and not is_refitted_by_a_new_year(stored, measure))


@pytest.mark.parametrize(
    ("name", "row", "columns"),
    [
        ("occupancy_index", ROW, ["index", "se", "lower", "upper", "status"]),
        ("occupancy_parameters", ["species", "year", "parameter"], ["estimate", "se"]),
        ("abundance_parameters", ["species", "year", "parameter"], ["estimate", "se"]),
    ],
    ids=["occupancy_index", "occupancy_parameters", "abundance_parameters"],
)
def test_a_model_that_is_spelled_out_keeps_its_numbers(stored, upgraded, updated, name, row, columns):
    before = table(stored, name).set_index(row)[columns]
    is_refitted = is_refitted_by_a_new_year(stored, name.partition("_")[0])
    for folder in [upgraded] if is_refitted else [upgraded, updated]:
        now = table(folder, name).set_index(row)[columns]
        pd.testing.assert_frame_equal(now.loc[before.index], before, rtol=1e-4, atol=1e-5)


def recorded(folder, like):
    """Whether each species has a record in each year and cell of a cube's variable."""
    records = Recorded(ResultFolder(folder / "results").archive("records"))
    x, y = records.grid.centres()
    marks = xr.zeros_like(like, dtype=bool)
    for name in like["species"].values:
        cell = records.cells_of(name)
        places = {"year": records.visits_of(name).year[records.seen(name)], "x": x[cell], "y": y[cell]}
        marks.loc[{"species": name} | {key: xr.DataArray(values) for key, values in places.items()}] = True
    return marks


@pytest.mark.parametrize(("measure", "variable"), [("occupancy", "psi"), ("abundance", "site_index")])
def test_an_update_adds_a_year_to_the_cubes(stored, upgraded, updated, measure, variable):
    before, now = cube(stored, measure)[variable], cube(updated, measure)[variable]
    assert now["year"].values.tolist() == [*before["year"].values, LATER_YEAR]
    assert now.sel(year=LATER_YEAR).notnull().any()
    if is_refitted_by_a_new_year(stored, measure):  # the release did not mark the records of cells that are not kept
        before = before.where(~recorded(upgraded, like=before), 1)
    np.testing.assert_allclose(cube(upgraded, measure)[variable], before, rtol=1e-4, atol=1e-3)
    if not is_refitted_by_a_new_year(stored, measure):
        np.testing.assert_allclose(now.reindex_like(before), before, rtol=1e-4, atol=1e-3)
