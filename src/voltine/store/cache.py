"""The result cache: one file per result, named by a hash of all that the result depends on."""

import hashlib
import logging
from collections.abc import Collection
from pathlib import Path
from typing import Any

from voltine.errors import InputError
from voltine.store import FORMAT_VERSION
from voltine.store.atomic import remove, write_bytes
from voltine.store.folder import ResultFolder
from voltine.store.lock import lock
from voltine.store.packing import pack, unpack

_STAMP = f"voltine cache entry, format {FORMAT_VERSION}\n".encode()
logger = logging.getLogger(__name__)


class ResultCache:
    """An entry is a stamp, a checksum and the packed result. Many jobs may share the folder."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def path(self, key: str) -> Path:
        return self.folder / key[:2] / key

    def get(self, key: str) -> Any | None:
        """The stored result, or None if there is none or it is damaged."""
        try:
            content = self.path(key).read_bytes()
        except OSError:
            return None
        body = content[len(_STAMP) + 32 :]
        if not content.startswith(_STAMP + hashlib.sha256(key.encode() + body).digest()):
            logger.warning("The cache entry %s is damaged, so its result is computed again.", key)
            return None
        return unpack(body)

    def put(self, key: str, result: Any) -> Any:
        """Store a result, and return it as `get` would, so that a first run and a rerun see the same thing."""
        body = pack(result)
        write_bytes(self.path(key), _STAMP + hashlib.sha256(key.encode() + body).digest() + body, sole_writer=False)
        return unpack(body)

    def prune(self, keep: Collection[str], *, dry_run: bool = False) -> tuple[int, int]:
        """Delete every other entry, and say how many files and bytes that was."""
        stale = [path for path in self.folder.glob("??/*") if path.name not in keep]
        size = sum(path.stat().st_size for path in stale)
        for path in () if dry_run else stale:
            remove(path)
        return len(stale), size


def prune_results(folder: ResultFolder, *, dry_run: bool = False) -> tuple[int, int]:
    """Prune a results folder's cache to the entries that its last finished run used."""
    if not folder.keys_in_use.exists():
        raise InputError(f"No run has finished in {folder.root}, so it is not known which results are stale.")
    with lock(folder.root):
        return ResultCache(folder.cache).prune(set(folder.keys_in_use.read_text().split()), dry_run=dry_run)
