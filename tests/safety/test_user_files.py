"""Nothing that a user leaves in the results folder is lost, whatever Voltine is asked to do there."""

import os
import shutil
import signal
import subprocess
import zipfile

import numpy as np
import openpyxl
import pytest
import rasterio

from tests.released.running import files
from tests.safety.support import COMMON, SEED, User, describe, write_scheme
from tests.support import end, replaced, voltine_command, wait_for
from validation.running import command, run
from voltine.analyses.occupancy.declaration import MAPS
from voltine.config import parse
from voltine.runtime.reserving import require_names
from voltine.store.exports import export_map
from voltine.store.folder import ResultFolder, slug
from voltine.store.ownership.exported import CHECKSUM_TAG, is_exported_map
from voltine.store.ownership.manifest import NameTakenError

pytestmark = [pytest.mark.workflow, pytest.mark.xdist_group("user_files")]
SMALLER = {
    "regions": {"path": "regions.geojson"},
    "records": "records.csv",
    "occupancy": {"model": "occupancy", "species": COMMON[:2]},
    "bootstrap": {"replicates": 0},
}
SETTINGS = SMALLER | {
    "regions": {"path": "regions.geojson", "others": [{"path": "reserves.geojson"}]},
    "counts": {"path": "counts.csv", "visits": "visits.csv", "sites": "sites.csv"},
    "occupancy": {"species": COMMON},
    "abundance": {"species": COMMON[:1], "map": {"min_sites": 5}},
}


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    """A project that was run with the user's things already in its results folder."""
    project = tmp_path_factory.mktemp("finished") / "project"
    write_scheme(project)
    user = User(project / "results", np.random.default_rng(SEED))
    user.scatter()
    run(project, SETTINGS, cores=1)
    return project, user


@pytest.fixture
def project(finished, tmp_path):
    return shutil.copytree(finished[0], tmp_path / "project", symlinks=True)


def test_a_users_things_survive_runs_changes_a_kill_pruning_and_deletion(finished, project):
    assert finished[1].losses() == []
    results = project / "results"
    user = User(results, np.random.default_rng([SEED, 1]))
    user.things |= {project / path.relative_to(finished[0]): kept for path, kept in finished[1].things.items()}

    def after_scattering(action, *arguments, **keywords):
        user.scatter()
        action(*arguments, **keywords)
        assert user.losses() == []

    def killed_run():
        moment = user.random.choice([".partial-occupancy.zarr-*/psi", "work/*/maps/*/*/.partial-*/0", "logs/atlas.log"])
        (results / "logs" / "atlas.log").unlink()
        process = subprocess.Popen(command(project, SMALLER, cores=1), cwd=project, stderr=subprocess.DEVNULL)
        try:
            wait_for(lambda: any(results.glob(moment)), process)
        finally:
            end(process)

    after_scattering(killed_run)
    after_scattering(run, project, SMALLER, cores=1)
    assert [name for name in user.others() if "abundance" in name or "reserve" in name or ".partial" in name] == []
    assert [name for name in user.others() if name.startswith(f"report/species/{slug(COMMON[2])}")] == []

    n_files = len(user.others())
    after_scattering(voltine_command, project, "prune", "config.yaml")
    assert len(user.others()) < n_files

    after_scattering(run, project, SMALLER | {"report": {"enabled": False}}, cores=1)
    assert [name for name in user.others() if name.startswith("report")] == []

    after_scattering(run, project, SMALLER, "--delete-all-output")
    assert {name.split("/")[0] for name in user.others()} == {".lock", "cache", "logs", "voltine-manifest"}


def test_every_file_of_a_run_is_in_the_manifest_and_every_output_is_checked_beforehand(finished, monkeypatch):
    project, user = finished
    monkeypatch.chdir(project)
    folder = ResultFolder("results")
    unrecorded = [name for name in user.others() if not folder.manifest.owns(folder.root / name)]
    assert unrecorded == [".lock", "voltine-manifest/files.txt"]

    rows = [line.split("\t") for line in run(project, SETTINGS, "--summary").splitlines() if line.startswith("results")]
    declared = {name for row in rows for name in (row[0], row[3])}
    assert len(declared) > 50
    assert declared - set(map(str, require_names(parse(SETTINGS), folder))) == set()


@pytest.mark.parametrize("name", ["keys_in_use.txt", "last_run_indices.csv"])
def test_the_names_that_the_last_job_needs_in_the_cache_are_checked_beforehand(tmp_path, name):
    folder = ResultFolder(tmp_path)
    folder.cache.mkdir()
    (folder.cache / name).write_text("mine")
    with pytest.raises(NameTakenError, match=name):
        require_names(parse(SMALLER), folder)


def test_names_that_are_taken_stop_the_run_before_any_work_until_they_are_moved(project):
    results = project / "results"
    edited = [results / "tables" / "effort.csv", results / "report" / "species" / slug(COMMON[0]) / "index.html"]
    added = [results / "occupancy.zarr" / "notes.txt", results / "logs" / "records.log"]
    for path in edited + added:
        path.write_text("mine")
    linked = results / "report" / "richness"
    linked.rename(project / "photos")
    linked.symlink_to(project / "photos")
    before = files(results) | files(project / "photos")

    outputs = [run(project, SETTINGS, option, check=False) for option in ("--forceall", "--delete-all-output")]
    for output in [*outputs, voltine_command(project, "check", "config.yaml").stderr]:
        assert [path for path in [*edited, *added, linked] if str(path.relative_to(project)) not in output] == []
        assert "Traceback" not in output
    assert files(results) | files(project / "photos") == before

    exported = voltine_command(project, "export", "tables.xlsx", "--config", "config.yaml")
    assert "Left out results/tables/effort.csv" in exported.stdout
    sheets = set(openpyxl.load_workbook(project / "tables.xlsx", read_only=True).sheetnames)
    assert "trends" in sheets
    assert sheets & {"effort", "private_sites", "nmixture_fits"} == set()

    for number, path in enumerate([*edited, *added, linked]):
        path.rename(project / f"moved-{number}")
    run(project, SETTINGS, "--forcerun", "species_pages", cores=1)
    assert edited[0].read_text().startswith("source,region,year")
    assert "<h1>" in edited[1].read_text()


def test_a_name_that_follows_from_the_species_stops_the_run_before_any_fit(tmp_path):
    write_scheme(tmp_path)
    theirs = tmp_path / "results" / "report" / "species" / slug(COMMON[0]) / "index.html"
    theirs.parent.mkdir(parents=True)
    theirs.write_text("mine")
    assert str(theirs.relative_to(tmp_path)) in run(tmp_path, SMALLER, check=False)
    assert theirs.read_text() == "mine"
    assert list(tmp_path.glob("results/cache/*")) == []


def edit_a_cell(path):
    workbook = openpyxl.load_workbook(path)
    workbook["trends"]["A2"] = "mine"
    workbook.save(path)


def save_without_sizes_or_properties(path):
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist() if not name.startswith("docProps")}
    assert any(COMMON[0].encode() in content for content in parts.values())
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in parts.items():
            archive.writestr(name, content.replace(COMMON[0].encode(), b"mine"))


def scale_values(path, factor):
    with rasterio.open(path, "r+", IGNORE_COG_LAYOUT_BREAK="YES") as raster:
        raster.write(raster.read() * factor)


def describe_a_band(path):
    with rasterio.open(path, "r+", IGNORE_COG_LAYOUT_BREAK="YES") as raster:
        raster.set_band_description(1, "mine")


EDITS = {
    "tables.xlsx": [edit_a_cell, save_without_sizes_or_properties],
    # Zeros compress well, so GDAL writes them over the old tile and keeps the layout.
    "map.tif": [lambda path: scale_values(path, 2), lambda path: scale_values(path, 0), describe_a_band],
}


@pytest.mark.parametrize("name", EDITS)
def test_an_export_replaces_an_earlier_one_unless_that_was_edited(finished, tmp_path, name):
    path = tmp_path / name
    arguments = ("export", path, "--config", "config.yaml", "--species", COMMON[0], "--year", "2020")
    for _ in range(2):
        assert voltine_command(finished[0], *arguments).returncode == 0
    untouched = path.read_bytes()
    for edit in EDITS[name]:
        path.write_bytes(untouched)
        edit(path)
        before = describe(path)
        assert "is not an earlier export" in voltine_command(finished[0], *arguments).stderr
        assert describe(path) == before


def test_a_map_without_a_checksum_is_known_by_its_layout(finished, tmp_path):
    path = tmp_path / "map.tif"
    export_map(
        ResultFolder(finished[0] / "results"),
        "occupancy",
        COMMON[0],
        2020,
        path,
        bands_of={"occupancy": MAPS.names("year")},
    )
    path.write_bytes(replaced(path.read_bytes(), CHECKSUM_TAG.encode(), b"a" * len(CHECKSUM_TAG)))
    assert is_exported_map(path)
    describe_a_band(path)
    assert not is_exported_map(path)


@pytest.fixture
def interruptible():
    """Tests that were started in the background ignore Ctrl-C, and a run would inherit that."""
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, inherited)


@pytest.mark.usefixtures("interruptible")
@pytest.mark.parametrize("moment", ["work/format-3/capacity.json", "logs/records.log"])
def test_ctrl_c_ends_a_run_with_one_line(tmp_path, moment):
    write_scheme(tmp_path)
    with subprocess.Popen(
        command(tmp_path, SMALLER, cores=2),
        cwd=tmp_path,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        start_new_session=True,
    ) as process:
        wait_for((tmp_path / "results" / moment).exists, process)
        os.killpg(process.pid, signal.SIGINT)  # as a terminal does
        output = process.stdout.read()
    assert output.splitlines()[-1] == "Voltine stopped at your request. Run the same command to carry on from here."
    assert [word for word in ("Traceback", "Error", "KeyboardInterrupt") if word in output] == []
    assert process.returncode != 0
    assert not (tmp_path / "results" / "provenance.json").exists()
