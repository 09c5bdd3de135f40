"""The two sorts of term in the space-time model, and the data that each may read."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Self

import pandas as pd

from voltine.inference.arrays import Array
from voltine.inference.smooths.places import Places
from voltine.inference.smooths.terms.base import Term
from voltine.occupancy.space_time.area import Area
from voltine.occupancy.space_time.histories import CellYears

PSI = "psi"
P = "p"


@dataclass(frozen=True, kw_only=True)
class OccupancyData(Places):
    """What a term of ψ may read. It is all known to a stored fit, whose maps make the terms' columns again."""

    area: Area
    cell_years: CellYears

    @classmethod
    def of(cls, area: Area, cell_years: CellYears) -> Self:
        return cls(
            years=area.years, covariates=area.covariates, field=area.field_columns, area=area, cell_years=cell_years
        )


@dataclass(frozen=True, kw_only=True)
class DetectionData:
    """What a term of p may read. Visits that no term can tell apart are of one *kind*, and share one row."""

    years: Array
    formula: str
    """The user's formula for detection."""
    visits: pd.DataFrame
    """The columns that any term reads."""
    year: Array
    """Each row's place in `years`."""


@dataclass(frozen=True, kw_only=True)
class OccupancyTerm(Term[OccupancyData]):
    """A term of logit ψ. Its columns may be of any kind but `ByVisit` and `ByLevel`."""

    predictor: str = PSI


@dataclass(frozen=True, kw_only=True)
class DetectionTerm(Term[DetectionData]):
    """A term of logit p. Its columns may be `Constant`, `ByYear`, `ByVisit` or `ByLevel`."""

    predictor: str = P

    def reads(self, formula: str, available: Collection[str]) -> Collection[str]:
        """Return the names of the visits' columns that the term needs. It is given those of them that exist.

        Args:
            formula: The user's formula for detection.
            available: The names of the columns that the visits have.
        """
        return ()
