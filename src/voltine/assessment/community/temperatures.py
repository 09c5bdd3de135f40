"""Each species' own temperature, as the user gives it or as the long-run mean over the places where it was found."""

from dataclasses import dataclass

import numpy as np

from voltine.inference.arrays import Array


@dataclass(frozen=True, kw_only=True)
class SpeciesTemperature:
    """A row of `species_temperatures.csv`. The temperature is in °C."""

    species: str
    temperature: float = np.nan
    source: str
    """This is `file`, or the name of the grid's covariate."""
    status: str = "ok"
    reason: str = ""


def range_temperature(temperatures: Array, squares: Array, cells: Array) -> float:
    """Average the cells in which a species was found, within each square and then over the squares.

    A well-recorded county then counts for its area, and not for its recorders.

    >>> range_temperature(np.array([8.0, 8.0, 8.0, 10.0]), np.array([0, 0, 0, 1]), np.array([0, 1, 2, 2, 3]))
    9.0
    """
    cells = np.unique(cells)
    cells = cells[np.isfinite(temperatures[cells])]
    if not len(cells):
        return np.nan
    square = np.unique(squares[cells], return_inverse=True)[1]
    return float(np.mean(np.bincount(square, temperatures[cells]) / np.bincount(square)))
