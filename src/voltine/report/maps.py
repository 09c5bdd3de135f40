"""Maps as palette PNGs, in colour scales that survive colour blindness."""

import functools
import io
import zlib
from dataclasses import dataclass
from typing import Self

import matplotlib
import numpy as np
from PIL import Image

from voltine.covariates.grid import Grid
from voltine.covariates.squares import SQUARE_METRES
from voltine.inference.arrays import I1, Array, Single1
from voltine.inference.compiled import kernel
from voltine.report.marks import Mark

LARGEST_SIDE = 700
_LEVELS = 50
_UNKNOWN, _UNCLEAR, _DARK, _MID, _CLEAR = range(_LEVELS, _LEVELS + 5)
_EXTRA_COLOURS = [(200, 200, 200), (190, 190, 190), (8, 48, 107), (190, 204, 214), (255, 255, 255)]
"""`layers.js` knows the first two. It hatches what is unknown, and leaves a change of unclear sign plain grey."""

RECORDS_KEY = (
    Mark("visited, not recorded", "square", f"#{bytes(_EXTRA_COLOURS[3]).hex()}"),
    Mark("recorded", "square", f"#{bytes(_EXTRA_COLOURS[2]).hex()}"),
)
"""What the two colours of `Canvas.marks` mean on a species' map."""


@functools.cache
def _colours(name: str, steps: int) -> Array:
    return matplotlib.colormaps[name](np.linspace(0, 1, steps), bytes=True)[:, :3]


@dataclass(frozen=True)
class Scale:
    """Colours from `low` to `high`, beyond which values are clipped."""

    colours: str
    low: float
    high: float
    labels: tuple[str, ...]
    logarithmic: bool = False
    steps: int = _LEVELS
    of_percentages: bool = False
    """Whether the cube holds percentage changes, which are averaged and drawn as log₂ ratios."""

    def from_cube(self, values: Array) -> Array:
        """Turn a cube's values into those that are averaged over each pixel."""
        if self.of_percentages:
            return np.log2(np.maximum(1 + values / 100, 1e-6))
        return values

    @property
    def key(self) -> dict[str, object]:
        """What a page needs to read a value back from a colour."""
        return {
            "colours": [bytes(one).hex() for one in _colours(self.colours, self.steps)],
            "low": self.low,
            "high": self.high,
        }

    @property
    def gradient(self) -> str:
        """As CSS, for the legend."""
        stops = _colours(self.colours, 9)
        return f"linear-gradient(to right, {', '.join(f'#{bytes(stop).hex()}' for stop in stops)})"

    def levels(self, values: Array) -> Array:
        values = np.log10(np.maximum(values, 1e-9)) if self.logarithmic else values
        return (
            (np.fmax(values - self.low, 0) * (self.steps / (self.high - self.low)))
            .clip(0, self.steps - 1)
            .astype(np.uint8)
        )


OCCUPANCY = Scale("viridis", 0, 1, ("0", "0.5", "1"))
ERROR = Scale("magma_r", 0, 0.5, ("0", "0.25", "0.5"))
CHANGE = Scale("RdBu", -1, 1, ("−1", "0", "+1"), steps=49)
RATIO = Scale("RdBu", -4, 4, ("−94%", "−75%", "0", "×4", "×16"), steps=49, of_percentages=True)
COUNT = Scale("viridis", 0, 3, ("1", "10", "100", "1,000+"), logarithmic=True)
RATE = Scale("plasma_r", -3, 0, ("0.1%", "1%", "10%", "100%"), logarithmic=True)
SCALES = {
    "psi": OCCUPANCY,
    "error": ERROR,
    "count": COUNT,
    "colonisation": RATE,
    "extinction": RATE,
    "change": CHANGE,
    "change_lower": CHANGE,
    "change_upper": CHANGE,
    "ratio": RATIO,
    "ratio_lower": RATIO,
    "ratio_upper": RATIO,
}
"""The scale of each layer that a `MapVariable` may name. `readings.js` puts a layer's values into words."""


@dataclass(frozen=True)
class Canvas:
    """Pixels that are blocks of cells, on multiples of their own size, so that a 10 km pixel is a 10 km square."""

    shape: tuple[int, int]
    kilometres: float
    corner: tuple[float, float]
    """The top left one, in km east and south of the CRS's origin."""
    cells: Array
    land: Array
    """The places of the pixels that hold a cell."""
    pixel: Array
    """Each cell's pixel among those."""

    @classmethod
    def of(cls, grid: Grid, metres_per_unit: float, *, sensitive: bool) -> Self:
        cell = grid.resolution * metres_per_unit
        factor = int(np.ceil(max(grid.width, grid.height) / LARGEST_SIDE))
        factor = max(factor, int(np.ceil(SQUARE_METRES / cell - 1e-9))) if sensitive else factor
        above, before = -round(grid.north / grid.resolution) % factor, round(grid.west / grid.resolution) % factor
        shape = -(-(grid.height + above) // factor), -(-(grid.width + before) // factor)
        row, column = np.divmod(grid.cells, grid.width)
        pixel = np.ravel_multi_index(((row + above) // factor, (column + before) // factor), shape)
        return cls(
            shape,
            factor * cell / 1000,
            (
                (grid.west * metres_per_unit - before * cell) / 1000,
                -(grid.north * metres_per_unit + above * cell) / 1000,
            ),
            grid.cells,
            *np.unique(pixel, return_inverse=True),
        )

    @property
    def place(self) -> dict[str, float]:
        """Where a page draws it."""
        (rows, columns), (left, top) = self.shape, self.corner
        return {"rows": rows, "columns": columns, "left": left, "top": top, "km": self.kilometres}

    def surface(self, values: Array, scale: Scale, unknown: Array | None = None, unclear: Array | None = None) -> bytes:
        """Draw the mean in each pixel.

        Args:
            values: The cells' values, on (y, x). Land that has none is unknown.
            scale: Their colours.
            unknown: Positive in the cells of which the data say little.
            unclear: Positive in the cells whose change may have either sign.

        Returns:
            A PNG. A pixel is unknown if half of its cells are, and otherwise unclear if half of them are.
        """
        total, count = _pixel_sums(values.ravel(), self.cells, self.pixel, len(self.land))
        pixels = scale.levels(total / np.maximum(count, 1))
        pixels[count <= 2 * self._count(unclear)] = _UNCLEAR
        pixels[count <= 2 * self._count(unknown)] = _UNKNOWN
        return self._png(pixels, _colours(scale.colours, scale.steps))

    def _count(self, flags: Array | None) -> Array | int:
        """Count the flagged cells in each pixel."""
        if flags is None:
            return 0
        return np.bincount(self.pixel[flags.take(self.cells) > 0], minlength=len(self.land))

    def marks(self, cells: Array, *, strong: bool) -> bytes:
        """These cells, and nothing else."""
        pixels = np.full(self.land.shape, _CLEAR, dtype=np.uint8)
        pixels[self.pixel[cells]] = _DARK if strong else _MID
        return self._png(pixels, np.zeros((1, 3)))

    def _png(self, pixels: Array, colours: Array) -> bytes:
        whole = np.full(self.shape, _CLEAR, dtype=np.uint8)
        whole.ravel()[self.land] = pixels
        image, file = Image.fromarray(whole), io.BytesIO()
        image.putpalette(np.vstack([np.resize(colours, (_LEVELS, 3)), _EXTRA_COLOURS]).astype(np.uint8).tobytes())
        image.save(file, "PNG", transparency=_CLEAR, compress_type=zlib.Z_RLE)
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
