"""A run that is updated, moved, interrupted or damaged must end with the results of a fresh one.

The records have recorders and two sources. Two species have the default occupancy model. A third has the yearly one,
whose many small tasks are cached and distributed differently, so that each run tests both.
"""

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
from tests.support import end, replaced, result_table, voltine_command, wait_for
from validation.running import command, demo_settings, run
from voltine.config.maps import Simulation
from voltine.simulate.scheme import write_scheme
from voltine.store.folder import ResultFolder

pytestmark = pytest.mark.xdist_group("reruns")
YEARS = range(2013, 2018)
NEW_YEAR = 2018
SOURCES = ("records", "counts", "visits")
SPACE_TIME_SPECIES = ["Simulated 01", "Simulated 02"]
YEARLY_SPECIES = "Simulated 03"
YEARLY_MODEL = {"model": "occupancy", "psi": "~ north + woodland + tmin_feb"}
SETTINGS = json.loads(replaced(json.dumps(demo_settings(simulate=None)), "results/simulated", "inputs")) | {
    "occupancy": {"exclude": ["Background *"], "per_species": {YEARLY_SPECIES: YEARLY_MODEL}},
    "abundance": {"species": SPACE_TIME_SPECIES},
    "bootstrap": {"replicates": 1020},
    "report": {"enabled": False},
    "species_per_job": 3,
}
RECORDS_ONLY = {key: value for key, value in SETTINGS.items() if key not in ("counts", "abundance")}

SPACE_TIME_FITS = len(SPACE_TIME_SPECIES)
YEARLY_FITS = len(YEARS)
ABUNDANCE_FITS = len(SPACE_TIME_SPECIES) * len(YEARS)


def write_inputs(folder):
    """Write the files of three species and five years. Those of a sixth year wait in `later`."""
    size = {"species": 3, "years": 6, "cells": 1500, "records": 20_000, "transects": 50}
    looking = {"recorders": {"number": 60}, "app": {"first_year": 2015}, "cell_detection_sd": 0.5}
    write_scheme(Simulation(folder=str(folder / "inputs"), **size, **looking), 1)
    (folder / "later").mkdir()
    for source in SOURCES:
        (folder / "inputs" / source / f"{NEW_YEAR}.csv").rename(folder / "later" / source)


def add_new_year(project):
    for source in SOURCES:
        (project / "later" / source).rename(project / "inputs" / source / f"{NEW_YEAR}.csv")


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    """A run on two cores, which the tests read or copy."""
    folder = tmp_path_factory.mktemp("finished")
    write_inputs(folder)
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


def cache_entries(project):
    return {path.name for path in project.glob("results/cache/??/[!.]*")}


def times_written(project, pattern):
    return {path: path.stat().st_mtime_ns for path in (project / "results").glob(pattern)}


def batches_rerun(project, settings):
    """Run the project again, and return the rule and the first species of each job that ran a batch of species."""
    before = times_written(project, "logs/*/*")
    run(project, settings)
    logs = [path for path, when in times_written(project, "logs/*/*").items() if before.get(path) != when]
    return sorted(f"{path.parent.name} {path.stem.rpartition('-')[0]}" for path in logs)


def visible(project):
    tables = {
        path.name: path.read_bytes()
        for path in (project / "results" / "tables").glob("[!.]*")
        if path.stem != "changes"
    }
    return tables, {path.name: xr.open_zarr(path, chunks=None) for path in (project / "results").glob("[!.]*.zarr")}


def assert_same(project, other, *, complete=True):
    (tables, cubes), (right_tables, right_cubes) = visible(project), visible(other)
    assert right_tables
    assert right_cubes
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


def withdraw_records(project, year):
    """Remove 20 records of one species, which shortens those visits' lists for every species."""
    edit_keeping_timestamp(
        project / "inputs" / "records" / f"{year}.csv",
        lambda records: records.drop(records.query("species == 'Simulated 01'").index[:20]),
    )


def test_a_second_run_has_nothing_to_do(finished):
    models = result_table(finished, "occupancy_fits").groupby("species")["model"].first()
    assert models.to_dict() == dict.fromkeys(SPACE_TIME_SPECIES, "space_time") | {YEARLY_SPECIES: "occupancy"}
    of_effort = {"sd:recorders", "sd:detection_cells", "p:practised", "p:source[app against club]"}
    assert of_effort <= set(result_table(finished, "occupancy_parameters")["parameter"])
    assert computed(finished) == SPACE_TIME_FITS + YEARLY_FITS + ABUNDANCE_FITS
    assert "Nothing to be done" in run(finished, SETTINGS, cores=1)


def test_a_new_year_refits_occupancy_and_only_its_own_counts_and_a_kill_loses_no_fit(project):
    add_new_year(project)
    before = cache_entries(project)
    process = subprocess.Popen(command(project, SETTINGS, cores=1), cwd=project, stderr=subprocess.DEVNULL)
    try:
        wait_for(lambda: cache_entries(project) > before, process)
    finally:
        end(process)
    n_saved = len(cache_entries(project) - before)  # occupancy has priority, so the first is a space-time fit
    n_occupancy = SPACE_TIME_FITS + YEARLY_FITS + 1
    n_abundance = len(SPACE_TIME_SPECIES)
    output = run(project, SETTINGS, cores=1)
    assert f"{ABUNDANCE_FITS + n_saved} fits reused, {n_occupancy + n_abundance - n_saved} computed" in output

    fits = result_table(project, "occupancy_fits").query("model == 'space_time'")
    assert fits["status"].tolist() == ["ok"] * len(SPACE_TIME_SPECIES) * (len(YEARS) + 1)
    changes = result_table(project, "changes").query("measure == 'occupancy' and species in @SPACE_TIME_SPECIES")
    assert set(changes.query("change == 'added'")["year"]) == {NEW_YEAR}
    assert set(changes.query("change == 'changed'")["year"]) == set(YEARS)
    assert_as_fresh(project, SETTINGS)


def test_under_a_baseline_a_correction_and_then_a_new_year_refit_only_their_own_years(tmp_path):
    project = tmp_path / "project"
    write_inputs(project)
    settings = RECORDS_ONLY | {"occupancy": YEARLY_MODEL | {"species": SPACE_TIME_SPECIES, "baseline_until": 2015}}
    run(project, settings)

    withdraw_records(project, 2017)
    run(project, settings)
    assert computed(project) == 2
    assert set(result_table(project, "changes")["year"]) == {2017}

    # The new year refits none of the corrected years, so the fresh run checks both steps.
    add_new_year(project)
    assert f"{2 * YEARLY_FITS} fits reused, 2 computed" in run(project, settings)
    changes = result_table(project, "changes")
    assert set(changes["year"]) == {NEW_YEAR}
    assert set(changes["change"]) == {"added"}
    assert_as_fresh(project, settings)


def test_corrections_with_old_timestamps_and_then_changed_settings_refit_only_what_they_touch(project):
    def recount(counts):
        counts.loc[(counts["species"] == "Simulated 02").idxmax(), "count"] = "500"
        return counts

    edit_keeping_timestamp(project / "inputs" / "counts" / "2014.csv", recount)
    withdraw_records(project, 2017)
    settings = SETTINGS | {"species_per_job": 1}
    run(project, settings)
    assert computed(project) == 1 + SPACE_TIME_FITS + 1  # the count's own fit, and those that read 2017's lists
    changes = result_table(project, "changes")
    assert set(changes.query("measure == 'abundance'")["species"]) == {"Simulated 02"}
    assert set(changes.query("measure == 'occupancy' and species in @SPACE_TIME_SPECIES")["year"]) == set(YEARS)

    # The settings are the first species', and the second keeps its corrected fits, so the fresh run checks each step.
    # Maps and trends have batches of their own, which here hold every species.
    second_species_maps = times_written(project, "work/*/maps/*/simulated-02-*/*/*")
    assert {path.parents[2].name for path in second_species_maps} == {"occupancy", "abundance"}
    settings["abundance"] = SETTINGS["abundance"] | {"per_species": {"Simulated 01": {"family": "negative_binomial"}}}
    rerun = batches_rerun(project, settings)
    assert rerun == ["abundance simulated-01", "abundance_maps simulated-01", "species_trends simulated-01"]
    assert computed(project) == len(YEARS)

    models = {YEARLY_SPECIES: YEARLY_MODEL, "Simulated 01": {"model": "space_time", "psi": "~ woodland"}}
    settings["occupancy"] = SETTINGS["occupancy"] | {"per_species": models}
    rerun = batches_rerun(project, settings)
    assert rerun == ["occupancy simulated-01", "occupancy_maps simulated-01", "species_trends simulated-01"]
    assert computed(project) == 1
    assert times_written(project, "work/*/maps/*/simulated-02-*/*/*") == second_species_maps
    assert_as_fresh(project, settings | {"species_per_job": 3})


def test_a_removed_species_leaves_no_trace_and_its_cache_can_be_pruned(project):
    settings = SETTINGS | {name: SETTINGS[name] | {"species": ["Simulated 02"]} for name in ("occupancy", "abundance")}
    run(project, settings)
    assert computed(project) == 0
    assert set(result_table(project, "changes")["change"]) == {"removed"}
    assert_as_fresh(project, settings)
    needed = cache_entries(project.parent / "fresh")
    assert cache_entries(project) > needed
    assert "Deleted" in voltine_command(project, "prune", "config.yaml").stdout
    assert {path.name for path in project.glob("results/cache/??/*")} == needed


def test_a_removed_analysis_takes_only_its_own_files_and_maps_keep_to_the_chosen_years(project, finished):
    results = project / "results"
    theirs = [results / "tables" / "abundance_notes.csv", results / "mine.zarr" / "notes", results / "logs" / "my.log"]
    for path in theirs:
        path.parent.mkdir(exist_ok=True)
        path.write_text("mine")
    output = run(project, RECORDS_ONLY | {"cubes": {"years": ["first", "last"]}})
    assert "Occupancy: 3 of 3 species have an index." in output
    assert "Removed, as the config no longer asks for them: results/tables/abundance_index.csv" in output
    assert [path.read_text() for path in theirs] == ["mine"] * 3
    left = [path for name in ("*abundance*", "*phenology*", "counts*") for path in results.rglob(name)]
    assert left == theirs[:1]

    cube, whole = (xr.open_zarr(one / "results" / "occupancy.zarr", chunks=None) for one in (project, finished))
    xr.testing.assert_identical(cube["psi"], whole["psi"].where(whole["year"].isin([YEARS[0], YEARS[-1]])))
    assert len(list((results / "occupancy.zarr" / "psi").glob("*/*"))) == 3 * 2
    xr.testing.assert_identical(cube["change"], whole["change"])


def test_changed_model_code_and_a_corrupt_cache_entry_refit_what_they_affect(project, finished, tmp_path):
    shutil.copytree(Path(voltine.__file__).parent, tmp_path / "code" / "voltine")
    source = tmp_path / "code" / "voltine" / "occupancy" / "space_time" / "spec.py"
    source.write_bytes(source.read_bytes() + b"# changed\n")
    next(
        path for path in (project / "results" / "cache").glob("??/*") if b"SeasonResult" in path.read_bytes()
    ).write_bytes(b"junk")
    shutil.rmtree(ResultFolder(project / "results").work / "abundance")
    assert "is damaged" in run(project, SETTINGS, env=os.environ | {"PYTHONPATH": str(tmp_path / "code")})
    assert computed(project) == SPACE_TIME_FITS + 1
    assert_same(project, finished)


def test_a_run_killed_at_each_stage_resumes_on_one_core_to_the_same_results(finished, tmp_path):
    results, settings = inputs_of(finished, tmp_path) / "results", SETTINGS | {"species_per_job": "auto"}
    for moment in (
        "logs/records.log",
        ".partial-covariates*",
        "cache/??/*",
        "work/*/maps/*/*/.partial-*/*",
        ".partial-occupancy.zarr*",
        "logs/occupancy_tables.log",
    ):
        # The order of the last rules is Snakemake's to choose, so one may have finished before its turn to be killed.
        if moment == ".partial-occupancy.zarr*":
            shutil.rmtree(results / "occupancy.zarr", ignore_errors=True)
        if moment == "logs/occupancy_tables.log":
            (results / moment).unlink(missing_ok=True)
            (results / "tables" / "occupancy_index.csv").unlink(missing_ok=True)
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
