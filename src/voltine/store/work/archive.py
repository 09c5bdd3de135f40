"""Work files: what one rule hands to the next, as a zip of packed members that are read on demand."""

import functools
import zipfile
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from voltine.errors import InputError
from voltine.store import FORMAT_VERSION
from voltine.store.atomic import whole
from voltine.store.packing import pack, unpack

_STAMP = f"voltine work file, format {FORMAT_VERSION}".encode()


def write_archive(path: Path, members: Iterable[tuple[str, Any]]) -> None:
    """Write the members as they come, so that only one need be in memory."""
    with whole(path) as draft, zipfile.ZipFile(draft, "w") as archive:
        archive.comment = _STAMP
        for name, value in members:
            archive.writestr(zipfile.ZipInfo(name), pack(value))


@functools.lru_cache(maxsize=16)
def _opened(path: Path, *version: int) -> zipfile.ZipFile:
    """A zip's list of members takes longer to read than most members do."""
    return zipfile.ZipFile(path)


class Archive:
    """A work file's members by name. Only the latest few files stay open, so a run may read thousands."""

    def __init__(self, path: Path | str) -> None:
        self.path = Path(path)

    def __getitem__(self, name: str) -> Any:
        try:
            status = self.path.stat()
            archive = _opened(self.path, status.st_ino, status.st_size, status.st_mtime_ns)
            if archive.comment != _STAMP:
                raise zipfile.BadZipFile("another format")
            if name not in archive.NameToInfo:
                raise zipfile.BadZipFile(f"it has no '{name}'")
            return unpack(archive.read(name))
        except zipfile.BadZipFile as error:
            raise InputError(f"The work file {self.path} cannot be read ({error}). Delete it and run again.") from None
