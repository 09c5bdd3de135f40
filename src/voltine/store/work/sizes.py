"""How much data each species has, from the cleaned records and counts."""

from dataclasses import dataclass

import numpy as np

from voltine.store.work.archive import Archive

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
    """Whether it was found at enough places to be fitted."""

    @property
    def cell_years(self) -> int:
        """Of its maps."""
        return self.cells * self.years * self.usable


def sizes_of_records(records: Archive, species: list[str], cells: int | None) -> dict[str, Size]:
    cell, years, sizes = records["visits"].cell, len(records["years"]), {}
    code = {name: number for number, name in enumerate(records["species"])}
    for name in species:
        seen = cell[records[f"seen/{code[name]}"]]
        usable = np.count_nonzero(np.bincount(seen)) >= _FEWEST_PLACES
        sizes[name] = Size(visits=len(cell), sightings=len(seen), years=years, cells=cells or 0, usable=bool(usable))
    return sizes


def sizes_of_counts(counts: Archive, species: list[str], cells: int | None) -> dict[str, Size]:
    site, years, sizes = counts["visits"]["site"].to_numpy(), len(counts["years"]), {}
    code = {name: number for number, name in enumerate(counts["species"])}
    cells = cells or _CELLS_AROUND_A_SITE * int(counts["sites"]["x"].count())
    for name in species:
        visit, count = counts[f"counts/{code[name]}"]
        seen = site[visit[count > 0]]
        usable = np.count_nonzero(np.bincount(seen)) >= _FEWEST_PLACES
        sizes[name] = Size(visits=len(site), sightings=len(seen), years=years, cells=cells, usable=bool(usable))
    return sizes
