"""Write files and folders so that they appear whole or not at all, and so that the manifest has each of them."""

import contextlib
import shutil
import uuid
from collections.abc import Iterator
from pathlib import Path

from voltine.store.ownership import seals
from voltine.store.ownership.manifest import Manifest

_in_force: list[Manifest] = []


@contextlib.contextmanager
def recorded_in(manifest: Manifest) -> Iterator[None]:
    """Meanwhile, every write of this process is checked against the manifest and entered in it.

    Each job runs inside this, so no stage can forget to. Only an export, to a path that the user names, does not.
    """
    _in_force.append(manifest)
    try:
        yield
    finally:
        _in_force.pop()


@contextlib.contextmanager
def whole(path: Path, *, sealed: bool = True) -> Iterator[Path]:
    """Yields a hidden path beside `path` to write a file or folder to, and renames it if all went well.

    A `sealed` file becomes the user's if it is changed. Any other is taken to be damaged then, and may be replaced.
    """
    manifest = _in_force[-1] if _in_force else None
    draft = path.with_name(f".partial-{path.name}-{uuid.uuid4().hex[:16]}")
    if manifest:
        manifest.make_folder(path.parent)
        manifest.claim([(draft, seals.DRAFT)])
    else:
        path.parent.mkdir(parents=True, exist_ok=True)
    try:
        yield draft
        if manifest:
            manifest.install(draft, path, sealed=sealed)
        else:
            draft.replace(path)
    finally:
        if draft.is_dir():
            shutil.rmtree(draft, ignore_errors=True)
        else:
            draft.unlink(missing_ok=True)


def write_bytes(path: Path, content: bytes, *, sealed: bool = True) -> None:
    """Write one file."""
    with whole(path, sealed=sealed) as draft:
        draft.write_bytes(content)
