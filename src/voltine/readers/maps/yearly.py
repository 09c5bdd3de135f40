"""A dated raster's surface for one year. Each month is reduced on the raster's pixels, and then put on the cells."""

import itertools
from dataclasses import dataclass, field

import numpy as np

from voltine.config.maps import Raster
from voltine.covariates.grid import Grid
from voltine.errors import InputError
from voltine.inference.arrays import Array
from voltine.readers.maps.amounts import RunningTotalWatch
from voltine.readers.maps.dating.periods import Period
from voltine.readers.maps.dating.steps import Step
from voltine.readers.maps.dating.timeline import Window
from voltine.readers.maps.rasters import commonest_onto
from voltine.readers.maps.stack import Piece
from voltine.readers.maps.statistics import Statistic
from voltine.readers.maps.step_values import StepValues

_LEAST_FOR_A_MEAN = 0.8
"""By default a cell's mean needs this share of a month's days. Its total needs them all."""

_ROUNDING = 1e-9


@dataclass(frozen=True)
class Reading:
    """A surface, or why there is none."""

    values: Array | None = None
    lack: str = ""
    is_partial: bool = False
    """Whether a month has only some of its days."""
    is_blank: bool = False
    """Whether the files have the dates, but no value in the study area."""
    n_patchy: int = 0
    """The number of cells that have no value because they lack too many days."""


@dataclass
class _Sums:
    """What a period's steps add up to in each cell, over its samples."""

    terms: Array
    weights: Array
    mapped: Array
    """The number of samples that have a value in any step."""
    seen: dict[int, Step] = field(default_factory=dict)
    """The steps that have a value anywhere in the study area, by their `id`."""


@dataclass(frozen=True)
class WindowReader:
    """Reads one year's window after another."""

    raster: Raster
    statistic: Statistic
    grid: Grid
    values: StepValues

    def read(self, window: Window) -> Reading:
        """Take the mean of the months' means, or the sum of their totals, if every month is whole."""
        if window.absent:
            others = f" and {len(window.absent) - 1} more" if len(window.absent) > 1 else ""
            return Reading(lack=f"the files lack {window.absent[0]}{others}")
        for period in window.periods:
            if lack := self._shortfall(period, period.steps):
                return Reading(lack=lack, is_partial=True)
        if self.raster.classes:
            return Reading(self._classes(window))
        by_period = []
        for period in window.periods:
            reading = self._read_period(period)
            if reading.values is None:
                return reading
            by_period.append(reading)
        values = np.array([reading.values for reading in by_period])
        n_patchy = max(reading.n_patchy for reading in by_period)
        if self.statistic.is_total:
            return Reading(values.sum(axis=0).astype(np.float32), n_patchy=n_patchy)
        of_months = np.repeat(values.astype(np.float32), _in_lowest_terms(window.periods), axis=0)
        return Reading(of_months.mean(axis=0), n_patchy=n_patchy)

    def _shortfall(self, period: Period, steps: list[Step]) -> str:
        """Say how much of a period some steps cover, if that is too little."""
        least = 1.0 if self.raster.min_coverage is None else self.raster.min_coverage
        coverage = period.coverage(steps)
        if coverage >= least - _ROUNDING:
            return ""
        return f"{period.name} has values for {coverage * period.days:.5g} of its {period.days:g} days"

    def _classes(self, window: Window) -> Array:
        steps = [step for period in window.periods for step in period.steps]
        band = steps[0].band
        if len(steps) > 1:
            raise InputError(
                f"'{self.raster.path}' has {len(steps)} maps of classes for one year, and codes cannot be averaged. "
                "Choose one by `months`, `band` or `path`."
            )
        return commonest_onto(self.raster.model_copy(update={"path": band.path, "band": band.number}), self.grid)

    def _read_period(self, period: Period) -> Reading:
        sums = _Sums(*np.zeros((3, len(self.grid.cells))))
        watch = RunningTotalWatch()
        for steps, piece in self.values.pieces(self.grid, period.steps):
            self._add(sums, piece, steps, period)
            if self.raster.statistic == "sum":
                watch.add(piece.values, steps)
        watch.refuse(self.raster.path)
        seen = list(sums.seen.values())
        if not seen:
            return Reading(lack=f"{period.name} has no value in the study area", is_blank=True)
        least = self._least_in_a_cell(period)
        if least and (lack := self._shortfall(period, seen)):
            return Reading(lack=lack, is_partial=True)
        with np.errstate(invalid="ignore"):
            means = sums.terms / sums.weights
            coverage = period.coverage(seen) * sums.weights / (sums.mapped * self._weights(seen).sum())
        is_patchy = coverage < least - _ROUNDING
        values = means * period.days if self.statistic.is_total else means
        return Reading(np.where(is_patchy, np.nan, values), n_patchy=int(is_patchy.sum()))

    def _least_in_a_cell(self, period: Period) -> float:
        """Choose the share of a period that a cell needs. Composites often have cloud, and any of them gives a mean."""
        if self.raster.min_coverage is not None:
            return self.raster.min_coverage
        if self.statistic.is_total:
            return 1.0
        return _LEAST_FOR_A_MEAN if period.steps[0].is_daily else 0.0

    def _weights(self, steps: list[Step]) -> Array:
        """Weigh each step by its length in a total, and all alike in a mean."""
        return np.array([step.days if self.statistic.is_total else 1.0 for step in steps])

    def _add(self, sums: _Sums, piece: Piece, steps: list[Step], period: Period) -> None:
        known = ~np.isnan(piece.values)
        at_point = np.asarray(known.any(axis=0))
        in_step = np.asarray(known.any(axis=1))
        weights = self._weights(steps)
        terms = np.where(known, self.statistic.terms(piece.values, steps, period), 0)
        sums.terms[piece.cells] += piece.sum_by_cell(weights @ terms)
        sums.weights[piece.cells] += piece.sum_by_cell(weights @ known)
        sums.mapped[piece.cells] = np.maximum(sums.mapped[piece.cells], piece.sum_by_cell(at_point))
        sums.seen.update({id(step): step for step in itertools.compress(steps, in_step)})


def _in_lowest_terms(periods: list[Period]) -> Array:
    months = np.array([period.months for period in periods])
    return months // np.gcd.reduce(months)
