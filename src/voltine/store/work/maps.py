"""Finished maps, as the chunks that a cube will hold.

The jobs that draw maps run side by side, and each species' folder has one writer. The cube is then made of hard links
to the chunks, which takes no room. A set of maps is named after what it shows, so next year's run draws only new ones.
"""

import os
import shutil
import zlib
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from voltine.covariates.grid import Grid
from voltine.errors import InputError
from voltine.inference.arrays import Array
from voltine.store.atomic import whole
from voltine.store.folder import ResultFolder, slug
from voltine.store.layers import FILL, encoded_tiles
from voltine.store.packing import pack, unpack

When = int | str
"""A year, or the name of a period."""

Slice = tuple[str, When]
"""A variable of the cube at such a time."""

Drawing = tuple[Any, Iterable[Array] | None]
"""A note, and each slice's per-cell values, or None if there are to be no maps."""

Spans = dict[str, tuple[int, int]]
"""The first and last years of each period."""

CHANGES = ("change", "change_lower", "change_upper")
_CONTENTS = "contents"


class SpeciesMaps:
    """One species' maps of one measure. `drawn` has the slices of each set of them that is in use, by its key."""

    def __init__(
        self, folder: ResultFolder, measure: str, species: str, drawn: Mapping[str, list[Slice]] | None = None
    ) -> None:
        self.species, self.folder, self.drawn = species, folder.maps / measure / slug(species), dict(drawn or {})
        self._measure = measure
        self._manifest = folder.manifest

    @property
    def keys(self) -> dict[When, str]:
        """What the maps of each year and period show, as a hash."""
        return {when: key for key, slices in self.drawn.items() for _, when in slices}

    def fill(
        self,
        key: str,
        grid: Grid,
        slices: Sequence[Slice | None],
        draw: Callable[[], Drawing],
        *,
        is_rounded: bool = False,
    ) -> Any:
        """Draw these slices unless they are there, and return their note. Those that are None are not kept."""
        if (contents := self._intact(key)) is None:
            note, maps = draw()
            if maps is None:
                return note
            kept = (values for one, values in zip(slices, maps, strict=True) if one)
            contents = self._write(key, note, (_chunks(grid, values, is_rounded) for values in kept))
        self.drawn[key] = [one for one in slices if one]
        return contents["note"]

    def _write(self, key: str, note: Any, slices: Iterable[Iterable[bytes]]) -> dict[str, Any]:
        contents: dict[str, Any] = {"note": note, "chunks": []}
        with whole(self.folder / key, sealed=False) as draft:
            draft.mkdir()
            for number, chunk in enumerate(chunk for chunks in slices for chunk in chunks):
                (draft / str(number)).write_bytes(chunk)
                contents["chunks"].append([_stamp(draft / str(number)), zlib.crc32(chunk)])
            (draft / _CONTENTS).write_bytes(pack(contents))
        return contents

    def _intact(self, key: str) -> dict[str, Any] | None:
        """A set's contents, unless a chunk is missing or was changed, as it may be through the cube."""
        try:
            contents = unpack((self.folder / key / _CONTENTS).read_bytes())
            for number, (stamp, checksum) in enumerate(contents["chunks"]):
                path = self.folder / key / str(number)
                if _stamp(path) != stamp and zlib.crc32(path.read_bytes()) != checksum:
                    return None
        except (OSError, ValueError, TypeError, KeyError):
            return None
        return contents

    def drop_unused(self) -> None:
        self._manifest.keep_only(self.folder, self.drawn)

    def link(self, files_of: Callable[[str, When], list[Path]]) -> None:
        """Put every chunk in its place in a cube."""
        for key, slices in self.drawn.items():
            if self._intact(key) is None:
                raise InputError(
                    f"The maps of {self.species} in {self.folder} are missing or damaged. "
                    f"Run again with `--forcerun {self._measure}_maps` to draw them."
                )
            for number, target in enumerate(path for one in slices for path in files_of(*one)):
                _link(self.folder / key / str(number), target)


@dataclass(frozen=True, kw_only=True)
class DrawnMaps:
    """What a batch's job leaves for the cube's job about one species."""

    drawn: dict[str, list[Slice]]
    spans: Spans
    rows: dict[int, Any]


@dataclass(frozen=True, kw_only=True)
class CubeContents:
    """What the atlas needs to know of a cube."""

    grid: Grid | None
    """None if it has no maps."""
    years: list[int]
    periods: list[str]
    spans: dict[str, Spans]
    keys: dict[str, dict[When, str]]
    """Every species, in the cube's order, with the hashes of its maps."""


def _chunks(grid: Grid, values: Array, is_rounded: bool) -> Iterable[bytes]:
    dtype = "float32" if values.dtype.kind == "f" else "int8"
    return encoded_tiles(grid.raster(values, FILL[dtype], dtype), is_rounded=is_rounded)


def _stamp(path: Path) -> list[int]:
    status = path.stat()
    return [status.st_size, status.st_mtime_ns]


def _link(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    try:
        os.link(source, target)
    except OSError:  # a file system without hard links
        shutil.copyfile(source, target)
