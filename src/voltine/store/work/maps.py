"""The work files in which a batch of maps is described to the cube's job, and a cube to the atlas."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Generic, TypeVar

from voltine.covariates.grid import Grid
from voltine.store.work.archive import Archive, write_archive
from voltine.store.work.species import species_members

Row = TypeVar("Row")

When = int | str
"""A year, or the name of a period."""

Spans = dict[str, tuple[int, int]]
"""The first and last years of each period."""

_LAYOUT = "layout"
_CONTENTS = "contents"


@dataclass(frozen=True, kw_only=True)
class MapLayout:
    """What the maps of all an analysis's species share, where that follows from the config and the data."""

    grid: Grid | None
    """This is None if there can be no maps."""
    has_periods: bool = True
    """Whether the cube has the variables by period that are declared. A model may be unable to map them."""
    attributes: dict[str, dict[str, str]] = field(default_factory=dict)
    """What the cube says of some variables, beyond what is declared."""


@dataclass(frozen=True, kw_only=True)
class DrawnMaps:
    """What a batch's job leaves for the cube's job about one species."""

    sets: dict[str, list[When]]
    """The years and periods in each of its sets of maps, by the set's key."""
    spans: Spans


@dataclass(frozen=True, kw_only=True)
class DrawnMapsWithQuality(DrawnMaps, Generic[Row]):
    """One species' maps, from an analysis that also has a table of how each map went."""

    quality: list[Row]


@dataclass(frozen=True, kw_only=True)
class CubeContents:
    """What the atlas needs to know of a cube."""

    grid: Grid | None
    """This is None if it has no maps."""
    years: list[int]
    periods: list[str]
    spans: dict[str, Spans]
    """Each species' periods."""
    keys: dict[str, dict[When, str]]
    """Every species, in the cube's order, with a hash of what its maps show in each year and period that has any."""

    def keys_in(self, year: int) -> dict[int, str]:
        """Return the hashes of a year's maps, by the number of each species that has any."""
        return {number: own[year] for number, own in enumerate(self.keys.values()) if year in own}


def write_drawn_maps(path: Path, layout: MapLayout, species: list[str], drawn: Iterable[DrawnMaps]) -> None:
    """Write a batch's work file. `read_species` reads its `DrawnMaps`."""
    write_archive(path, [*species_members(species, drawn), (_LAYOUT, layout)])


def read_map_layout(path: Path) -> MapLayout:
    """Read the layout from the work file of any batch of maps."""
    return Archive(path)[_LAYOUT]


def write_cube_contents(path: Path, contents: CubeContents) -> None:
    """Write the work file that goes with a cube."""
    write_archive(path, [(_CONTENTS, contents)])


def read_cube_contents(path: Path) -> CubeContents:
    """Read the work file that goes with a cube."""
    return Archive(path)[_CONTENTS]
