"""The result cache: one file per result, named by a hash of all that the result depends on."""

import contextlib
import hashlib
import logging
from pathlib import Path
from typing import Any

from voltine.store.atomic import write_bytes
from voltine.store.ownership.manifest import NameTakenError
from voltine.store.packing import pack, unpack

_STAMP = b"voltine cache entry, format 2\n"
"""Names the format in which an entry's layout last changed, so that later formats can use the entries."""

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
        entry = _STAMP + hashlib.sha256(key.encode() + body).digest() + body
        with contextlib.suppress(NameTakenError):  # a user's file has its place, which costs only time
            write_bytes(self.path(key), entry, sealed=False)
        return unpack(body)
