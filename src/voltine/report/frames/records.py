"""Maps of the cells that were visited, and of those where a species was recorded. None shows a sensitive species."""

import functools
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

import numpy as np

from voltine.inference.arrays import Array
from voltine.report.frames.frame import ALL_YEARS, Frame
from voltine.report.map_files import MapFiles
from voltine.report.map_view import MapLayer, Timeline
from voltine.report.maps import RECORDS_KEY
from voltine.scheme.wording import counted
from voltine.store.work.records import Recorded

_YEARS_IN_FRAME = 5
"""The page of effort shows this many years at a time."""


class RecordMaps:
    """Draws cells as dots. The maps of visits go into one folder, which all the pages share."""

    def __init__(self, files: MapFiles, records: Recorded, shared_folder: Path) -> None:
        self.records = records
        self._files = files
        self._visits = records.public_visits
        self._shared_folder = shared_folder
        self._visited_file = functools.cache(self._name_of_visited)

    def of_species(self, folder: Path, species: str) -> list[Frame]:
        """Draw the cells where a species was seen in each year and then in any, over the cells that were visited."""
        seen = self.records.seen(species)
        visits = self.records.visits_of(species)
        cell = visits.cell[seen]
        year_seen = visits.year[seen]
        frames = []
        for year in [*self.records.years_of(species), None]:
            cells = cell if year is None else cell[year_seen == year]
            images = {
                "records": self._dots(folder, f"{year or 'all'}-records", cells, strong=True),
                "visited": f"../../{self._shared_folder.name}/{self._visited_file(year)}",
            }
            note = f"Found on {counted(len(cells), 'visit')}, in {counted(len(_distinct(cells)), 'cell')}."
            frames.append(Frame(year=year or ALL_YEARS, note=note, images=images))
        return frames

    def draw_visited(self) -> list[str]:
        """Draw the cells visited in each year and in any, for the species' pages, and return the files' names."""
        if self._visits is None:
            return []
        years = [*np.unique(self._visits.year).tolist(), None]
        return [self._dots(self._shared_folder, _label(year), self._visited(year), strong=False) for year in years]

    def gaps(self, surveyed: Collection[int]) -> list[Frame]:
        """Draw the cells visited in each five of the `surveyed` years, over those visited only before."""
        visits = self._visits
        if visits is None:
            return []
        first_year = min(surveyed, default=int(visits.year[0]))
        last_year = max(surveyed, default=int(visits.year[-1]))
        frames = []
        for end in range(last_year, first_year - 1, -_YEARS_IN_FRAME):
            start = max(end - _YEARS_IN_FRAME + 1, first_year)
            recent = visits.cell[(visits.year >= start) & (visits.year <= end)]
            earlier = visits.cell[visits.year < start]
            names = {
                "records": self._dots(self._shared_folder, f"{end}-effort-records", recent, strong=True),
                "visited": self._dots(self._shared_folder, f"{end}-effort-visited", earlier, strong=False),
            }
            images = {layer: f"{self._shared_folder.name}/{name}" for layer, name in names.items()}
            frames.append(Frame(year=f"{start} to {end}", note="", images=images))
        return frames[::-1]

    def _visited(self, year: int | None) -> Array:
        assert self._visits is not None
        return self._visits.cell if year is None else self._visits.cell[self._visits.of_year(year)]

    def _name_of_visited(self, year: int | None) -> str:
        return self._files.name(_label(year), _distinct(self._visited(year)), is_sensitive=False)

    def _dots(self, folder: Path, label: str, cells: Array, *, strong: bool) -> str:
        cells = _distinct(cells)
        return self._files.write(
            folder, label, cells, lambda canvas: canvas.marks(cells, strong=strong), is_sensitive=False
        )


def gaps_layer(frames: list[Frame]) -> MapLayer:
    """Make a layer of the frames that `RecordMaps.gaps` drew."""
    before, recent = RECORDS_KEY
    return MapLayer(
        title="Visits",
        caption="Where recording is thin",
        kind="records",
        timeline=Timeline(name="effort", frames=frames),
        key=(replace(before, label="visited only before"), replace(recent, label="visited in these years")),
    )


def _label(year: int | None) -> str:
    return f"{year or 'all'}-visited"


def _distinct(cells: Array) -> Array:
    """Return each cell once. This is quicker than sorting, as most cells come in order and many are repeats."""
    return np.flatnonzero(np.bincount(cells))
