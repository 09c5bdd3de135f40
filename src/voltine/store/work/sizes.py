"""How much data each species has, from the cleaned records and counts."""

from dataclasses import dataclass

import numpy as np

from voltine.inference.arrays import Array
from voltine.store.folder import ResultFolder
from voltine.store.work.archive import Archive
from voltine.store.work.counts import Counted
from voltine.store.work.records import Recorded

_FEWEST_PLACES = 5
_CELLS_AROUND_A_SITE = 200
"""A guess, for counts that are mapped without a grid of their own."""


@dataclass(frozen=True, kw_only=True)
class Size:
    """Of one species' records or counts."""

    visits: int
    sightings: int
    years: int
    cells: int
    usable: bool
    """Whether it was found at enough places to be fitted.

    A sensitive species is taken to be, since the atlas has files that are named after the batches.
    """

    @property
    def cell_years(self) -> int:
        """Of its maps."""
        return self.cells * self.years * self.usable


def sizes_of_records(folder: ResultFolder, species: list[str], cells: int | None) -> dict[str, Size]:
    records = Recorded(folder)
    n_visits = len(records.shared_visits.cell)
    n_years = len(Archive(folder.archive("records"))["years"])
    sizes = {}
    for name in species:
        seen = records.cells_of(name)
        usable = records.is_sensitive(name) or _is_widespread(seen)
        sizes[name] = Size(visits=n_visits, sightings=len(seen), years=n_years, cells=cells or 0, usable=usable)
    return sizes


def sizes_of_counts(folder: ResultFolder, species: list[str], cells: int | None) -> dict[str, Size]:
    counts = Archive(folder.archive("counts"))
    counted = Counted(folder, gridded=None)
    site = counts["visits"]["site"].to_numpy()
    n_years = len(counts["years"])
    code = {name: number for number, name in enumerate(counted.species)}
    cells = cells or _CELLS_AROUND_A_SITE * len(counted.footprint.points()[0])
    sizes = {}
    for name in species:
        visit, count = counts[f"counts/{code[name]}"]
        seen = site[visit[count > 0]]
        usable = not counted.views[counted.view_of(name)].is_public or _is_widespread(seen)
        sizes[name] = Size(visits=len(site), sightings=len(seen), years=n_years, cells=cells, usable=usable)
    return sizes


def _is_widespread(places: Array) -> bool:
    return bool(np.count_nonzero(np.bincount(places)) >= _FEWEST_PLACES)
