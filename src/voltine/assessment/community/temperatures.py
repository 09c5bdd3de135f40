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


@dataclass(frozen=True, kw_only=True)
class SpeciesCells:
    """Whether a species was found in each cell of the grid, and whether anybody looked there."""

    is_found: Array
    is_visited: Array


def range_temperature(temperatures: Array, square: Array, cells: SpeciesCells) -> float:
    """Average the cells in which a species was found. Each stands for its square over the square's visited cells.

    A well-recorded county then counts for its area and not for its recorders, and a stray counts for little.

    >>> cells = SpeciesCells(is_found=np.array([True, True, True, True]), is_visited=np.ones(4, bool))
    >>> range_temperature(np.array([8.0, 8.0, 8.0, 10.0]), np.array([0, 0, 0, 1]), cells)
    9.0
    """
    found = np.flatnonzero(cells.is_found & np.isfinite(temperatures))
    if not len(found):
        return np.nan
    n_visited = np.bincount(square, cells.is_visited)
    return float(np.average(temperatures[found], weights=1 / n_visited[square[found]]))
