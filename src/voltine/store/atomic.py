"""Write files and folders so that they appear whole or not at all."""

import contextlib
import os
import shutil
import uuid
from collections.abc import Iterator
from pathlib import Path

PARTIAL = ".partial-"


@contextlib.contextmanager
def whole(path: Path, *, sole_writer: bool = True) -> Iterator[Path]:
    """Yields a hidden path beside `path` to write a file or folder to, and renames it if all went well.

    A sole writer first clears what a killed run left behind.
    """
    path.parent.mkdir(parents=True, exist_ok=True)
    prefix = f"{PARTIAL}{path.name}-"
    for leftover in path.parent.iterdir() if sole_writer else ():
        if leftover.name.startswith(prefix):
            remove(leftover)
    draft = path.with_name(f"{prefix}{uuid.uuid4().hex[:8]}")
    replaced = draft.with_name(f"{draft.name}-old")
    try:
        yield draft
        if path.is_dir():
            path.rename(replaced)
        draft.replace(path)
    finally:
        remove(draft)
        remove(replaced)


def write_bytes(path: Path, content: bytes, *, sole_writer: bool = True) -> None:
    """Write one file."""
    with whole(path, sole_writer=sole_writer) as draft:
        draft.write_bytes(content)


def remove(path: Path) -> None:
    """Delete a file or folder, if it is there."""
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path, ignore_errors=True)
    elif os.path.lexists(path):
        path.unlink(missing_ok=True)
