"""A release's folder has no manifest. All of its files are adopted, and none of a user's."""

import numpy as np
import pytest

from tests.released.running import unpack
from tests.safety.support import User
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


def test_the_barest_provenance_of_format_1_is_adopted_without_the_work_folder(tmp_path):
    (tmp_path / "provenance.json").write_text('{"format_version": 1}')
    (tmp_path / "work" / "thesis").mkdir(parents=True)
    (tmp_path / "work" / "thesis" / "chapter1.txt").write_text("mine")
    manifest = adopted(tmp_path)
    assert manifest.owns(tmp_path / "provenance.json")
    assert not manifest.remove(tmp_path / "work")
