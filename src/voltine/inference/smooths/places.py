"""The cells and years that a model in space and time covers, from which its terms make their columns."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from voltine.inference.arrays import Array
from voltine.inference.smooths.spatial import SpatialBasis


@dataclass(frozen=True)
class Covariates:
    """Standardised columns: `static` on (cell, column) and `yearly` on (cell, year, column)."""

    static: Array
    yearly: Array
    names: tuple[str, ...]
    """The names of the static columns, and then of the yearly ones."""
    means: Array
    """What was subtracted from each column."""
    deviations: Array
    """What each column was then divided by."""
    notes: tuple[str, ...] = ()

    @classmethod
    def of(cls, static: Array, yearly: Array, names: tuple[str, ...], notes: tuple[str, ...] = ()) -> Self:
        """Standardise the columns. A constant one is left at zero, and gets an infinite deviation."""
        columns = [*static.T, *yearly.transpose(2, 0, 1)]
        means = np.array([column.mean(dtype=float) for column in columns])
        deviations = np.array([column.std(dtype=float) for column in columns])
        deviations[deviations <= 1e-6 * np.abs(means)] = np.inf
        n_static = static.shape[1]
        return cls(
            static=((static - means[:n_static]) / deviations[:n_static]).astype(np.float32),
            yearly=(yearly - means[n_static:].astype(yearly.dtype)) / deviations[n_static:].astype(yearly.dtype),
            names=names,
            means=means,
            deviations=deviations,
            notes=notes,
        )


@dataclass(frozen=True)
class FieldColumns:
    """A spatial field's columns on (cell, column), which are worked out when cells are looked up."""

    basis: SpatialBasis
    points: Array
    kept: bool = False
    """Whether to work out every cell's columns at the first look-up, and keep them for the later ones."""

    @cached_property
    def _everywhere(self) -> Array:
        return self.basis.at(self.points)

    def __getitem__(self, cells: Array) -> Array:
        if self.kept:
            return self._everywhere[cells]
        return self.basis.at(self.points[cells])

    def broad(self, cells: Array) -> Array:
        """Return the columns of the broad patterns alone."""
        if self.kept:
            return self._everywhere[cells, : self.basis.n_broad]
        return self[cells][:, : self.basis.n_broad]


@dataclass(frozen=True, kw_only=True)
class Places:
    """The years, covariates and field of some cells, which are all that the shared terms may read."""

    years: Array
    covariates: Covariates
    field: FieldColumns | None
    """The field's columns, or None if too few cells are located to have one."""


def centred_time(years: Array) -> Array:
    """Return what a trend is multiplied by in each year, which runs from −½ in the first to ½ in the last."""
    return (years - (years[0] + years[-1]) / 2) / max(np.ptp(years), 1)
