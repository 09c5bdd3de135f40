"""Maps as palette PNGs, in colour scales that survive colour blindness."""

import functools
import io
from dataclasses import dataclass
from typing import Self

import matplotlib
import numpy as np
from PIL import Image

from voltine.covariates.grid import Grid
from voltine.inference.arrays import I1, Array, Single1
from voltine.inference.compiled import kernel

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
CHANGE = Scale("BrBG", -0.5, 0.5, ("−0.5", "0", "+0.5"))
RATIO = Scale("BrBG", -2, 2, ("−75%", "0", "+300%"))
"""Of log₂ ratios."""
COUNT = Scale("viridis", 0, 3, ("1", "10", "100", "1,000+"), logarithmic=True)


@dataclass(frozen=True)
class Canvas:
    """Pixels that are blocks of cells, on multiples of their own size, so that a 10 km pixel is a 10 km square."""

    shape: tuple[int, int]
    kilometres: float
    cells: Array
    land: Array
    """The places of the pixels that hold a cell."""
    pixel: Array
    """Each cell's pixel among those."""

    @classmethod
    def of(cls, grid: Grid, metres_per_unit: float, *, sensitive: bool) -> Self:
        cell = grid.resolution * metres_per_unit
        factor = int(np.ceil(max(grid.width, grid.height) / LARGEST_SIDE))
        factor = max(factor, int(np.ceil(SENSITIVE_METRES / cell - 1e-9))) if sensitive else factor
        above, before = -round(grid.north / grid.resolution) % factor, round(grid.west / grid.resolution) % factor
        shape = -(-(grid.height + above) // factor), -(-(grid.width + before) // factor)
        row, column = np.divmod(grid.cells, grid.width)
        pixel = np.ravel_multi_index(((row + above) // factor, (column + before) // factor), shape)
        return cls(shape, factor * cell / 1000, grid.cells, *np.unique(pixel, return_inverse=True))

    def surface(self, values: Array, scale: Scale, undetermined: Array | None = None) -> bytes:
        """The mean in each pixel. Land without a value, or with mostly undetermined ones, is grey."""
        total, count = _pixel_sums(values.ravel(), self.cells, self.pixel, len(self.land))
        pixels = scale.levels(total / np.maximum(count, 1))
        doubtful = np.zeros(0, int) if undetermined is None else self.pixel[undetermined.take(self.cells) > 0]
        pixels[count <= 2 * np.bincount(doubtful, minlength=len(count))] = _GREY
        return self._png(pixels, scale.colours)

    def records(self, visited: Array, detected: Array) -> bytes:
        """The cells that were visited, and over them those where the species was seen."""
        pixels = np.full(self.land.shape, _PALE, dtype=np.uint8)
        pixels[self.pixel[visited]] = _MID
        pixels[self.pixel[detected]] = _DARK
        return self._png(pixels, "viridis")

    def _png(self, pixels: Array, colours: str) -> bytes:
        whole = np.full(self.shape, _CLEAR, dtype=np.uint8)
        whole.ravel()[self.land] = pixels
        image, file = Image.fromarray(whole), io.BytesIO()
        image.putpalette(np.vstack([_colours(colours), _EXTRA_COLOURS]).astype(np.uint8).tobytes())
        image.save(file, "PNG", transparency=_CLEAR, compress_level=1)
        return file.getvalue()


@kernel
def _pixel_sums(values: Single1, cells: I1, pixel: I1, n_pixels: int) -> tuple[Array, Array]:
    """The sum and the number of the finite values at each pixel's cells."""
    total, count = np.zeros(n_pixels, np.float32), np.zeros(n_pixels, np.float32)
    for at in range(len(cells)):
        value = values[np.uint64(cells[at])]
        if np.isfinite(value):
            total[np.uint64(pixel[at])] += value
            count[np.uint64(pixel[at])] += 1
    return total, count
