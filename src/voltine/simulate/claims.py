"""Which files in its folder a simulation wrote, and so may replace. The folder need not be among the results."""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path

from voltine.errors import InputError
from voltine.store.ownership import seals
from voltine.store.ownership.paths import is_plain_file, obstacle

STAMP = "SIMULATED.txt"
STAMP_TEXT = b"Everything in this folder is simulated. None of it was observed.\n"
LIST = "simulated_files.txt"
"""Has a line for each file: its name and, once it is written, a tab and its seal."""

FIRST_FILE = "land_cover.tif"
"""Heads the list, which is known by it."""


@contextlib.contextmanager
def claimed(folder: Path, names: list[str]) -> Iterator[None]:
    """Remove what an earlier simulation wrote, and list `names` as this one's. Other files are never touched."""
    earlier = written_files(folder)
    if os.path.lexists(folder / LIST) and not _is_the_list(folder / LIST):
        raise _taken(folder / LIST)
    for path in (folder / name for name in names):
        if in_the_way := obstacle(folder, path.parent):
            raise _taken(in_the_way)
        if os.path.lexists(path) and path not in earlier:
            raise _taken(path)
    for path in earlier:
        path.unlink()
    for parent in {(folder / name).parent for name in names}:
        parent.mkdir(parents=True, exist_ok=True)
    _write_list(folder, names)
    yield
    _write_list(folder, [f"{name}\t{seals.of_content(folder / name)}" for name in names])


def written_files(folder: Path) -> list[Path]:
    """The files that are as the last simulation wrote them."""
    lines = (folder / LIST).read_text().splitlines() if _is_the_list(folder / LIST) else []
    found = []
    for name, _, seal in (line.partition("\t") for line in lines):
        path = folder / name
        is_inside = ".." not in name and not name.startswith("/") and obstacle(folder, path.parent) is None
        if is_inside and seals.fitting(path, [seal or seals.ANY_FILE]):
            found.append(path)
    return found


def require_stamp(folder: Path) -> None:
    """Stop if a user's file has the name of the stamp, which Snakemake would delete."""
    path = folder / STAMP
    if os.path.lexists(path) and not (is_plain_file(path) and STAMP_TEXT.startswith(path.read_bytes())):
        raise _taken(path)


def _is_the_list(path: Path) -> bool:
    return is_plain_file(path) and path.read_bytes().split()[:1] in ([], [FIRST_FILE.encode()])


def _write_list(folder: Path, lines: list[str]) -> None:
    """In place and without emptying it first, so that a kill cannot leave the files unlisted."""
    (folder / LIST).touch()
    with (folder / LIST).open("r+b") as file:
        file.write("".join(f"{line}\n" for line in lines).encode())
        file.truncate()


def _taken(path: Path) -> InputError:
    return InputError(
        f"{path} is not as a simulation wrote it, and would be overwritten. "
        "Move it, or give the simulation another `folder`."
    )
