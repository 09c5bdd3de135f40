"""A curve's design as the kernels read it: a list of the columns that are not zero."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from voltine.abundance.curves.broods import BroodCurve
from voltine.abundance.season.site_curves.broods import SLOTS
from voltine.inference.arrays import Array


@dataclass(frozen=True)
class Terms:
    """Each term adds one parameter, times a column, to one slot of the linear predictors."""

    slot: Array
    parameter: Array
    columns: Array
    """On (site, term)."""
    n_broods: int

    @classmethod
    def of(cls, curve: BroodCurve, profile: Array) -> Self:
        """List the terms of a normal mixture, for sites that have these profiles."""
        n_profiles, n_broods, _, size = curve.design.shape
        design = curve.design.reshape(n_profiles, n_broods * SLOTS, size)
        slot, parameter = np.nonzero(design.any(axis=0))
        return cls(slot, parameter, np.ascontiguousarray(design[:, slot, parameter][profile]), n_broods)

    def with_own_parameter(self, place: int) -> "Terms":
        """Add the term of a family's own parameter, which has this place among all the parameters."""
        return Terms(
            slot=np.append(self.slot, self.n_broods * SLOTS),
            parameter=np.append(self.parameter, place),
            columns=np.column_stack([self.columns, np.ones(len(self.columns))]),
            n_broods=self.n_broods,
        )
