"""Finished maps, as the chunks that a cube will hold.

The jobs that draw maps run side by side, and each species' folder has one writer. The cube is then made of hard links
to the chunks, which takes no room. A set of maps is named after what it shows, so next year's run draws only new ones.
"""

import os
import shutil
import zlib
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from voltine.errors import InputError
from voltine.store.atomic import whole
from voltine.store.folder import ResultFolder, slug
from voltine.store.packing import pack, unpack

_CONTENTS = "contents"
"""The file that describes a set. Its chunks are the files 0, 1, 2 and so on."""


@dataclass(frozen=True, kw_only=True)
class SetContents:
    """What a set's chunks were like when they were written, and what its model had to say of the maps."""

    stamps: list[str]
    """Each chunk's size and time. If these have not changed, it need not be read."""
    checksums: list[int]
    note: Any

    def are_in(self, folder: Path) -> bool:
        """Return whether a folder has these chunks."""
        for number, (stamp, checksum) in enumerate(zip(self.stamps, self.checksums, strict=True)):
            path = folder / str(number)
            if _stamp(path) != stamp and zlib.crc32(path.read_bytes()) != checksum:
                return False
        return True


class MapSets:
    """The folder of one species' maps from one analysis. Each set of maps in it is named by a key."""

    def __init__(self, folder: ResultFolder, analysis: str, species: str) -> None:
        self._folder = folder.maps / analysis / slug(species)
        self._manifest = folder.manifest
        self._analysis = analysis
        self._species = species

    def intact(self, key: str) -> SetContents | None:
        """Return a set's contents, or None if a chunk is missing or was changed, as it may be through the cube."""
        folder = self._folder / key
        try:
            contents = unpack((folder / _CONTENTS).read_bytes())
            is_intact = isinstance(contents, SetContents) and contents.are_in(folder)
        except (OSError, ValueError, TypeError, AttributeError, ImportError):
            return None
        return contents if is_intact else None

    def write(self, key: str, chunks: Iterable[bytes], note: object = None) -> None:
        """Write a set, taking its chunks one at a time."""
        stamps = []
        checksums = []
        with whole(self._folder / key, sealed=False) as draft:
            draft.mkdir()
            for number, chunk in enumerate(chunks):
                path = draft / str(number)
                path.write_bytes(chunk)
                stamps.append(_stamp(path))
                checksums.append(zlib.crc32(chunk))
            contents = SetContents(stamps=stamps, checksums=checksums, note=note)
            (draft / _CONTENTS).write_bytes(pack(contents))

    def keep_only(self, keys: Collection[str]) -> None:
        """Remove the sets that are no longer in use."""
        self._manifest.keep_only(self._folder, keys)

    def link(self, key: str, targets: Iterable[Path]) -> None:
        """Put a set's chunks in their places in a cube, which are given in the order in which they were written."""
        if self.intact(key) is None:
            raise InputError(
                f"The maps of {self._species} in {self._folder} are missing or damaged. "
                f"Run again with `--forcerun {self._analysis}_maps` to draw them."
            )
        for number, target in enumerate(targets):
            _link(self._folder / key / str(number), target)


def _stamp(path: Path) -> str:
    status = path.stat()
    return f"{status.st_size} {status.st_mtime_ns}"


def _link(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    try:
        os.link(source, target)
    except OSError:  # a file system without hard links
        shutil.copyfile(source, target)
