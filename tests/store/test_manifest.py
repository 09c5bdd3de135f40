import contextlib

import numpy as np
import pytest

from tests.safety.support import User
from voltine.errors import InputError
from voltine.store.atomic import recorded_in, whole, write_bytes
from voltine.store.cache import ResultCache
from voltine.store.lock import lock
from voltine.store.ownership.manifest import Manifest, NameTakenError


class Killed(BaseException):
    pass


def write(root, name, content=b"ours", **options):
    """As a job of its own does."""
    with recorded_in(Manifest(root)):
        write_bytes(root / name, content, **options)


def write_folder(root, name):
    with recorded_in(Manifest(root)), whole(root / name) as draft:
        (draft / "psi").mkdir(parents=True)
        (draft / "psi" / "0").write_bytes(b"ours")


def names(root):
    return {path.relative_to(root).as_posix() for path in root.rglob("*") if "voltine-manifest" not in path.parts}


@pytest.mark.parametrize("seed", range(20))
def test_any_sequence_of_writes_and_removals_takes_all_that_is_ours_and_nothing_else(tmp_path, seed):
    random = np.random.default_rng(seed)
    root = tmp_path / "results"
    user = User(root, random)
    ours = ["tables/trends.csv", "report/regions/kent-0badcafe.html", "cache/ab/ab12", "work/format-3/records.zip"]
    steps = [
        user.scatter,
        lambda: write(root, str(random.choice(ours)), random.bytes(9), sealed=random.random() < 0.5),
        lambda: write_folder(root, "work/format-3/maps/key"),
        lambda: Manifest(root).remove(root / str(random.choice(["report", "work", "cache", *ours]))),
        lambda: Manifest(root).keep_only(root / "report" / "regions"),
        lambda: Manifest(root).save(),
    ]
    for step in random.choice(steps, 25):
        step()
    Manifest(root).remove_drafts()
    for name in ("tables", "report", "cache", "work"):
        Manifest(root).remove(root / name)
    assert user.losses() == []
    assert [name for name in user.others() if not name.startswith("voltine-manifest")] == []


@pytest.mark.parametrize("n_claims", range(1, 4))
@pytest.mark.parametrize("writer", [write, write_folder])
def test_a_kill_after_any_claim_leaves_nothing_unrecorded(tmp_path, monkeypatch, n_claims, writer):
    claims = []
    claim = Manifest.claim

    def claim_and_die(manifest, sealed):
        claims.append(claim(manifest, sealed))
        if len(claims) == n_claims:
            patches.setattr("shutil.rmtree", lambda *_, **__: None)
            patches.setattr("pathlib.Path.unlink", lambda *_, **__: None)
            raise Killed

    with monkeypatch.context() as patches, pytest.raises(Killed):
        patches.setattr(Manifest, "claim", claim_and_die)
        writer(tmp_path, "work/output")
    for part in (tmp_path / "voltine-manifest").iterdir():
        part.write_bytes(part.read_bytes() + b"file\twork/mine")  # a line that was cut short
    (tmp_path / "work").mkdir(exist_ok=True)
    (tmp_path / "work" / "mine").touch()
    Manifest(tmp_path).remove_drafts()
    assert names(tmp_path) == {"work", "work/mine"}
    writer(tmp_path, "work/output")
    Manifest(tmp_path).remove(tmp_path / "work")
    assert names(tmp_path) == {"work", "work/mine"}


def test_a_file_that_was_edited_is_the_users_unless_it_is_one_that_heals(tmp_path):
    write(tmp_path, "table.csv")
    write(tmp_path, "entry", sealed=False)
    for name in ("table.csv", "entry"):
        (tmp_path / name).write_bytes(b"mine")
    with pytest.raises(NameTakenError, match=r"table\.csv has been changed"):
        write(tmp_path, "table.csv")
    write(tmp_path, "entry")
    assert not Manifest(tmp_path).remove(tmp_path / "table.csv")
    assert (tmp_path / "table.csv").read_bytes() == b"mine"
    assert (tmp_path / "entry").read_bytes() == b"ours"


def test_a_name_is_forgotten_once_its_file_has_gone(tmp_path):
    write(tmp_path, "entry", sealed=False)
    (tmp_path / "entry").unlink()
    Manifest(tmp_path).save()
    (tmp_path / "entry").write_bytes(b"mine")
    assert not Manifest(tmp_path).owns(tmp_path / "entry")


def test_no_link_is_followed_even_to_a_file_that_was_ours(tmp_path):
    root = tmp_path / "results"
    write(root, "report/index.html")
    (root / "report").rename(tmp_path / "published")
    (root / "report").symlink_to(tmp_path / "published")
    manifest = Manifest(root)
    manifest.keep_only(root / "report")
    assert not manifest.remove(root / "report")
    assert not manifest.remove(root / "report" / "index.html")
    with pytest.raises(NameTakenError, match="report is a symbolic link"):
        write(root, "report/index.html", b"new")
    assert (root / "report" / "index.html").read_bytes() == b"ours"


def test_the_results_folder_itself_may_be_a_link(tmp_path):
    (tmp_path / "scratch").mkdir()
    (tmp_path / "results").symlink_to(tmp_path / "scratch")
    write(tmp_path / "results", "tables/trends.csv")
    assert Manifest(tmp_path / "results").remove(tmp_path / "results" / "tables")
    assert names(tmp_path / "scratch") == set()


def test_a_damaged_line_cannot_lead_out_of_the_folder(tmp_path):
    write(tmp_path / "results", "table.csv")
    (tmp_path / "mine").touch()
    with next((tmp_path / "results" / "voltine-manifest").iterdir()).open("a") as journal:
        journal.write(f"draft\t../mine\ndraft\t{tmp_path / 'mine'}\ndraft\t\ndraft\t.\n")
    Manifest(tmp_path / "results").remove_drafts()
    assert names(tmp_path) == {"mine", "results", "results/table.csv"}


def test_a_result_is_not_cached_where_a_users_file_is(tmp_path):
    (tmp_path / "ab").write_bytes(b"mine")
    with recorded_in(Manifest(tmp_path)):
        assert ResultCache(tmp_path).put("abcd", [1]) == [1]
    assert (tmp_path / "ab").read_bytes() == b"mine"


@pytest.mark.parametrize("name", [".lock", "voltine-manifest", "voltine-manifest/files.txt"])
def test_the_names_of_the_lock_and_the_manifest_are_not_taken_from_a_user(tmp_path, name):
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_bytes(b"mine")
    with pytest.raises(InputError, match=name), contextlib.closing(lock(tmp_path)):
        Manifest(tmp_path).require_own_place()
    assert (tmp_path / name).read_bytes() == b"mine"
