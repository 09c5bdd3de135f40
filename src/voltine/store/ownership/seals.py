"""A seal says what Voltine put under a name, so that anything else found there is known to be a user's."""

import os
import stat
import zlib
from collections.abc import Collection
from pathlib import Path

FOLDER = "folder"
"""A folder, without its contents."""

DRAFT = "draft"
"""A file or folder under a random name, with all its contents."""

ANY_FILE = "file"
"""A file whatever it holds. This is for those that Voltine must be able to replace when they are damaged."""

_GROWING = "+"
_BLOCK = 1 << 20


def of_content(path: Path) -> str:
    """The seal of a file as it is now: its size and its CRC-32."""
    size = 0
    checksum = 0
    with path.open("rb") as file:
        while block := file.read(_BLOCK):
            size += len(block)
            checksum = zlib.crc32(block, checksum)
    return f"{size}:{checksum:08x}"


def of_opening(opening: bytes) -> str:
    """The seal of a file that begins with these bytes and may grow, as a log does."""
    return f"{len(opening)}:{zlib.crc32(opening):08x}{_GROWING}"


def fitting(path: Path, seals: Collection[str]) -> str | None:
    """The one of these seals that describes what is at the path. None describes a symbolic link."""
    if not seals or not os.path.lexists(path):
        return None
    mode = path.lstat().st_mode
    if stat.S_ISDIR(mode):
        return next((seal for seal in (DRAFT, FOLDER) if seal in seals), None)
    if not stat.S_ISREG(mode):
        return None
    return next((seal for seal in sorted(seals) if _fits_file(path, seal)), None)


def _fits_file(path: Path, seal: str) -> bool:
    size = seal.partition(":")[0]
    if not size.isdigit():
        return seal in (DRAFT, ANY_FILE)
    if seal.endswith(_GROWING):
        with path.open("rb") as file:
            return of_opening(file.read(int(size))) == seal
    return path.stat().st_size == int(size) and of_content(path) == seal
