"""Maps as palette PNGs, in colour scales that survive colour blindness."""

import functools
import io
from dataclasses import dataclass
from typing import Self

import matplotlib
import numpy as np
from PIL import Image

from voltine.covariates.grid import Grid
from voltine.inference.arrays import Array

LARGEST_SIDE = 700
SENSITIVE_METRES = 10_000
_LEVELS = 48
_GREY, _DARK, _PALE, _MID, _CLEAR = range(_LEVELS, _LEVELS + 5)
_EXTRA_COLOURS = [(200, 200, 200), (170, 50, 0), (236, 236, 232), (160, 190, 215), (255, 255, 255)]


@functools.cache
def _colours(name: str) -> Array:
    return matplotlib.colormaps[name](np.linspace(0, 1, _LEVELS), bytes=True)[:, :3]


@dataclass(frozen=True)
class Scale:
    """Colours from `low` to `high`, beyond which values are clipped."""

    colours: str
    low: float
    high: float
    labels: tuple[str, ...]
    logarithmic: bool = False

    @property
    def gradient(self) -> str:
        """As CSS, for the legend."""
        stops = _colours(self.colours)[np.linspace(0, _LEVELS - 1, 9).astype(int)]
        return f"linear-gradient(to right, {', '.join(f'#{bytes(stop).hex()}' for stop in stops)})"

    def levels(self, values: Array) -> Array:
        values = np.log10(np.maximum(values, 1e-9)) if self.logarithmic else values
        return (
            (np.fmax(values - self.low, 0) * (_LEVELS / (self.high - self.low))).clip(0, _LEVELS - 1).astype(np.uint8)
        )


OCCUPANCY = Scale("viridis", 0, 1, ("0", "0.5", "1"))
ERROR = Scale("magma_r", 0, 0.25, ("0", "0.125", "0.25+"))
COUNT = Scale("viridis", 0, 3, ("1", "10", "100", "1,000+"), logarithmic=True)


@dataclass(frozen=True)
class Canvas:
    """Pixels that are blocks of cells, on multiples of their own size, so that a 10 km pixel is a 10 km square."""

    factor: int
    padding: tuple[tuple[int, int], tuple[int, int]]
    kilometres: float
    land: Array

    @classmethod
    def of(cls, grid: Grid, metres_per_unit: float, *, sensitive: bool) -> Self:
        cell = grid.resolution * metres_per_unit
        factor = int(np.ceil(max(grid.width, grid.height) / LARGEST_SIDE))
        factor = max(factor, int(np.ceil(SENSITIVE_METRES / cell - 1e-9))) if sensitive else factor
        above, before = -round(grid.north / grid.resolution) % factor, round(grid.west / grid.resolution) % factor
        padding = (above, -(grid.height + above) % factor), (before, -(grid.width + before) % factor)
        blank = cls(factor, padding, factor * cell / 1000, np.zeros(0))
        return cls(factor, padding, blank.kilometres, blank.sums(grid.raster(np.ones(len(grid.cells)), 0)) > 0)

    def sums(self, values: Array) -> Array:
        if self.factor == 1:
            return values
        padded = np.pad(values, self.padding)
        rows = padded.reshape(-1, self.factor, padded.shape[1]).sum(axis=1)
        return functools.reduce(np.add, (rows[:, offset :: self.factor] for offset in range(self.factor)))

    def surface(self, values: Array, scale: Scale, undetermined: Array | None = None) -> bytes:
        """The mean in each pixel. Land without a value, or with mostly undetermined ones, is grey."""
        known = np.isfinite(values)
        count = self.sums(known.astype(np.float32))
        pixels = scale.levels(self.sums(np.where(known, values, 0)) / np.maximum(count, 1))
        pixels[count <= (0 if undetermined is None else 2 * self.sums((undetermined > 0).astype(np.float32)))] = _GREY
        return self._png(pixels, scale.colours)

    def records(self, grid: Grid, visited: Array, detected: Array) -> bytes:
        """The cells that were visited, and over them those where the species was seen."""
        pixels = np.full(self.land.shape, _PALE, dtype=np.uint8)
        for cells, colour in ((visited, _MID), (detected, _DARK)):
            row, column = np.divmod(grid.cells[cells], grid.width)
            pixels[(row + self.padding[0][0]) // self.factor, (column + self.padding[1][0]) // self.factor] = colour
        return self._png(pixels, "viridis")

    def _png(self, pixels: Array, colours: str) -> bytes:
        image, file = Image.fromarray(np.where(self.land, pixels, np.uint8(_CLEAR))), io.BytesIO()
        image.putpalette(np.vstack([_colours(colours), _EXTRA_COLOURS]).astype(np.uint8).tobytes())
        image.save(file, "PNG", transparency=_CLEAR, compress_level=1)
        return file.getvalue()
