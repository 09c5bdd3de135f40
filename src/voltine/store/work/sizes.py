"""How much work each species is, from the cleaned records and counts."""

from dataclasses import dataclass

import numpy as np

from voltine.inference.arrays import Array
from voltine.store.work.counts import Counted
from voltine.store.work.finished_indices import IndexRows
from voltine.store.work.records import Recorded

_FEWEST_PLACES = 5
_CELLS_AROUND_A_SITE = 200
"""A guess, for counts that are mapped without a grid of their own."""


@dataclass(frozen=True, kw_only=True)
class Size:
    """The size of one species' records or counts, and of what is asked of them."""

    visits: int
    sightings: int
    years: int
    cells: int
    replicates: int
    usable: bool
    """Whether it was found at enough places to be fitted.

    A sensitive species is taken to be, since the atlas has files that are named after the batches.
    """

    @property
    def cell_years(self) -> int:
        """The number of values in its maps."""
        return self.cells * self.years if self.usable else 0

    @property
    def replication(self) -> float:
        """The work of a fit with its replicates, as a share of that with 1,000 of them."""
        return 0.2 + 0.8 * self.replicates / 1000


def sizes_of_records(records: Recorded, species: list[str], n_cells: int | None, replicates: int) -> dict[str, Size]:
    """Measure the records of some species."""
    n_visits = len(records.shared_visits.cell)
    sizes = {}
    for name in species:
        seen_in = records.cells_of(name)
        sizes[name] = Size(
            visits=n_visits,
            sightings=len(seen_in),
            years=len(records.years),
            cells=n_cells or 0,
            replicates=replicates,
            usable=records.is_sensitive(name) or _is_widespread(seen_in),
        )
    return sizes


def sizes_of_counts(counted: Counted, species: list[str], n_cells: int | None, replicates: int) -> dict[str, Size]:
    """Measure the counts of some species. `n_cells` is None if the run has no grid."""
    site_of_visit = counted.site_of_visit()
    located, _ = counted.footprint.points()
    sizes = {}
    for name in species:
        seen_at = site_of_visit[counted.positive_visits(name)]
        sizes[name] = Size(
            visits=len(site_of_visit),
            sightings=len(seen_at),
            years=len(counted.years),
            cells=n_cells or _CELLS_AROUND_A_SITE * len(located),
            replicates=replicates,
            usable=counted.is_sensitive(name) or _is_widespread(seen_at),
        )
    return sizes


def sizes_of_indices(table: IndexRows, species: list[str], replicates: int) -> dict[str, Size]:
    """Measure the finished indices of some species. Every one is given the average size, so that none stands out."""
    n_rows = len(table.rows) // len(table.species)
    size = Size(visits=0, sightings=n_rows, years=n_rows, cells=0, replicates=replicates, usable=True)
    return dict.fromkeys(species, size)


def sizes_of_squares(n_squares: int, n_periods: int, species: list[str]) -> dict[str, Size]:
    """Measure the records as squares and periods, which are the same work for every species."""
    size = Size(visits=0, sightings=0, years=n_periods, cells=n_squares, replicates=0, usable=True)
    return dict.fromkeys(species, size)


def _is_widespread(places: Array) -> bool:
    return bool(np.count_nonzero(np.bincount(places)) >= _FEWEST_PLACES)
