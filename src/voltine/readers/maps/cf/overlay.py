"""Which of a raster's pixels lie in which cells. It is worked out once, and then serves every date."""

from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass
from typing import Protocol, Self

import numpy as np
from scipy import sparse

from voltine.covariates.grid import Grid
from voltine.inference.arrays import Array

_latest: dict[Hashable, "Overlay"] = {}
"""The last overlay that covered a whole grid, since the next file or covariate will most often share it."""


@dataclass(frozen=True)
class Overlay:
    """A crop of a raster, and how many of each cell's samples fall in each of its pixels."""

    cells: Array
    rows: Array
    """The crop's rows in the file, ascending."""
    columns: Array
    pixels: Array
    """The places in the crop (row × width + column) of the pixels that any cell touches."""
    samples: sparse.csr_array
    """The number of samples, on (cell, pixel)."""

    @classmethod
    def of_samples(cls, cells: Array, rows: Array, columns: Array, found: Iterable[tuple[Array, Array]]) -> Self:
        """Count samples. `found` gives places in `cells`, and their samples' places in the crop, or −1 outside it."""
        shape = (len(cells), len(rows) * len(columns))
        counts = sparse.csr_array(shape)
        for places, pixels in found:
            inside = pixels >= 0
            of_sample = np.broadcast_to(places[:, None], pixels.shape)[inside]
            counts += sparse.csr_array((np.ones(len(of_sample)), (of_sample, pixels[inside])), shape)
        touched = np.unique(counts.indices)
        return cls(cells, rows, columns, touched, counts[:, touched])


class Placing(Protocol):
    """Where a raster's pixels lie."""

    @property
    def identity(self) -> Hashable:
        """What is equal for two rasters with the same pixels."""

    def overlays(self, grid: Grid) -> Iterator[Overlay]:
        """Yield overlays of the grid's cells: one, unless the crop would be too large to hold."""


def overlays_of(placing: Placing, grid: Grid) -> Iterator[Overlay]:
    """Yield a raster's overlays on a grid, and keep the work if it is small."""
    key = (placing.identity, grid.crs, grid.resolution, grid.west, grid.north, grid.width, grid.cells.tobytes())
    if key in _latest:
        yield _latest[key]
        return
    for overlay in placing.overlays(grid):
        if len(overlay.cells) == len(grid.cells):
            _latest.clear()
            _latest[key] = overlay
        yield overlay
