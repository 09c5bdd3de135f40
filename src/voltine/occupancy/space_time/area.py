"""The cells and years over which a space-time model is fitted and mapped."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from voltine.inference.arrays import Array, blocks
from voltine.inference.smooths.places import Covariates, FieldColumns
from voltine.inference.smooths.spatial import SpatialBasis
from voltine.scheme.regions import Regions

_KEPT_VALUES = 100_000_000
"""The field's columns are kept for later species if they are no more numbers than this."""

_PIECE = 1024


@dataclass(frozen=True, kw_only=True)
class Area:
    """The cells with their regions, covariates and field. Species that have the same years and formula share one."""

    years: Array
    regions: Regions
    """Every set of regions has indices, and the first set's regions also have terms of their own."""
    covariates: Covariates
    points: Array | None
    field: SpatialBasis | None
    surveyed: Array
    """Whether each cell has visits."""

    @property
    def region(self) -> Array:
        """Each cell's place in `region_names`, or −1."""
        return self.regions.first.region

    @property
    def region_names(self) -> list[str]:
        """The names of the first set's regions."""
        return self.regions.first.names

    def __len__(self) -> int:
        return len(self.regions.zone)

    @cached_property
    def remote(self) -> Array:
        """Whether each cell is further from any surveyed one than half the spacing of the field's knots."""
        from scipy.spatial import KDTree

        if self.field is None or self.points is None:
            return np.zeros(len(self), bool)
        surveyed = KDTree(self.points[self.surveyed])
        distance, _ = surveyed.query(self.points, distance_upper_bound=self.field.spacing / 2)
        return np.isinf(distance)

    @cached_property
    def field_columns(self) -> FieldColumns | None:
        """The field's columns in the cells, if there is a field."""
        if self.field is None or self.points is None:
            return None
        return FieldColumns(self.field, self.points, kept=len(self) * len(self.field) <= _KEPT_VALUES)

    def marks(self, cell: Array, year: Array) -> Array:
        """Return whether each cell and year is among these pairs of places, on (cell, year)."""
        marks = np.zeros((len(self), len(self.years)), bool)
        marks[cell, year] = True
        return marks

    def pieces(self, cells: Array) -> Iterator[tuple[int, Array]]:
        """Yield these cells in pieces that fit the processor's cache, each after its region in the first set.

        A piece lies in one zone, so all its cells are in the same regions.
        """
        cells = cells[np.argsort(self.regions.zone[cells], kind="stable")]
        zone_starts = np.flatnonzero(np.diff(self.regions.zone[cells])) + 1
        for in_zone in np.split(cells, zone_starts):
            for piece in blocks(len(in_zone), _PIECE):
                yield int(self.region[in_zone[0]]), in_zone[piece]
