"""Every record of the species that are not sensitive, gathered into the squares and periods of a dot map."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from voltine.covariates.geometry import metres_per_unit
from voltine.covariates.grid import Grid
from voltine.covariates.squares import SQUARE_METRES
from voltine.frescalo.squares import Lattice
from voltine.inference.arrays import Array, run_starts
from voltine.readers.values.named_squares import name_squares
from voltine.report.marks import Places
from voltine.store.work.records import Located

_SIDES = (1000, 2000, 5000, 10_000, 20_000, 50_000, 100_000)
"""The sides in metres that a dot map's squares may have."""

_MOST_SQUARES_ACROSS = 140
"""Britain then has its usual 10 km squares, and a county those of 1 or 2 km."""

_LONGEST_PERIOD = 10

_FEW_RECORDS = 100
"""A period with fewer records than this is not worth larger squares."""


def lattice_for(grid: Grid, *, all_coarse: bool, finest_metres: float = 0) -> Lattice:
    """Choose the smallest squares that can still be told apart on a map of the whole grid."""
    cell = grid.resolution * metres_per_unit(grid.crs)
    least = max(cell * max(grid.width, grid.height) / _MOST_SQUARES_ACROSS, cell, finest_metres)
    if all_coarse:
        least = max(least, SQUARE_METRES)
    return Lattice(grid.crs, next((side for side in _SIDES if side >= least), least))


def places_of(name: str, lattice: Lattice, keys: Array, labels: list[str] | None = None) -> Places:
    """Describe some squares for a map. Without `labels`, each has its grid reference."""
    km = metres_per_unit(lattice.crs) / 1000
    x, y = lattice.centres(keys)
    labels = labels or name_squares(lattice, keys)
    return Places(name=name, east=km * x, north=km * y, side=lattice.metres / 1000, labels=labels)


@dataclass(frozen=True)
class DotPeriods:
    """The periods of a dot map. The first also holds any records that have no year."""

    starts: list[int]
    """The first year of each period but the first."""
    labels: list[str]

    @classmethod
    def of(cls, year: Array, chosen_starts: Sequence[int]) -> Self:
        """Divide the records' years, of which 0 is unknown, at the chosen years or else near their end.

        >>> DotPeriods.of(np.array([1970, 2016]), []).labels
        ['1970 to 1996', '1997 to 2006', '2007 to 2016']
        >>> DotPeriods.of(np.array([0, 2019, 2020]), []).labels
        ['2019, or undated', '2020']
        """
        last = int(year.max())
        if last == 0:
            return cls([], ["undated"])
        first = int(year.min(where=year > 0, initial=last))
        length = min(_LONGEST_PERIOD, -(-(last - first + 1) // 3))
        wanted = chosen_starts or [last + 1 - 2 * length, last + 1 - length]
        starts = sorted({start for start in wanted if first < start <= last})
        spans = zip([first, *starts], [*(start - 1 for start in starts), last], strict=True)
        labels = [f"{start} to {end}" if end > start else str(start) for start, end in spans]
        if year.min() == 0:
            labels[0] += ", or undated"
        return cls(starts, labels)


@dataclass(frozen=True, kw_only=True)
class SpeciesSquares:
    """Where one species has been recorded."""

    found: Array
    """Whether it was recorded, on (period, square)."""
    n_records: Array
    """The number of its records in each period, of those that fit a square."""
    n_too_coarse: int


@dataclass(frozen=True, kw_only=True)
class PublicRecords:
    """The records in the study area of the species that are not sensitive."""

    points: pd.DataFrame
    """These are rows of `Located.points`."""
    names: list[str]
    periods: DotPeriods
    period: Array
    """Each record's place among the periods."""

    @classmethod
    def of(cls, located: Located, *, hidden: Collection[str], starts: Sequence[int]) -> Self | None:
        """Leave out the `hidden` species, and return None if no record is left."""
        points = located.points
        is_public = ~np.isin(located.names, list(hidden))
        points = points[points["is_inside"].to_numpy() & is_public[points["species"].to_numpy()]]
        if points.empty:
            return None
        year = points["year"].to_numpy()
        periods = DotPeriods.of(year, starts)
        return cls(points=points, names=located.names, periods=periods, period=np.digitize(year, periods.starts))

    def usual_sides(self) -> Array:
        """Return the side in metres of the square that most records fit, for each period that has many records."""
        by_period = self.points["side"].groupby(self.period)
        counts = by_period.size()
        return by_period.median()[counts >= min(_FEW_RECORDS, counts.max())].to_numpy()


class RecordedSquares:
    """The squares that have any record, and what was recorded in each. A record with a rougher place is left out."""

    def __init__(self, records: PublicRecords, lattice: Lattice) -> None:
        fits = records.points["side"].to_numpy() <= lattice.metres
        points = records.points[fits]
        period = records.period[fits]
        periods = records.periods
        square, keys = pd.factorize(lattice.keys(points["x"].to_numpy(float), points["y"].to_numpy(float)), sort=True)
        self.lattice = lattice
        self.periods = periods
        self.keys: Array = keys
        self.n_records = np.bincount(square)
        self.last_year = np.zeros(len(keys), points["year"].dtype)
        np.maximum.at(self.last_year, square, points["year"].to_numpy())

        n_periods = len(periods.labels)
        n_species = len(records.names)
        species_period = points["species"].to_numpy(np.int64) * n_periods + period
        self._n_of_species = np.bincount(species_period, minlength=n_species * n_periods).reshape(-1, n_periods)
        distinct = np.sort(pd.unique(species_period * len(keys) + square))
        self._species, self._period, self._square = np.unravel_index(distinct, (n_species, n_periods, len(keys)))
        self._starts = run_starts(self._species, n_species)
        self._code = {name: code for code, name in enumerate(records.names)}
        self._n_too_coarse = np.bincount(records.points["species"][~fits], minlength=n_species)

    @cached_property
    def places(self) -> Places:
        return places_of("squares", self.lattice, self.keys)

    @cached_property
    def searched(self) -> Array:
        """Whether any species was recorded, on (period, square)."""
        return self._marked(slice(None))

    @property
    def n_species(self) -> Array:
        """The number of species that each square has had."""
        return np.bincount(np.unique(self._species * len(self.keys) + self._square) % len(self.keys))

    def of_species(self, name: str) -> SpeciesSquares | None:
        """Return where a species was recorded, or None if none of its records can be shown."""
        code = self._code.get(name)
        if code is None or not self._n_of_species[code].any():
            return None
        return SpeciesSquares(
            found=self._marked(slice(self._starts[code], self._starts[code + 1])),
            n_records=self._n_of_species[code],
            n_too_coarse=int(self._n_too_coarse[code]),
        )

    def _marked(self, rows: slice) -> Array:
        marked = np.zeros((len(self.periods.labels), len(self.keys)), bool)
        marked[self._period[rows], self._square[rows]] = True
        return marked
