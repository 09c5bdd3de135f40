"""Keep a cube's finished maps in the cache as hard links, so that next year's cube need not compute them again."""

import os
import shutil
import zlib
from collections.abc import Sequence
from pathlib import Path

from voltine.store.atomic import whole
from voltine.store.cache import ResultCache


def _link(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    try:
        os.link(source, target)
    except OSError:  # another file system, or one without hard links
        shutil.copyfile(source, target)


class MapCache:
    """An entry holds the chunks' checksums and a note. The chunks lie beside it, and take no room of their own."""

    def __init__(self, cache: ResultCache) -> None:
        self.cache = cache
        self.keys: list[str] = []

    def restore(self, key: str, chunks: Sequence[Path]) -> object | None:
        """Put the stored chunks at these paths and return their note, or None if any is missing or has changed."""
        self.keys += [key, *(f"{key}.{number}" for number in range(len(chunks)))]
        entry, stored = self.cache.get(key), [self.cache.path(f"{key}.{number}") for number in range(len(chunks))]
        try:
            if entry is None or entry["checksums"] != [zlib.crc32(path.read_bytes()) for path in stored]:
                return None
        except OSError:
            return None
        for source, target in zip(stored, chunks, strict=True):
            _link(source, target)
        return entry["note"]

    def keep(self, key: str, chunks: Sequence[Path], note: object) -> None:
        """Store chunks that have just been written."""
        for number, chunk in enumerate(chunks):
            with whole(self.cache.path(f"{key}.{number}"), sole_writer=False) as draft:
                _link(chunk, draft)
        self.cache.put(key, {"checksums": [zlib.crc32(path.read_bytes()) for path in chunks], "note": note})
