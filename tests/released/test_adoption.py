"""A release's folder has no manifest. All of its files are adopted, and none of a user's."""

import json
import shutil

import numpy as np
import pytest

from tests.released.running import unpack
from tests.safety.support import User
from voltine.errors import InputError
from voltine.runtime.batches import Batch, Batches
from voltine.runtime.reserving import reserve_names_of_batches
from voltine.runtime.steps import STEPS
from voltine.store.folder import ResultFolder, slug
from voltine.store.ownership.releases import adopt

LOG = "2026-01-02 03:04:05 Took 1.0 s, and 0.9 s of CPU.\n"


def adopted(results):
    manifest = ResultFolder(results).manifest
    adopt(manifest)
    return manifest


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("finished", [True, False], ids=["finished", "killed"])
def test_every_file_of_the_release_is_adopted_and_none_of_a_users(release, tmp_path, seed, finished):
    results = unpack(release, tmp_path) / "results"
    for name in ("records", f"occupancy/{slug('Simulated 01', 'Simulated 02')}"):  # the archive has no logs
        (results / "logs" / name).parent.mkdir(parents=True, exist_ok=True)
        (results / "logs" / f"{name}.log").write_text(LOG)
    if not finished:
        (results / "provenance.json").unlink()
    user = User(results, np.random.default_rng(seed))
    user.scatter()
    user.scatter()
    manifest = adopted(results)
    assert [name for name in user.others() if not manifest.owns(results / name)] == [".lock"]
    for path in results.iterdir():
        manifest.remove(path)
    assert user.losses() == []
    assert user.others() == [".lock"]


def test_a_users_file_in_the_place_of_a_releases_is_not_adopted(release, tmp_path):
    results = unpack(release, tmp_path) / "results"
    names = ["tables/effort.csv", "tables/trends.csv", "report/atlas.css", "report/index.html", "logs/counts.log"]
    names += ["occupancy.zarr/psi/notes.txt", "cache/last_run_indices.csv"]
    for path in (results / name for name in names):
        path.parent.mkdir(exist_ok=True)
        path.write_text("site,length\n1,200\n")
    manifest = adopted(results)
    assert [name for name in names if manifest.owns(results / name)] == []


def test_copies_of_a_releases_outputs_are_not_adopted_where_it_never_ran(release, tmp_path):
    results = unpack(release, tmp_path) / "results"
    (tmp_path / "kept").mkdir()
    for name in ("tables", "report", "occupancy.zarr"):
        (results / name).rename(tmp_path / "kept" / name)
    manifest = adopted(tmp_path / "kept")
    assert [path for path in (tmp_path / "kept").rglob("*") if manifest.owns(path)] == []


def test_without_the_work_folder_a_batchs_log_is_adopted_when_its_name_is_needed(release, tmp_path):
    folder = ResultFolder(unpack(release, tmp_path) / "results")
    shutil.rmtree(folder.root / "work")
    batches = Batches.named({step: [Batch(["Simulated 01", "Simulated 02"], 1)] for step in STEPS})
    ours, theirs = (folder.log(f"{step}/{next(iter(batches.of(step)))}") for step in ("occupancy", "abundance"))
    for path, text in ((ours, LOG), (theirs, "mine")):
        path.parent.mkdir(parents=True)
        path.write_text(text)
    adopt(folder.manifest)
    with pytest.raises(InputError, match="logs/abundance"):
        reserve_names_of_batches(folder, batches, regions=[])
    theirs.unlink()
    reserve_names_of_batches(folder, batches, regions=[])
    assert folder.manifest.owns(ours)


def test_the_tables_of_an_analysis_that_an_unfinished_run_added_are_adopted(release, tmp_path):
    results = unpack(release, tmp_path) / "results"
    record = json.loads((results / "provenance.json").read_text())
    record["config"] |= {"counts": None, "abundance": None}
    (results / "provenance.json").write_text(json.dumps(record))
    assert adopted(results).owns(results / "tables" / "abundance_index.csv")


def test_the_barest_provenance_of_format_1_is_adopted_without_the_work_folder(tmp_path):
    (tmp_path / "provenance.json").write_text('{"format_version": 1}')
    (tmp_path / "work" / "thesis").mkdir(parents=True)
    (tmp_path / "work" / "thesis" / "chapter1.txt").write_text("mine")
    manifest = adopted(tmp_path)
    assert manifest.owns(tmp_path / "provenance.json")
    assert not manifest.remove(tmp_path / "work")
