"""What every format of raster offers: a stack of maps of one variable, read a piece at a time."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Protocol

from voltine.covariates.grid import Grid
from voltine.errors import InputError
from voltine.inference.arrays import Array
from voltine.readers.maps.dating.stamps import Stamp


@dataclass(frozen=True)
class Piece:
    """Some of the bands that were asked for, at the points of the raster that lie in some of the cells."""

    cells: Array
    """The cells' numbers in the grid."""
    bands: slice
    """Which of the bands that were asked for."""
    values: Array
    """The values on (band, point), with NaN for no data."""
    sum_by_cell: Callable[[Array], Array]
    """Adds up a value at each point over each cell's samples."""


@dataclass(frozen=True)
class Quantity:
    """What a file says that it holds. Each field is empty where it says nothing."""

    variable: str = ""
    units: str = ""
    over_time: str = ""
    """How each step was made from shorter ones, such as `mean` or `sum`."""


class Stack(Protocol):
    """An open raster, whose bands are numbered from 1."""

    @property
    def path(self) -> str: ...

    @property
    def count(self) -> int:
        """The number of bands."""

    @property
    def quantity(self) -> Quantity: ...

    def stamps(self) -> list[Stamp]:
        """List the date of each band, or nothing if the file gives none."""

    def pieces(self, grid: Grid, bands: list[int]) -> Iterator[Piece]:
        """Yield these bands over the grid's cells. A cell that lies outside the raster may be in no piece."""


def check_bands(path: str, count: int, bands: list[int], key: str) -> None:
    """Refuse a band that a file of `count` bands lacks, and name the `key` that asked for it."""
    if absent := [band for band in bands if not 1 <= band <= count]:
        raise InputError(f"{path} has no band {absent[0]}. Give `{key}` from 1 to {count}.")
