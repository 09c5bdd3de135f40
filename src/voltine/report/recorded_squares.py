"""Every record of the species that are not sensitive, gathered into the squares and periods of a dot map."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from voltine.config.tables import Species
from voltine.covariates.geometry import metres_per_unit
from voltine.covariates.grid import Grid
from voltine.covariates.squares import SQUARE_METRES
from voltine.frescalo.squares import Lattice
from voltine.inference.arrays import Array, run_starts
from voltine.readers.values.named_squares import name_squares
from voltine.report.marks import Places
from voltine.scheme.taxa import sensitive_names
from voltine.store.work.records import Recorded

_SIDES = (1000, 2000, 5000, 10_000, 20_000, 50_000, 100_000)
"""The sides in metres that a dot map's squares may have."""

_MOST_SQUARES_ACROSS = 140
"""Britain then has its usual 10 km squares, and a county those of 1 or 2 km."""

_LONGEST_PERIOD = 10

_FEW_RANGES = 0.05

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
    """The periods of a dot map. Each has some records, and the first also holds any that have no year."""

    labels: list[str]
    of_record: Array
    """Each record's place among them."""

    @classmethod
    def of(cls, first_year: Array, year: Array, chosen_starts: Sequence[int], *, last_year: int) -> Self:
        """Divide some records by their years.

        Args:
            first_year: The year in which each record's range of years begins, or 0 if that is open or unknown.
            year: The year in which it ends, or 0 if it has none.
            chosen_starts: The first year of each period but the first, if the user has chosen them.
            last_year: The year from which the usual periods are counted back. Later records join the last period.

        Returns:
            The periods, each named after the years that its records span.

        >>> year = np.array([1970, 1996, 1997, 2006, 2007, 2016, 2026])
        >>> DotPeriods.of(year, year, [], last_year=2016).labels
        ['1970 to 1996', '1997 to 2006', '2007 to 2026']
        >>> DotPeriods.of(np.array([1975, 2012]), np.array([1991, 2016]), [], last_year=2016).labels
        ['1975 to 1991', '2012 to 2016']
        """
        n_years = last_year + 1 - year.min(where=year > 0, initial=last_year)
        length = min(_LONGEST_PERIOD, -(-n_years // 3))
        starts = sorted(chosen_starts) or [last_year + 1 - 2 * length, last_year + 1 - length]
        period, numbers = pd.factorize(np.digitize(year, starts), sort=True)
        labels = [_label(first_year[period == number], year[period == number]) for number in range(len(numbers))]
        return cls(labels, period)


def _label(first_year: Array, year: Array) -> str:
    """Name the years of a period's records. A few long ranges of years do not stretch it."""
    is_dated = year > 0
    if not is_dated.any():
        return "undated"
    start = min(year[is_dated].min(), np.quantile(first_year[is_dated], _FEW_RANGES, method="lower"))
    end = year.max()
    label = str(end) if start == end else f"{start or 'up'} to {end}"
    return label if is_dated.all() else f"{label}, or undated"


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

    @classmethod
    def of(cls, records: Recorded, species: Species, starts: Sequence[int]) -> Self | None:
        """Leave out the sensitive species, and return None if no record is left."""
        located = records.located()
        points = located.points
        is_public = ~np.isin(located.names, sensitive_names(species.sensitive, species.synonyms, located.names))
        points = points[points["is_inside"].to_numpy() & is_public[points["species"].to_numpy()]]
        if points.empty:
            return None
        year = points["year"].to_numpy()
        periods = DotPeriods.of(points["first_year"].to_numpy(), year, starts, last_year=records.last_year_of(year))
        return cls(points=points, names=located.names, periods=periods)

    def usual_sides(self) -> Array:
        """Return the side in metres of the square that most records fit, for each period that has many records."""
        by_period = self.points["side"].groupby(self.periods.of_record)
        counts = by_period.size()
        return by_period.median()[counts >= min(_FEW_RECORDS, counts.max())].to_numpy()


class RecordedSquares:
    """The squares that have any record, and what was recorded in each. A record with a rougher place is left out."""

    def __init__(self, records: PublicRecords, lattice: Lattice) -> None:
        fits = records.points["side"].to_numpy() <= lattice.metres
        points = records.points[fits]
        periods = records.periods
        period = periods.of_record[fits]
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
