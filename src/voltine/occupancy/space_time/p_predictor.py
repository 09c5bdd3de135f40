"""The linear predictor of detection: its terms' columns for each kind of visit, gathered by how they are held.

logit p(visit) = dense columns + effect(year) + effects of the visit's level of each other factor
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.special import expit

from voltine.inference.arrays import Array
from voltine.inference.smooths.columns import (
    ByCell,
    ByCellTimesTime,
    ByCellYear,
    ByLevel,
    ByRegionAndYear,
    ByVisit,
    ByYear,
    CellEffects,
    Constant,
)
from voltine.inference.smooths.slots import CoefficientSlots, Designs, Placed, numbers_of
from voltine.occupancy.space_time.factors import indicators


@dataclass(frozen=True)
class Detection:
    """Detection on each kind of visit, at some coefficients."""

    logit: Array
    summands: Array
    """What a cell-year sums over its visits, on (kind, summand): log(1 − p), p, and p times each dense column."""
    p_by_level: sparse.csr_array | None
    """p in the column of each of a kind's levels, on (kind, level), or None if the model has no such factors."""

    @property
    def log_missed(self) -> Array:
        """log(1 − p) for each kind."""
        return self.summands[:, 0]


class PPredictor:
    """The terms of logit p. `by_visit`, `by_year` and `by_level` number the coefficients of its three parts.

    The factor of the years is kept apart from the others, since all of a cell-year's visits share its level.
    """

    def __init__(self, designs: Designs, slots: CoefficientSlots, year: Array, n_years: int) -> None:
        """`year` has each kind of visit's place among the years."""
        if slots.of_kind(designs, (ByRegionAndYear, ByCell, ByCellTimesTime, ByCellYear, CellEffects)):
            raise ValueError("a term of p cannot vary between cells, except through the columns of their visits")
        self._year = year
        dense: list[Placed[Constant | ByYear | ByVisit]] = slots.of_kind(designs, (Constant, ByYear, ByVisit))
        self.by_visit = numbers_of(dense)
        self.columns = np.ascontiguousarray(np.hstack([self._by_kind(placed.columns) for placed in dense]))
        """The dense columns, on (kind, column)."""

        self.by_year = np.zeros(0, np.int64)
        factors = []
        for placed in slots.of_kind(designs, ByLevel):
            is_year = placed.columns.width == n_years and np.array_equal(placed.columns.codes, year)
            if is_year and not len(self.by_year):
                self.by_year = placed.numbers
            else:
                factors.append(placed)
        self.by_level = numbers_of(factors)
        self._levels: sparse.csr_array | None = None
        if factors:
            each = [indicators(placed.columns.codes, placed.columns.width) for placed in factors]
            self._levels = sparse.hstack(each, format="csr")

    def _by_kind(self, columns: Constant | ByYear | ByVisit) -> Array:
        if isinstance(columns, Constant):
            return np.ones((len(self._year), 1))
        return columns.values[self._year] if isinstance(columns, ByYear) else columns.values

    def at(self, theta: Array) -> Detection:
        """Return detection on each kind of visit at these coefficients."""
        logit = self.columns @ theta[self.by_visit]
        if len(self.by_year):
            logit += theta[self.by_year][self._year]
        if self._levels is not None:
            logit += self._levels @ theta[self.by_level]
        p = expit(logit)
        summands = np.column_stack([-np.logaddexp(0, logit), p, p[:, None] * self.columns])
        p_by_level = None if self._levels is None else sparse.diags_array(p) @ self._levels
        return Detection(logit, summands, p_by_level)

    def add_scores(self, gradient: Array, scores: Array) -> None:
        """Add X'r to a gradient, where X has all the columns of p, and r each kind's score in its log odds."""
        gradient[self.by_visit] += scores @ self.columns
        if len(self.by_year):
            gradient[self.by_year] += np.bincount(self._year, scores, len(self.by_year))
        if self._levels is not None:
            gradient[self.by_level] += scores @ self._levels

    def add_curvature(self, information: Array, weight: Array) -> None:
        """Add X'WX to an information matrix, where X has all the columns of p, and W each kind's weight."""
        n_years = len(self.by_year)
        weighted = self.columns * weight[:, None]
        information[np.ix_(self.by_visit, self.by_visit)] += weighted.T @ self.columns
        if n_years:
            information[self.by_year, self.by_year] += np.bincount(self._year, weight, n_years)
            with_years = np.array([np.bincount(self._year, column, n_years) for column in weighted.T])
            add_across(information, self.by_visit, self.by_year, with_years)
        if self._levels is None:
            return
        weighted_levels = self._levels.T @ sparse.diags_array(weight)
        add_sparse(information, self.by_level, weighted_levels @ self._levels)
        add_across(information, self.by_level, self.by_visit, weighted_levels @ self.columns)
        if n_years:
            with_years = (weighted_levels @ indicators(self._year, n_years)).toarray()
            add_across(information, self.by_level, self.by_year, with_years)


def add_across(information: Array, rows: Array, columns: Array, block: Array) -> None:
    """Add a block that lies off the diagonal to a symmetric matrix, and its transpose on the other side."""
    information[np.ix_(rows, columns)] += block
    information[np.ix_(columns, rows)] += block.T


def add_sparse(information: Array, numbers: Array, block: sparse.sparray) -> None:
    """Add a sparse block on the diagonal of a matrix, among the coefficients with these numbers."""
    entries = block.tocoo()
    np.add.at(information, (numbers[entries.row], numbers[entries.col]), entries.data)
