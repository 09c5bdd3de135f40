"""A scheme's records as squares and periods, and the Frescalo of each of its groups."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from voltine.covariates.geometry import metres_per_unit
from voltine.covariates.grid import Grid
from voltine.covariates.study_area import StudyArea
from voltine.frescalo.model import Baseline, Benchmarking
from voltine.frescalo.weights import frescalo_weights
from voltine.inference.arrays import Array
from voltine.scheme.periods import Period, mid_years

_FAR = 2**30
"""More columns or rows than any lattice has on one side of its origin."""


@dataclass(frozen=True)
class Lattice:
    """Squares on a CRS, whose edges are multiples of their side. Each is known by a number, its key."""

    crs: str
    metres: float

    @property
    def side(self) -> float:
        """The side in the CRS's units."""
        return self.metres / metres_per_unit(self.crs)

    def keys(self, x: Array, y: Array) -> Array:
        """Return the square of each point. A square owns its western and southern edges."""
        column = np.floor(x / self.side).astype(np.int64)
        row = np.floor(y / self.side).astype(np.int64)
        return (column + _FAR) * (2 * _FAR) + row + _FAR

    def centres(self, keys: Array) -> tuple[Array, Array]:
        """Return the easting and northing of each square's centre."""
        column, row = np.divmod(keys, 2 * _FAR)
        return (column - _FAR + 0.5) * self.side, (row - _FAR + 0.5) * self.side

    def touch(self, keys: Array, grid: Grid) -> Array:
        """Return whether each square holds a cell of a grid, or lies in one."""
        return np.isin(keys, np.unique(self.keys(*grid.centres()))) | (grid.locate(*self.centres(keys)) >= 0)

    def means(self, keys: Array, grid: Grid, values: Array) -> Array:
        """Average the cells' values over each square. One that holds no cell takes that of the cell it lies in."""
        means = pd.Series(values, dtype=float).groupby(self.keys(*grid.centres())).mean().reindex(keys).to_numpy()
        return np.nan_to_num(np.where(np.isnan(means), values[grid.locate(*self.centres(keys))], means))


@dataclass(frozen=True, kw_only=True)
class SquareRecords:
    """The records that Frescalo can use."""

    records: pd.DataFrame
    """Distinct rows of `species`, `square` and `period`, as places in the lists and the table below."""
    species: list[str]
    periods: list[Period]
    squares: pd.DataFrame
    """Has each square's name as `site`, its `key` on the lattice, and its centre as `x` and `y`."""
    lattice: Lattice
    weights: pd.DataFrame | None
    """The user's, with the squares under their names."""
    hidden: list[str]
    """The sensitive species, whose records have no bearing on the others' results."""
    groups: dict[str, list[str]]
    """The species of each group that is recorded apart. With only one, its name is empty."""

    def named(self) -> pd.DataFrame:
        """Return the records as `site`, `species` and `period`, by name."""
        labels = [one.label for one in self.periods]
        columns = {
            "site": pd.Categorical.from_codes(self.records["square"], self.squares["site"]),
            "species": pd.Categorical.from_codes(self.records["species"], self.species),
            "period": pd.Categorical.from_codes(self.records["period"], labels),
        }
        return pd.DataFrame(columns)

    def is_public(self, group: str) -> bool:
        """Return whether a group has any species that is not sensitive."""
        return not set(self.groups[group]) <= set(self.hidden)


def baseline_of(
    found: SquareRecords, group: str, area: StudyArea | None, benchmarking: Benchmarking, *, nearest: int, alike: int
) -> Baseline:
    """Find a group's neighbourhoods and effort. Sensitive species take part only if the group has no others."""
    records = found.named()
    records["species"] = records["species"].cat.set_categories(found.groups[group])
    records = records.dropna(subset="species")
    hidden = found.hidden if found.is_public(group) else []
    weights = found.weights
    if weights is None:
        recorded = found.squares[found.squares["site"].isin(records["site"][~records["species"].isin(hidden)])]
        weights = _weights(recorded, found.lattice, area, nearest=nearest, alike=alike)
    labels = [one.label for one in found.periods]
    return Baseline.of(
        records, weights, periods=labels, times=mid_years(found.periods), benchmarking=benchmarking, hidden=hidden
    )


def _weights(
    squares: pd.DataFrame, lattice: Lattice, area: StudyArea | None, *, nearest: int, alike: int
) -> pd.DataFrame:
    if squares.empty:
        return pd.DataFrame({"site": [], "neighbour": [], "weight": []})
    cover = {}
    if area:
        keys = squares["key"].to_numpy()
        cover = {f"cover of {name}": lattice.means(keys, area.grid, values) for name, values in area.land_cover.items()}
    return frescalo_weights(squares.assign(**cover), similarity=list(cover), nearest=nearest, alike=alike)
