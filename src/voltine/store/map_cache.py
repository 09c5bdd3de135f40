"""Keep a cube's finished maps in the cache as hard links, so that next year's cube need not compute them again."""

import os
import shutil
import zlib
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from voltine.covariates.grid import Grid
from voltine.inference.arrays import Array
from voltine.store.atomic import whole
from voltine.store.cache import ResultCache
from voltine.store.cubes import Layers

Place = tuple[Layers, tuple[int, int]]
"""A variable, and a species and a year or period in it."""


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

    def fill(
        self, key: str, grid: Grid, places: Sequence[Place], compute: Callable[[], tuple[Any, Iterable[Array] | None]]
    ) -> Any:
        """Restore these slices or compute them, and return their note.

        `compute` gives a note, and each slice's per-cell values or None if there are to be no maps.
        """
        chunks = [path for layers, place in places for path in layers.files(place)]
        if (note := self.restore(key, chunks)) is None:
            note, slices = compute()
            if slices is not None:
                for (layers, place), values in zip(places, slices, strict=True):
                    layers.write(place, grid.raster(values, -1 if layers.dtype == "int8" else np.nan, layers.dtype))
                self.keep(key, chunks, note)
        return note
