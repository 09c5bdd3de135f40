"""A run that is updated, moved, interrupted or damaged must end with the results of a fresh one."""

import json
import os
import resource
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
import xarray as xr

import voltine
from tests.support import end, wait_for
from validation.running import command, demo_settings, run
from voltine.config.maps import Simulation
from voltine.simulate.scheme import write_scheme
from voltine.store.folder import ResultFolder
from voltine.store.tables import read_table

pytestmark = pytest.mark.xdist_group("reruns")
YEARS = range(2013, 2018)
SETTINGS = json.loads(json.dumps(demo_settings(simulate=None)).replace("results/simulated", "inputs"))
SETTINGS["occupancy"] |= {"model": "occupancy", "psi": "~ north + woodland + tmin_feb", "baseline_until": 2015}
SETTINGS |= {"abundance": {}, "bootstrap": {"replicates": 1020}, "report": {"enabled": False}, "species_per_job": 2}
ALL_FITS = 2 * 2 * len(YEARS)


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    """A run of two species and five years on two cores. The files of a sixth year wait in `later`."""
    folder = tmp_path_factory.mktemp("finished")
    write_scheme(
        Simulation(folder=str(folder / "inputs"), species=2, years=6, cells=1500, records=20_000, transects=50), 1
    )
    for kind in ("records", "counts", "visits"):
        (folder / "later").mkdir(exist_ok=True)
        (folder / "inputs" / kind / "2018.csv").rename(folder / "later" / kind)
    run(folder, SETTINGS, cores=2)
    return folder


@pytest.fixture
def project(finished, tmp_path):
    return Path(shutil.copytree(finished, tmp_path / "project"))


def inputs_of(project, folder):
    shutil.copytree(project / "inputs", folder / "inputs")
    return folder


def computed(project):
    return json.loads((project / "results" / "provenance.json").read_text())["fits"]["computed"]


def visible(project):
    tables = {
        path.name: path.read_bytes()
        for path in (project / "results" / "tables").glob("[!.]*")
        if path.stem != "changes"
    }
    return tables, {path.name: xr.open_zarr(path, chunks=None) for path in (project / "results").glob("[!.]*.zarr")}


def assert_same(project, other, *, complete=True):
    (tables, cubes), (right_tables, right_cubes) = visible(project), visible(other)
    if complete:
        assert tables.keys() == right_tables.keys()
        assert cubes.keys() == right_cubes.keys()
    assert [name for name, content in tables.items() if content != right_tables[name]] == []
    for name, cube in cubes.items():
        xr.testing.assert_identical(cube, right_cubes[name])


def assert_as_fresh(project, settings):
    fresh = inputs_of(project, project.parent / "fresh")
    run(fresh, settings)
    assert_same(project, fresh)


def edit_keeping_timestamp(path, change):
    before = path.stat()
    change(pd.read_csv(path, dtype=str)).to_csv(path, index=False)
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))


def test_a_second_run_has_nothing_to_do(finished):
    assert computed(finished) == ALL_FITS
    assert "Nothing to be done" in run(finished, SETTINGS, cores=1)


def test_a_new_year_fits_only_that_year(project):
    for kind in ("records", "counts", "visits"):
        (project / "later" / kind).rename(project / "inputs" / kind / "2018.csv")
    assert f"{ALL_FITS} fits reused, 4 computed" in run(project, SETTINGS)
    changes = read_table(project / "results" / "tables" / "changes.csv").query("measure == 'occupancy'")
    assert set(changes["year"]) == {2018}
    assert set(changes["change"]) == {"added"}
    assert_as_fresh(project, SETTINGS)


def test_corrections_with_old_timestamps_and_then_a_changed_setting_refit_only_what_they_touch(project):
    def recount(table):
        table.loc[(table["species"] == "Simulated 02").idxmax(), "count"] = "500"
        return table

    edit_keeping_timestamp(project / "inputs" / "counts" / "2014.csv", recount)
    edit_keeping_timestamp(
        project / "inputs" / "records" / "2017.csv",
        lambda table: table.drop(table.query("species == 'Simulated 01'").index[:20]),
    )
    settings = SETTINGS | {"species_per_job": 1}
    run(project, settings)
    assert computed(project) == 1 + 2  # the count's own fit, and both species in the year whose lists changed
    changes = read_table(project / "results" / "tables" / "changes.csv")
    assert set(changes.query("measure == 'abundance'")["species"]) == {"Simulated 02"}
    assert set(changes.query("measure == 'occupancy'")["year"]) == {2017}

    # The setting reruns one job, which the corrections did not touch, so the fresh run checks both steps.
    logs = {path: path.stat().st_mtime_ns for path in (project / "results" / "logs").glob("*/simulated-*")}
    settings["abundance"] = {"per_species": {"Simulated 01": {"family": "negative_binomial"}}}
    run(project, settings)
    assert computed(project) == len(YEARS)
    rerun = [(path.parent.name, path.name[:12]) for path, when in logs.items() if path.stat().st_mtime_ns != when]
    assert [job for job in rerun if job[0] in ("occupancy", "abundance")] == [("abundance", "simulated-01")]
    assert "occupancy_maps" not in dict(rerun)
    assert_as_fresh(project, settings | {"species_per_job": 2})


def test_a_removed_species_leaves_no_trace_and_its_cache_can_be_pruned(project):
    settings = SETTINGS | {name: SETTINGS[name] | {"species": ["Simulated 02"]} for name in ("occupancy", "abundance")}
    run(project, settings)
    assert computed(project) == 0
    assert set(read_table(project / "results" / "tables" / "changes.csv")["change"]) == {"removed"}
    assert_as_fresh(project, settings)
    pruned = subprocess.run(
        [sys.executable, "-m", "voltine", "prune", "config.yaml"], cwd=project, capture_output=True, text=True
    )
    assert "Deleted" in pruned.stdout
    kept, needed = (
        {path.name for path in (one / "results" / "cache").glob("??/*")} for one in (project, project.parent / "fresh")
    )
    assert kept == needed


def test_a_removed_analysis_takes_only_its_own_files_and_maps_keep_to_the_chosen_years(project, finished):
    results = project / "results"
    theirs = [results / "tables" / "abundance_notes.csv", results / "mine.zarr" / "notes", results / "logs" / "my.log"]
    for path in theirs:
        path.parent.mkdir(exist_ok=True)
        path.write_text("mine")
    settings = {key: value for key, value in SETTINGS.items() if key not in ("counts", "abundance")}
    output = run(project, settings | {"cubes": {"years": ["first", "last"]}})
    assert "Occupancy: 2 of 2 species have an index." in output
    assert "Removed, as the config no longer asks for them: results/tables/abundance_index.csv" in output
    assert [path.read_text() for path in theirs] == ["mine"] * 3
    left = [path for name in ("*abundance*", "*phenology*", "counts*") for path in results.rglob(name)]
    assert left == theirs[:1]

    cube, whole = (xr.open_zarr(one / "results" / "occupancy.zarr", chunks=None) for one in (project, finished))
    xr.testing.assert_identical(cube["psi"], whole["psi"].where(whole["year"].isin([YEARS[0], YEARS[-1]])))
    assert len(list((results / "occupancy.zarr" / "psi").glob("*/*"))) == 2 * 2
    xr.testing.assert_identical(cube["change"], whole["change"])


def test_changed_model_code_and_a_corrupt_cache_entry_refit_what_they_affect(project, finished, tmp_path):
    shutil.copytree(Path(voltine.__file__).parent, tmp_path / "code" / "voltine")
    with (tmp_path / "code" / "voltine" / "occupancy" / "yearly" / "site_model.py").open("a") as source:
        source.write("# changed\n")
    next(
        path for path in (project / "results" / "cache").glob("??/*") if b"SeasonResult" in path.read_bytes()
    ).write_bytes(b"junk")
    shutil.rmtree(ResultFolder(project / "results").work / "abundance")
    assert "is damaged" in run(project, SETTINGS, env=os.environ | {"PYTHONPATH": str(tmp_path / "code")})
    assert computed(project) == ALL_FITS // 2 + 1
    assert_same(project, finished)


def test_a_run_killed_at_each_stage_resumes_on_one_core_to_the_same_results(finished, tmp_path):
    results, settings = inputs_of(finished, tmp_path) / "results", SETTINGS | {"species_per_job": "auto"}
    for moment in (
        "logs/records.log",
        ".partial-covariates*",
        "cache/??/*",
        "work/*/maps/*/*/.partial-*/*",
        ".partial-occupancy.zarr*",
    ):
        if moment.startswith(".partial-occ"):  # the order of the last rules is Snakemake's to choose
            shutil.rmtree(results / "occupancy.zarr", ignore_errors=True)
        process = subprocess.Popen(command(tmp_path, settings, cores=2), cwd=tmp_path, stderr=subprocess.DEVNULL)
        try:
            wait_for(lambda moment=moment: any(results.glob(moment)), process)
        finally:
            end(process)
        assert_same(tmp_path, finished, complete=False)
    run(tmp_path, settings, cores=1)
    assert_same(tmp_path, finished)
    assert list(results.rglob(".partial*")) == []


def test_a_run_without_room_to_write_says_so_and_resumes(project, finished):
    def little_room():
        resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000))

    for analysis in ("occupancy", "abundance"):
        shutil.rmtree(ResultFolder(project / "results").work / analysis)
    output = run(project, SETTINGS, "--forcerun", "occupancy", check=False, preexec_fn=little_room)
    assert "no room to write" in output
    assert "Traceback" not in output
    assert_same(project, finished, complete=False)
    run(project, SETTINGS)
    assert_same(project, finished)


def test_a_separate_scheduler_that_loses_a_worker_gives_the_same_results(finished, tmp_path):
    dask, contact = [sys.executable, "-m", "dask"], ["--scheduler-file", str(tmp_path / "scheduler.json")]
    loopback = ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-dashboard"]
    quiet = {"cwd": tmp_path, "stderr": subprocess.DEVNULL}
    started = [subprocess.Popen([*dask, "scheduler", "--port", "0", *loopback, *contact], **quiet)]
    try:
        started += [
            subprocess.Popen([*dask, "worker", "--nthreads", "1", "--no-nanny", *loopback, *contact], **quiet)
            for _ in "ab"
        ]
        import distributed

        with distributed.Client(scheduler_file=contact[1], timeout=120) as client:
            client.wait_for_workers(2, timeout=120)
            settings = SETTINGS | {"dask": {"scheduler": client.scheduler.address}}
            started.append(subprocess.Popen(command(inputs_of(finished, tmp_path), settings), **quiet))
            wait_for(lambda: any(client.processing().values()), started[-1])
            busy = max(client.processing().items(), key=lambda item: len(item[1]))[0]
            pid = client.run(os.getpid, workers=[busy])[busy]
            end(next(worker for worker in started if worker.pid == pid))
            assert started[-1].wait(240) == 0
            assert len(client.nthreads()) == 1
    finally:
        for process in started:
            end(process)
    assert_same(tmp_path, finished)


def test_the_space_time_model_is_the_same_when_updated_resumed_or_distributed(project, tmp_path):
    settings = {key: value for key, value in SETTINGS.items() if key not in ("counts", "abundance")}
    settings["occupancy"] = {"exclude": ["Background *"]}
    shutil.rmtree(project / "results")
    run(project, settings)
    (project / "later" / "records").rename(project / "inputs" / "records" / "2018.csv")
    entries = len(list(project.glob("results/cache/??/*")))
    process = subprocess.Popen(command(project, settings, cores=1), cwd=project, stderr=subprocess.DEVNULL)
    try:
        wait_for(lambda: len(list(project.glob("results/cache/??/[!.]*"))) > entries, process)
    finally:
        end(process)
    run(project, settings, cores=1)
    assert computed(project) < 2
    assert read_table(project / "results" / "tables" / "occupancy_fits.csv")["status"].tolist() == ["ok"] * 12

    import distributed

    fresh, loopback = inputs_of(project, tmp_path / "fresh"), {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, **loopback) as cluster:
        run(fresh, settings | {"dask": {"scheduler": cluster.scheduler_address}})
    assert_same(project, fresh)
