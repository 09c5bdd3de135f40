"""A cube's large variables, which are read and written as chunk files, a map at a time."""

import itertools
import json
from collections.abc import Iterator
from pathlib import Path
from typing import Self

import numcodecs
import numpy as np

from voltine.inference.arrays import Array, blocks

FILL = {"float32": np.nan, "int8": -1}
CODEC = numcodecs.Zstd(level=-5)  # the digits of a map barely compress, so this only squeezes out the sea
_THOROUGH = numcodecs.Zstd(level=1)
_CHUNK = 2048


def tile_shape(shape: tuple[int, ...]) -> tuple[int, int]:
    """The chunks of a variable's last two axes."""
    height, width = (max(1, min(size, _CHUNK)) for size in shape[-2:])
    return height, width


def _windows(shape: tuple[int, ...], tile: tuple[int, ...]) -> Iterator[tuple[slice, ...]]:
    return itertools.product(blocks(shape[-2], tile[-2]), blocks(shape[-1], tile[-1]))


def encoded_tiles(values: Array, *, is_rounded: bool = False) -> Iterator[bytes]:
    """The chunks of one slice, in the order of `Layers.files`."""
    full = tile_shape(values.shape)
    for window in _windows(values.shape, full):
        tile = values[window]
        if tile.shape != full:
            tile = np.pad(tile, [(0, wanted - size) for wanted, size in zip(full, tile.shape, strict=True)])
        yield (_THOROUGH if is_rounded else CODEC).encode(np.ascontiguousarray(tile))


class Layers:
    """A variable that is written a slice at a time, where a slice is its last two axes.

    Each slice is its own chunks, so it has one writer, and what is never written reads as missing. Chunks go straight
    to their files, as the Zarr library's round trip through its event loop would cost more than the map.
    """

    def __init__(self, folder: Path, shape: tuple[int, ...], chunks: tuple[int, ...], dtype: str = "float32") -> None:
        self.folder, self.shape, self.chunks, self.dtype = folder, shape, chunks, dtype

    @classmethod
    def open(cls, cube: Path, name: str) -> Self:
        """A variable of a finished cube."""
        layout = json.loads((cube / name / ".zarray").read_text())
        return cls(cube / name, tuple(layout["shape"]), tuple(layout["chunks"]), np.dtype(layout["dtype"]).name)

    def files(self, place: tuple[int, ...]) -> list[Path]:
        """The chunks of the slice at `place` on the leading axes."""
        height, width = self.chunks[-2:]
        return [
            self.folder / "/".join(map(str, (*place, rows.start // height, columns.start // width)))
            for rows, columns in _windows(self.shape, self.chunks)
        ]

    def read(self, place: tuple[int, ...]) -> Array:
        values = np.empty(self.shape[-2:], dtype=self.dtype)
        for path, window in zip(self.files(place), _windows(self.shape, self.chunks), strict=True):
            if not path.exists():
                values[window] = FILL[self.dtype]
            elif self.chunks[-2:] == values.shape:
                CODEC.decode(path.read_bytes(), out=values)
            else:
                tile = np.frombuffer(CODEC.decode(path.read_bytes()), self.dtype).reshape(self.chunks[-2:])
                values[window] = tile[: values[window].shape[0], : values[window].shape[1]]
        return values

    def write(self, place: tuple[int, ...], values: Array) -> None:
        for path, chunk in zip(self.files(place), encoded_tiles(np.asarray(values, self.dtype)), strict=True):
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(chunk)
