"""The study area: its cells, their land cover and their regions."""

from dataclasses import dataclass, field

from voltine.covariates.grid import Grid
from voltine.inference.arrays import Array
from voltine.scheme.regions import RegionSet


@dataclass(frozen=True)
class StudyArea:
    """A grid, with arrays that follow its cells. One that only follows the data has no land cover or regions."""

    grid: Grid
    land_cover: dict[str, Array] = field(default_factory=dict)
    """Each class's cover, in percent."""
    region_sets: list[RegionSet] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
