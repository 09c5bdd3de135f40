"""Turn all species' records into visits, from which `sightings` takes each species' detection histories.

The steps are those of Dennis et al. (2017), "Application to BNM data". Two of them, keeping well-recorded cells
and the `season` covariate, read other years. `kept_cells.horizon` says which.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
import pandas as pd

from voltine.inference.arrays import Array
from voltine.occupancy.rows import Scope, VisitRows
from voltine.scheme.kept_cells import NEVER, horizon, is_kept, kept_from
from voltine.scheme.season import Season

VISIT_COVARIATES = ("list_length", "other_species", "season", "day", "week")
"""The columns that every visit has. `Visits.carried` holds any others."""


def other_species(list_length: Any, detected: Any) -> Any:
    """Return the length of a list without the species itself: a measure of effort that finding it cannot raise.

    A visit that found nothing leaves no record, so a list of the species alone is classed with the lists of one other.
    """
    return np.maximum(list_length - detected, 1)


@dataclass(frozen=True)
class Visits:
    """Every visit, sorted by year, cell and day."""

    year: Array
    cell: Array
    day: Array
    month: Array
    """Calendar months since the one in which the season opens."""
    list_length: Array
    """The number of species that were detected, which may be 0."""
    benchmark: Array
    """Whether the visit's list is complete or has a benchmark species, and so can stand as a non-detection."""
    kept_from: Array
    """For each cell of the grid, the year by which it had been recorded in enough years."""
    baseline_until: int | None
    carried: dict[str, Array | pd.Categorical] = field(default_factory=dict)
    """Any other columns by name: floats with NaN for missing, or labels."""
    recorder: Array | None = None
    """An anonymous code from 0, or −1 where the recorder is not known. It is None without a column of recorders."""
    complete: Array | None = None
    """Whether the visit is a complete list of every species. It is None if none is."""
    walked: Array | None = None
    """Whether the visit is a transect walk. It is None if none is."""
    n_written: Array | None = None
    """The number of species with a presence or an absence, on lists not said to be incomplete. None: `list_length`."""
    on_one_benchmark: Array | None = None
    """Whether the visit found just one benchmark species. It is None unless some were chosen."""

    def __post_init__(self) -> None:
        for name, values in self.carried.items():
            if name in VISIT_COVARIATES:
                raise ValueError(f"every visit has its own '{name}', so it cannot carry another")
            if len(values) != len(self.year):
                raise ValueError(f"'{name}' has {len(values)} values for {len(self.year)} visits")

    @classmethod
    def of(
        cls,
        rows: VisitRows,
        n_cells: int,
        season: Season,
        *,
        min_years: int,
        baseline_until: int | None,
        benchmarks: list[int] | None,
        carry: Sequence[str],
    ) -> Self:
        """Describe the visits that some rows have been grouped into.

        Args:
            rows: All species' rows.
            n_cells: The number of cells in the grid.
            season: The season in which the days are counted.
            min_years: The number of years with records that a cell needs to be kept.
            baseline_until: The year after which records no longer change what earlier years see.
            benchmarks: The codes of the species whose records make visits, or None for all.
            carry: The names of other columns of the rows. A visit takes the largest value among its rows.
        """
        year = rows.records["year"].to_numpy()
        cell = rows.records["cell"].to_numpy()
        kept = kept_from(year[rows.opens_cell_year], cell[rows.opens_cell_year], n_cells, min_years)
        year = year[rows.opens]
        cell = cell[rows.opens]
        day = rows.day[rows.opens]
        first_day = season.first_day(year)
        month = (first_day + day - 1).astype("datetime64[M]") - first_day.astype("datetime64[M]")
        return cls(
            year=year,
            cell=cell,
            day=day,
            month=month.astype(np.int8),
            list_length=np.bincount(np.concatenate(rows.seen), minlength=rows.n_visits).astype(np.int16),
            benchmark=rows.against_all(benchmarks),
            kept_from=kept,
            baseline_until=baseline_until,
            carried={name: rows.column(name) for name in carry},
            recorder=rows.recorders(),
            complete=rows.with_scope(Scope.COMPLETE),
            walked=rows.with_scope(Scope.WALK),
            n_written=rows.n_written(),
            on_one_benchmark=rows.on_one_benchmark(benchmarks) if benchmarks else None,
        )

    def kept_cells(self, year: int = -NEVER) -> Array:
        """Return whether each cell is kept in a year, or by default in the baseline."""
        return is_kept(self.kept_from, year, self.baseline_until)

    def of_year(self, year: int) -> slice:
        """Return where the visits of a year are."""
        first, stop = np.searchsorted(self.year, np.array([year, year + 1], dtype=self.year.dtype))
        return slice(int(first), int(stop))

    def recorded_cells(self, year: int) -> Array:
        """Return whether each cell is kept and was visited in a year."""
        n_visits = np.bincount(self.cell[self.of_year(year)], minlength=len(self.kept_from))
        return self.kept_cells(year) & (n_visits > 0)


def benchmark_codes(
    given: Sequence[int] | int | None, rows: VisitRows, n_cells: int, min_years: int, baseline_until: int | None
) -> list[int] | None:
    """Return the benchmarks' codes. A number stands for that many of the most widespread species in the baseline."""
    if not isinstance(given, int):
        return None if given is None else list(given)
    year = rows.records["year"].to_numpy()
    cell = rows.records["cell"].to_numpy()
    kept = kept_from(year[rows.opens_cell_year], cell[rows.opens_cell_year], n_cells, min_years)
    cell = cell[rows.opens]
    last = horizon(-NEVER, baseline_until)
    in_baseline = (year[rows.opens] <= last) & (kept[cell] <= last)
    spread = np.array([len(np.unique(cell[numbers[in_baseline[numbers]]])) for numbers in rows.seen])
    return np.argsort(-spread, kind="stable")[:given].tolist()
