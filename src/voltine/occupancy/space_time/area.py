"""The cells over which a space-time model is fitted and mapped, with their columns of logit ψ."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from voltine.inference.arrays import Array, blocks
from voltine.inference.smooths.spatial import SpatialBasis
from voltine.scheme.regions import Regions

_KEPT_VALUES = 100_000_000
"""The field's columns are kept for later species if they are no more numbers than this."""

_PIECE = 1024


@dataclass(frozen=True)
class Covariates:
    """Standardised columns: `static` on (cell, column) and `yearly` on (cell, year, column)."""

    static: Array
    yearly: Array
    names: tuple[str, ...]
    """The static columns and then the yearly ones."""
    means: Array
    deviations: Array
    """What was subtracted from each column, and what it was then divided by."""
    notes: tuple[str, ...] = ()

    @classmethod
    def of(cls, static: Array, yearly: Array, names: tuple[str, ...], notes: tuple[str, ...] = ()) -> "Covariates":
        """Standardise the columns. A constant one is left at zero, and named in a note."""
        columns = [*static.T, *yearly.transpose(2, 0, 1)]
        means = np.array([column.mean(dtype=float) for column in columns])
        deviations = np.array([column.std(dtype=float) for column in columns])
        constant = deviations <= 1e-6 * np.abs(means)
        if constant.any():
            notes += (f"constant in psi: {', '.join(np.array(names)[constant])}",)
        deviations[constant], split = np.inf, static.shape[1]
        return cls(
            static=((static - means[:split]) / deviations[:split]).astype(np.float32),
            yearly=(yearly - means[split:].astype(yearly.dtype)) / deviations[split:].astype(yearly.dtype),
            names=names,
            means=means,
            deviations=deviations,
            notes=notes,
        )


@dataclass(frozen=True, kw_only=True)
class Area:
    """Species that have the same years and formula share one."""

    years: Array
    regions: Regions
    """Those of the first set have walks of their own."""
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
        return np.isinf(surveyed.query(self.points, distance_upper_bound=self.field.spacing / 2)[0])

    @cached_property
    def _everywhere(self) -> Array:
        return self._evaluated(np.arange(len(self)))

    def _evaluated(self, cells: Array) -> Array:
        static = self.covariates.static[cells]
        return (
            static
            if self.field is None or self.points is None
            else np.hstack([static, self.field.at(self.points[cells])])
        )

    def columns(self, cells: Array) -> Array:
        """The static covariates and then the field's columns, on (cell, column)."""
        kept = len(self) * len(self.field or ()) <= _KEPT_VALUES
        return self._everywhere[cells] if kept else self._evaluated(cells)

    def pieces(self, cells: Array) -> Iterator[tuple[int, Array]]:
        """These cells in pieces that fit the processor's cache, each in one zone, and with the first set's region
        there.
        """
        cells = cells[np.argsort(self.regions.zone[cells], kind="stable")]
        for in_zone in np.split(cells, np.flatnonzero(np.diff(self.regions.zone[cells])) + 1):
            for piece in blocks(len(in_zone), _PIECE):
                yield int(self.region[in_zone[0]]), in_zone[piece]
