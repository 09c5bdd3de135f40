"""Where the values of a raster's steps come from: its own files, or the midpoint of daily maxima and minima."""

import itertools
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from voltine.config.maps import Raster
from voltine.covariates.grid import Grid
from voltine.errors import InputError
from voltine.readers.maps.dating.steps import Band, Step
from voltine.readers.maps.formats import open_stack
from voltine.readers.maps.layers import Layers
from voltine.readers.maps.stack import Piece, Stack


class StepValues(Protocol):
    def pieces(self, grid: Grid, steps: list[Step]) -> Iterator[tuple[list[Step], Piece]]:
        """Yield the steps' values over the grid, with the steps that each piece holds."""


@dataclass
class _Files:
    """A raster's files. The one that was read last stays open, until `closing` is closed."""

    raster: Raster
    closing: ExitStack
    _stack: Stack | None = None

    def pieces(self, grid: Grid, steps: list[Step]) -> Iterator[tuple[list[Step], Piece]]:
        for _, grouped in itertools.groupby(steps, lambda step: step.band.path):
            in_file = list(grouped)
            for piece in self.read(grid, [step.band for step in in_file]):
                yield in_file[piece.bands], piece

    def read(self, grid: Grid, bands: list[Band]) -> Iterator[Piece]:
        """Read some bands of one file."""
        if self._stack is None or self._stack.path != bands[0].path:
            self.closing.close()
            self._stack = self.closing.enter_context(open_stack(self.raster, bands[0].path))
        return self._stack.pieces(grid, [band.number for band in bands])


@dataclass(frozen=True)
class _Midpoints:
    """Each day's (maximum + minimum) / 2."""

    maxima: _Files
    minima: _Files
    minimum_of: dict[Band, Band]

    def pieces(self, grid: Grid, steps: list[Step]) -> Iterator[tuple[list[Step], Piece]]:
        for paths, grouped in itertools.groupby(steps, lambda step: (step.band.path, self.minimum_of[step.band].path)):
            days = list(grouped)
            highs = self.maxima.read(grid, [day.band for day in days])
            lows = self.minima.read(grid, [self.minimum_of[day.band] for day in days])
            for high, low in itertools.zip_longest(highs, lows):
                if high is None or low is None or not _are_aligned(high, low):
                    raise InputError(
                        f"{paths[0]} and {paths[1]} have different pixels. Give `minima` on the same grid."
                    )
                yield days[high.bands], replace(high, values=(high.values + low.values) / 2)


@contextmanager
def step_values(raster: Raster, layers: Layers) -> Iterator[StepValues]:
    """Get ready to read a raster's steps, and close its files afterwards."""
    with ExitStack() as own, ExitStack() as of_minima:
        files = _Files(raster, own)
        minima = raster.of_minima
        yield _Midpoints(files, _Files(minima, of_minima), layers.minimum_of) if minima else files


def _are_aligned(first: Piece, second: Piece) -> bool:
    if first.values.shape != second.values.shape or not np.array_equal(first.cells, second.cells):
        return False
    points = np.arange(first.values.shape[1], dtype=float)
    return np.array_equal(first.sum_by_cell(points), second.sum_by_cell(points))
