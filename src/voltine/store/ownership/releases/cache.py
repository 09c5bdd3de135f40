"""A release's cache. An entry holds a checksum of its own name and content, so no other file can pass for one."""

import hashlib
import re
from collections.abc import Iterator
from pathlib import Path

from voltine.store.ownership import seals
from voltine.store.ownership.paths import children, is_plain_file
from voltine.store.ownership.releases.earlier_run import Sealed, opening, unpacked

_STAMPS = (b"voltine cache entry, format 1\n", b"voltine cache entry, format 2\n")
_STAMP_SIZE = len(_STAMPS[0])
_CHECKSUM_SIZE = 32
_LIST_OF_KEYS = re.compile(rb"([0-9a-f]{32}(\.\d+)?\n?)*")
_INDEX_COLUMNS = b"measure,species,region,year,value,status\n"


def files(cache: Path) -> Iterator[Sealed]:
    paths = [*_of_last_run(cache), *_entries(cache)]
    yield from ((path, seals.ANY_FILE) for path in paths if is_plain_file(path))


def _of_last_run(cache: Path) -> Iterator[Path]:
    """Its indices, its list of entries, and those entries even if they are damaged."""
    if opening(cache / "last_run_indices.csv", len(_INDEX_COLUMNS)) == _INDEX_COLUMNS:
        yield cache / "last_run_indices.csv"
    keys = opening(cache / "keys_in_use.txt")
    if _LIST_OF_KEYS.fullmatch(keys):
        yield cache / "keys_in_use.txt"
        yield from (cache / key[:2] / key for key in keys.decode().split())


def _entries(cache: Path) -> Iterator[Path]:
    for path in (path for folder in children(cache) if len(folder.name) == 2 for path in children(folder)):
        if path.parent.name != path.name[:2] or opening(path, _STAMP_SIZE) not in _STAMPS:
            continue
        content = opening(path)[_STAMP_SIZE:]
        checksum = content[:_CHECKSUM_SIZE]
        body = content[_CHECKSUM_SIZE:]
        if checksum == hashlib.sha256(path.name.encode() + body).digest():
            yield path
            yield from _chunks_beside(path, body)


def _chunks_beside(entry: Path, body: bytes) -> Iterator[Path]:
    """Format 1 kept a map's chunks beside an entry that lists their checksums."""
    result = unpacked(body)
    n_chunks = len(result.get("checksums", ())) if isinstance(result, dict) else 0
    yield from (entry.with_name(f"{entry.name}.{number}") for number in range(n_chunks))
