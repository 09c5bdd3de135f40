"""A spatial pattern that bends over time, so that a front can travel."""

from dataclasses import dataclass

import numpy as np

from voltine.inference.arrays import Array
from voltine.inference.smooths.columns import ByCellTimesCourse, CellTable
from voltine.inference.smooths.penalties import Penalty
from voltine.inference.smooths.places import FieldColumns
from voltine.inference.smooths.terms.base import NO_FIELD, Lack, TermDesign
from voltine.occupancy.space_time.terms.base import TrialData, TrialTerm

_FEWEST_YEARS = 5
_NOTE = "the spatial pattern bends over time, as the data ask for that"

_FEWEST_FINDS = 100
"""With fewer cell-years than this, Laplace's approximation finds evidence where there is none."""


@dataclass(frozen=True, kw_only=True)
class BendField(TrialTerm):
    """The field's broad patterns, times how far each cell changes without this term, times a line and an arch in time.

    A front passes a place once, so that place's occupancy first lags, then moves and then settles. A straight trend
    spreads that step over all the years, and understates the distance. Only the places that change can bend, since
    steady ones would otherwise hold the term's deviation down.
    """

    name: str = "bend_field"

    def lack(self, data: TrialData) -> Lack | None:
        n_finds = _finds_by_year(data)
        if np.count_nonzero(n_finds) < _FEWEST_YEARS or n_finds.sum() < _FEWEST_FINDS:
            return Lack("visits", "the species was found too seldom")
        return NO_FIELD if data.field is None else None

    def design(self, data: TrialData) -> TermDesign:
        assert data.field
        n_patterns = data.field.basis.n_broad
        cell_years = data.cell_years
        visited = np.unique(cell_years.cell[~cell_years.is_hint])
        usual_swing = float(np.sqrt(np.mean(data.swings[visited].astype(float) ** 2)))
        patterns = _ScaledPatterns(data.field, data.swings, usual_swing)
        columns = [ByCellTimesCourse(patterns, n_patterns, course) for course in courses(_finds_by_year(data)).T]
        prior = Penalty(self.name, n_patterns * len(columns), scale=0.3)
        return TermDesign(columns=columns, priors=[prior], notes=[_NOTE])


@dataclass(frozen=True)
class _ScaledPatterns:
    """A field's broad patterns, times each cell's swing over the usual one."""

    field: FieldColumns
    swings: CellTable
    usual_swing: float

    def __getitem__(self, cells: Array) -> Array:
        return self.field.broad(cells) * (self.swings[cells].astype(np.float32) / self.usual_swing)[:, None]


def _finds_by_year(data: TrialData) -> Array:
    """Count the cells in which the fitted visits found the species, in each year."""
    cell_years = data.cell_years
    is_find = (cell_years.detections > 0) & ~cell_years.is_hint
    return np.bincount(cell_years.year[is_find], minlength=len(data.years))


def courses(n_finds: Array) -> Array:
    """Return Legendre's polynomials of the first two degrees on (year, course), with a joint mean square of one.

    Their clock runs as the square root of each year's finds. So it stands still before a species arrives and after it
    has gone, and an invasion of ten years is as finely drawn in a series of fifty as in one of ten.

    >>> courses(np.array([0, 0, 4, 4, 4]))[:, 0].round(2).tolist()
    [-1.22, -1.22, -0.73, 0.24, 1.22]
    """
    pace = np.sqrt(n_finds)
    clock = np.cumsum(pace) - pace / 2
    clock = 2 * (clock - clock[0]) / np.ptp(clock) - 1
    line = np.sqrt(3) * clock
    arch = np.sqrt(5) * (3 * clock**2 - 1) / 2
    return np.column_stack([line, arch]) / np.sqrt(2)
