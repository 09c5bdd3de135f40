"""The sorts of term in the space-time model, and the data that each may read."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from voltine.inference.arrays import Array
from voltine.inference.smooths.bases import walk_basis
from voltine.inference.smooths.columns import CellTable
from voltine.inference.smooths.places import Places
from voltine.inference.smooths.terms.base import Term, TermDesign
from voltine.occupancy.space_time.area import Area
from voltine.occupancy.space_time.histories import CellYears, Histories
from voltine.occupancy.space_time.spec import LONE_EFFORT, PRACTICE, RECORDER_CODE, SpaceTimeSettings

PSI = "psi"
P = "p"

NEARLY_STILL = 0.05
"""Detection's changes over time start from this deviation, so it takes only those that occupancy cannot explain."""

_SLOW_WALK_RANK = 6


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
class TrialData(OccupancyData):
    """What a term on trial may read, which includes something of the fit without it."""

    swings: CellTable
    """Each cell's highest occupancy in any year less its lowest, under that fit."""

    @classmethod
    def after(cls, data: OccupancyData, swings: CellTable) -> Self:
        """Add the first fit's swings to what the other terms of ψ read."""
        return cls(**vars(data), swings=swings)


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
    source_formulas: Mapping[str, str]
    """The formulas of the sources that have their own."""
    carried: tuple[str, ...]
    """Those of the formulas' columns that came with the records."""
    histories: Histories
    """The single visits, and the cell-years that they make up."""
    models_effort: bool
    """Whether detection has more than the formula and the season to explain the records with."""

    @classmethod
    def of(cls, years: Array, histories: Histories, settings: SpaceTimeSettings) -> Self:
        """Gather what the terms of detection may read."""
        has_recorders = RECORDER_CODE in histories.own_columns or PRACTICE in histories.kinds
        return cls(
            years=years,
            formula=settings.detection,
            visits=histories.kinds,
            year=histories.year,
            source_formulas=dict(settings.source_detection),
            carried=settings.carried,
            histories=histories,
            models_effort=settings.fair_lists or "detection_cells" not in settings.switched_off or has_recorders,
        )

    @property
    def n_visits(self) -> Array:
        """The number of visits of each kind, without any lone trials."""
        n_of_kind = np.bincount(self.histories.kind)
        if LONE_EFFORT not in self.visits:
            return n_of_kind
        return n_of_kind * (self.visits[LONE_EFFORT].to_numpy() == 0)


@dataclass(frozen=True, kw_only=True)
class OccupancyTerm(Term[OccupancyData]):
    """A term of logit ψ. Its columns may be of any kind but `ByVisit`, `ByLevel` and `SparseLevels`."""

    predictor: str = PSI


@dataclass(frozen=True, kw_only=True)
class TrialTerm(Term[TrialData]):
    """A term of logit ψ that the model takes only if the data ask for it. All its deviations must be estimated."""

    predictor: str = PSI


@dataclass(frozen=True, kw_only=True)
class DetectionTerm(Term[DetectionData]):
    """A term of p. It may have `Constant`, `ByYear`, `ByVisit`, `ByLevel`, `SparseLevels` or `CellEffects`."""

    predictor: str = P

    def reads(self, formula: str, available: Collection[str]) -> Collection[str]:
        """Return the names of the visits' columns that the term needs. It is given those of them that exist.

        Args:
            formula: The user's formula for detection.
            available: The names of the columns that the visits have.
        """
        return ()

    def reads_of_each_visit(self) -> Collection[str]:
        """Return the names of the columns that the term needs in `Histories.own_columns`, if the visits have them."""
        return ()


def slow_walk(data: DetectionData, shows_detection: Array) -> Array:
    """Return the slowest components of a random walk over the years, on (kind, column).

    The walk stands still before the first detection on a kind of visit that `shows_detection`, and after the last.
    Otherwise it could pass off a species that had not yet arrived, or had gone, as one that nobody could find.
    """
    histories = data.histories
    found = histories.kind[histories.detected]
    years_found = data.year[found[shows_detection[found]]]
    if not len(years_found) or years_found.min() == years_found.max():
        return np.zeros((len(data.year), 0))
    first = years_found.min()
    last = years_found.max()
    return walk_basis(data.years[first : last + 1], _SLOW_WALK_RANK)[data.year.clip(first, last) - first]


NO_COLUMNS = TermDesign(columns=[], priors=[])
"""The design of a term that has nothing to add, and nothing to say about it."""
