"""The linear predictor of occupancy: its terms' columns, gathered by kind.

logit ψ(cell, year) = level(region, year) + Σ pattern(cell) × course(year) + yearly(cell, year) + u(cell)

The first course is constant, so its pattern is the cell's level. The second is time, whose pattern is the cell's trend.
Any others bend that trend.
"""

from dataclasses import dataclass
from itertools import pairwise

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
    CellRows,
    Constant,
)
from voltine.inference.smooths.places import centred_time
from voltine.inference.smooths.slots import CoefficientSlots, Designs, Placed, numbers_of
from voltine.occupancy.space_time.scale import MarginalScale


@dataclass(frozen=True)
class YearLevels:
    """A region's level of logit ψ in each year: `columns` on (year, coefficient), and those coefficients' `numbers`."""

    numbers: Array
    columns: Array


@dataclass(frozen=True)
class CellColumns:
    """The columns of some cells' patterns, whose `values` on (cell, column) come in a run for each course."""

    values: Array
    starts: Array
    """Where each course's run begins, followed by the number of columns."""

    @property
    def runs(self) -> list[slice]:
        """The places of each course's columns."""
        return [slice(start, stop) for start, stop in pairwise(self.starts.tolist())]

    def astype(self, precision: str) -> "CellColumns":
        return CellColumns(self.values.astype(precision, copy=False), self.starts)

    def factors(self, courses: Array) -> Array:
        """Return what multiplies each column on (year, column), from the courses on (year, course)."""
        return np.repeat(courses, np.diff(self.starts), axis=1)

    def patterns(self, coefficients: Array) -> Array:
        """Return the patterns on (cell, course), from a coefficient for each column."""
        return np.column_stack([self.values[:, run] @ coefficients[run] for run in self.runs])

    def gradient(self, by_pattern: Array) -> Array:
        """Return gradients on (…, column), from those in the patterns on (course, …, cell)."""
        parts = [slope @ self.values[:, run] for slope, run in zip(by_pattern, self.runs, strict=True)]
        return np.concatenate(parts, axis=-1)


class PsiPredictor:
    """The terms of logit ψ. `by_pattern` and `by_cell_year` number the coefficients of those two kinds of column."""

    def __init__(self, designs: Designs, slots: CoefficientSlots, years: Array) -> None:
        if slots.of_kind(designs, (ByVisit, ByLevel)):
            raise ValueError("a term of ψ cannot vary between visits")
        cell_effects = slots.of_kind(designs, CellEffects)
        if len(cell_effects) > 1:
            raise ValueError("ψ can have only one effect of each cell")
        self.terms = tuple(designs)
        self.time = centred_time(years)
        self._constants = slots.of_kind(designs, Constant)
        self._national = slots.of_kind(designs, ByYear)
        self._regional = slots.of_kind(designs, ByRegionAndYear)
        self._yearly = slots.of_kind(designs, ByCellYear)
        levels = slots.of_kind(designs, ByCell)
        trends = slots.of_kind(designs, ByCellTimesTime)
        bends = slots.of_kind(designs, ByCellTimesCourse)
        self.courses = np.column_stack([np.ones(len(years)), self.time, *(bend.columns.course for bend in bends)])
        """What multiplies each pattern, on (year, course)."""
        self._patterns: list[Placed[ByCell | ByCellTimesTime | ByCellTimesCourse]] = [*levels, *trends, *bends]
        widths = [len(numbers_of(levels)), len(numbers_of(trends)), *(len(bend.numbers) for bend in bends)]
        self._pattern_starts = np.cumsum([0, *widths])
        self.by_pattern = numbers_of(self._patterns)
        self.by_cell_year = numbers_of(self._yearly)
        self.sigma_slots = numbers_of(cell_effects)
        """The number of the coefficient that sets σ, or nothing."""
        stretched = np.zeros(len(slots), bool)
        for term in designs:
            stretched[slots[term.name]] = True
        stretched[self.sigma_slots] = False
        self.scale = MarginalScale(stretched, cell_effects[0] if cell_effects else None)
        self._year_levels: dict[int, YearLevels] = {}

    def year_levels(self, region: int) -> YearLevels:
        """Return the columns that all a region's cells share. The cells of region −1 have only the national ones."""
        if region not in self._year_levels:
            numbers = [numbers_of(self._constants), numbers_of(self._national)]
            columns = [np.ones((len(self.time), len(self._constants)))]
            columns += [placed.columns.values for placed in self._national]
            if region >= 0:
                for placed in self._regional:
                    numbers.append(placed.numbers.reshape(placed.columns.n_regions, -1)[region])
                    columns.append(placed.columns.values)
            self._year_levels[region] = YearLevels(np.concatenate(numbers), np.hstack(columns))
        return self._year_levels[region]

    def cell_columns(self, cells: Array) -> CellColumns:
        """Return the columns of these cells' patterns, in single precision."""
        values = CellRows(cells).side_by_side([placed.columns for placed in self._patterns])
        return CellColumns(values, self._pattern_starts)

    def yearly_columns(self, cells: Array) -> Array:
        """Return the columns that vary with both cell and year, on (cell, year, column)."""
        parts = [placed.columns.values[cells] for placed in self._yearly]
        if not parts:
            return np.zeros((len(cells), len(self.time), 0), np.float32)
        return parts[0] if len(parts) == 1 else np.concatenate(parts, axis=2)

    def logit(self, beta: Array, region: int, columns: CellColumns, yearly: Array) -> Array:
        """Return logit ψ less u on (cell, year), in the columns' precision, from the conditional coefficients."""
        precision = columns.values.dtype
        beta = beta.astype(precision)
        year_levels = self.year_levels(region)
        of_region = (year_levels.columns @ beta[year_levels.numbers]).astype(precision)
        logit = of_region + columns.patterns(beta[self.by_pattern]) @ self.courses.T.astype(precision)
        for column, number in enumerate(self.by_cell_year):
            logit += yearly[:, :, column] * beta[number]
        return logit
