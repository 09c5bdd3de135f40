"""The linear predictor of detection: its terms' columns for each kind of visit, gathered by how they are held.

η(visit) = dense columns + effect(year) + effect(the visit's level of the sparse factor)

The model is logit p = η. With an effect v of each cell it is log(−log(1 − p)) = η + v instead, under which v multiplies
the log chance of every miss alike. All a cell-year's misses are then one sum, whatever v is.
"""

from dataclasses import dataclass

import numpy as np

from voltine.inference.arrays import Array
from voltine.inference.smooths.columns import (
    ByCell,
    ByCellTimesCourse,
    ByCellTimesTime,
    ByCellYear,
    ByLevel,
    ByRegionAndYear,
    ByVisit,
    ByYear,
    CellEffects,
    Constant,
    SparseLevels,
)
from voltine.inference.smooths.slots import CoefficientSlots, Designs, Placed, numbers_of
from voltine.occupancy.space_time.histories import Histories
from voltine.occupancy.space_time.links import LinkName, Misses, misses


@dataclass(frozen=True)
class Detection:
    """Detection at some coefficients, without the cells' effects."""

    predictor: Array
    """η for each kind of visit, without the sparse factor."""
    effects: Array | None
    """The effect of each level of the sparse factor and then a zero, or None if the model has no such factor."""
    link: LinkName
    tau: float
    """The deviation of the cells' effects, which is zero if the model has none."""

    def predictors(self, kind: Array, level: Array | None) -> Array:
        """Return η for visits of these kinds and levels."""
        if self.effects is None:
            return self.predictor[kind]
        return self.predictor[kind] + self.effects[level]

    def misses(self, kind: Array, level: Array | None) -> Misses:
        """Return the chances that visits of these kinds and levels miss the species."""
        if self.effects is None and len(self.predictor) < len(kind):
            return misses(self.link, self.predictor)[kind]
        return misses(self.link, self.predictors(kind, level))


class PPredictor:
    """The terms of η. `by_visit`, `by_year` and `tau_slots` number the coefficients of its parts.

    The factor of the years is kept apart from the dense columns, since all of a cell-year's visits share its level.
    """

    def __init__(
        self, designs: Designs, slots: CoefficientSlots, histories: Histories, n_years: int, levels: SparseLevels | None
    ) -> None:
        """`designs` has the terms that have slots, and `levels` is the sparse factor if there is one."""
        if slots.of_kind(designs, (ByRegionAndYear, ByCell, ByCellTimesTime, ByCellTimesCourse, ByCellYear)):
            raise ValueError("a term of p cannot vary between cells, except through the columns of their visits")
        cell_effects = slots.of_kind(designs, CellEffects)
        if len(cell_effects) > 1:
            raise ValueError("p can have only one effect of each cell")
        self.levels = levels
        self.cell_effects = cell_effects[0] if cell_effects else None
        self.tau_slots = numbers_of(cell_effects)
        self.link: LinkName = "cloglog" if cell_effects else "logit"
        self._n_slots = len(slots)
        self._year = histories.year

        self.by_year = np.zeros(0, np.int64)
        dense: list[Placed[Constant | ByYear | ByVisit | ByLevel]] = slots.of_kind(designs, (Constant, ByYear, ByVisit))
        for placed in slots.of_kind(designs, ByLevel):
            is_year = placed.columns.width == n_years and np.array_equal(placed.columns.codes, self._year)
            if is_year and not len(self.by_year):
                self.by_year = placed.numbers
            else:
                dense.append(placed)
        self.by_visit = numbers_of(dense)
        by_kind = [self._by_kind(placed.columns) for placed in dense]
        self.summands = np.ascontiguousarray(np.hstack([self._by_kind(Constant()), *by_kind]))
        """A column of ones, which stands for the year's effect, and then the dense columns, on (kind, column)."""

    def _by_kind(self, columns: Constant | ByYear | ByVisit | ByLevel) -> Array:
        if isinstance(columns, Constant):
            return np.ones((len(self._year), 1))
        if isinstance(columns, ByLevel):
            return (columns.codes[:, None] == np.arange(columns.width)).astype(float)
        return columns.values[self._year] if isinstance(columns, ByYear) else columns.values

    @property
    def columns(self) -> Array:
        """The dense columns, on (kind, column)."""
        return self.summands[:, 1:]

    def at(self, coefficients: Array) -> Detection:
        """Return detection at these coefficients, which end with the effects of any sparse factor."""
        predictor = self.columns @ coefficients[self.by_visit]
        if len(self.by_year):
            predictor += coefficients[self.by_year][self._year]
        tau = 0.0
        if self.cell_effects:
            tau = float(self.cell_effects.columns.deviation(coefficients[self.tau_slots[0]]))
        effects = np.append(coefficients[self._n_slots :], 0.0) if self.levels else None
        return Detection(predictor, effects, self.link, tau)

    def add_curvature(self, information: Array, weight: Array) -> None:
        """Add X'WX to an information matrix, where X has the dense columns and the years, and W each kind's weight."""
        n_years = len(self.by_year)
        weighted = self.columns * weight[:, None]
        information[np.ix_(self.by_visit, self.by_visit)] += weighted.T @ self.columns
        if n_years:
            information[self.by_year, self.by_year] += np.bincount(self._year, weight, n_years)
            with_years = np.array([np.bincount(self._year, column, n_years) for column in weighted.T])
            add_across(information, self.by_visit, self.by_year, with_years)


def add_across(information: Array, rows: Array, columns: Array, block: Array) -> None:
    """Add a block that lies off the diagonal to a symmetric matrix, and its transpose on the other side."""
    information[np.ix_(rows, columns)] += block
    information[np.ix_(columns, rows)] += block.T
