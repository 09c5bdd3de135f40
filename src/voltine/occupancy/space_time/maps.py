"""Maps of occupancy in every year, and of its change between years, from a fitted space-time model."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from voltine.inference.arrays import Array
from voltine.inference.estimate import Z95
from voltine.occupancy.space_time.area import Area
from voltine.occupancy.space_time.fit import FINER, Posterior
from voltine.occupancy.space_time.layout import Local
from voltine.occupancy.space_time.nodes import place_nodes
from voltine.occupancy.space_time.quadrature import integrate_cells, occupancy_of_visited
from voltine.occupancy.space_time.unvisited import MeanPsi

WIDEST_INTERVAL = 0.5
"""An unvisited cell is undetermined if the 95% interval of its chance of being occupied is wider than this."""


@dataclass(frozen=True)
class Maps:
    """On (year, cell), and `change` with its lower and upper limits on (3, period, cell)."""

    psi: Array
    se: Array
    undetermined: Array
    change: Array


@dataclass(frozen=True)
class _Chances:
    """Of being occupied, on (cell, year)."""

    mean: Array
    deviation: Array
    """Over the cell's effect."""
    slope: Array
    """In that year's log odds alone."""
    net_slope: Array
    """In every year's together, which a visited cell's effect partly undoes."""


class _LogitCovariance:
    """The posterior covariance of some cells' log odds between years, from that of the coefficients."""

    def __init__(self, local: Local, covariance: Array, region: int, columns: Array, yearly: Array) -> None:
        numbers, by_level = local.layout.levels(region)
        by_level, by_trend = by_level.astype(np.float32), local.layout.numbers("trend_field")
        level, trend = columns[:, : len(local.by_cell)], columns[:, local.trend_columns]
        with_levels = covariance[:, numbers] @ by_level.T
        self.time, self.yearly = local.layout.time.astype(np.float32), yearly
        self.levels, self.yearly_levels = by_level @ with_levels[numbers], with_levels[local.by_year].T
        self.level_levels, self.trend_levels = level @ with_levels[local.by_cell], trend @ with_levels[by_trend]

        def between(first: Array, second: Array) -> Array:
            return covariance[np.ix_(first, second)]

        self.level = np.vecdot(level @ between(local.by_cell, local.by_cell), level)[:, None]
        self.level_trend = np.vecdot(level @ between(local.by_cell, by_trend), trend)[:, None]
        self.trend = np.vecdot(trend @ between(by_trend, by_trend), trend)[:, None]
        self.level_yearly = level @ between(local.by_cell, local.by_year)
        self.trend_yearly = trend @ between(by_trend, local.by_year)
        self.among_yearly = between(local.by_year, local.by_year)

    def _half(self, first: Array | slice, second: Array | slice) -> Array:
        """One triangle of the covariances between the terms of the log odds, with half of its diagonal."""
        years, time = np.arange(len(self.time)), self.time[first]
        half = (self.levels[years[first], years[second]] + self.level + time * self.time[second] * self.trend) / 2
        half += self.level_levels[:, second] + time * (self.trend_levels[:, second] + self.level_trend)
        if self.yearly.size:
            others = self.yearly_levels[second] + self.yearly[:, second] @ (self.among_yearly / 2)
            others += self.level_yearly[:, None] + self.time[second, None] * self.trend_yearly[:, None]
            half += np.einsum("ctk,ctk->ct", self.yearly[:, first], others)
        return half

    def variance(self) -> Array:
        """On (cell, year)."""
        return np.maximum(2 * self._half(slice(None), slice(None)), 0)

    def between(self, first: Array, second: Array) -> Array:
        """On (cell, pair of years)."""
        return self._half(first, second) + self._half(second, first)


def draw_maps(area: Area, posterior: Posterior, periods: Sequence[tuple[int, int]], inside: Array | None) -> Maps:
    """`periods` are the first and last years of each change. Cells that are not `inside` the range are unoccupied."""
    layout, shape = posterior.layout, (len(area.years), len(area))
    local, beta = Local(layout, area.covariates.static.shape[1]), layout.conditional(posterior.mode)
    sigma = float(layout.sigma(posterior.mode))
    mean_psi, stretch = MeanPsi.of(sigma), np.float32(layout.stretch(posterior.mode))
    first, last = np.searchsorted(area.years, np.array(periods).reshape(-1, 2).T)
    maps = Maps(
        psi=np.zeros(shape, np.float32),
        se=np.zeros(shape, np.float32),
        undetermined=np.zeros(shape, bool),
        change=np.zeros((3, len(first), len(area)), np.float32),
    )
    unvisited = np.ones(len(area), bool) if inside is None else inside.copy()
    unvisited[posterior.cell_years.cells] = False
    for visited, chosen in ((True, posterior.cell_years.cells), (False, np.flatnonzero(unvisited))):
        for region, cells in area.pieces(chosen):
            columns, yearly = area.columns(cells), area.covariates.yearly[cells]
            logit = local.logit(beta, region, columns, yearly)
            covariance = _LogitCovariance(local, posterior.covariance, region, columns, yearly)
            variance = covariance.variance()
            if visited:
                chances = _given_history(posterior, cells, logit, sigma)
            else:
                mean, slope, deviation, _ = mean_psi(logit)
                chances = _Chances(mean, deviation, slope, slope)
                maps.undetermined[:, cells] = (_too_wide(logit / stretch, variance) | area.remote[cells, None]).T
            maps.psi[:, cells] = chances.mean.T
            maps.se[:, cells] = np.sqrt(chances.deviation**2 + (stretch * chances.net_slope) ** 2 * variance).T
            pairs = variance[:, first], variance[:, last], covariance.between(first, last)
            maps.change[:, :, cells] = _change(chances, first, last, *(stretch**2 * one for one in pairs))
    return maps


def _given_history(posterior: Posterior, cells: Array, logit: Array, sigma: float) -> _Chances:
    rows, starts = posterior.cell_years.of_cells(cells)
    year, seen = posterior.cell_years.year[rows], posterior.cell_years.detections[rows] > 0
    log_missed, cell = posterior.log_missed[rows], np.repeat(np.arange(len(cells)), np.diff(starts))
    cell_years = starts, logit[cell, year], log_missed, seen
    nodes = place_nodes(*cell_years, sigma, FINER.nodes)
    _, weighted, by_year, _ = integrate_cells(*cell_years, posterior.layout.time[year], -log_missed, *nodes, sigma, 4)
    # The first mode is the score of the cell's level, so it alone carries that score's covariance with anything.
    (mean, projection), slope = occupancy_of_visited(starts, year, log_missed, seen, logit, *nodes[:3], weighted[:2])
    net_slope = slope + projection * np.bincount(cell, by_year[:, 0, 1])[:, None]
    return _Chances(mean, np.sqrt(np.maximum(mean * (1 - mean) - slope, 0)), slope, net_slope)


def _too_wide(logit: Array, variance: Array) -> Array:
    odds, factor = np.exp(-np.minimum(np.abs(logit), 40)), np.exp(np.minimum(Z95 * np.sqrt(variance), 40))
    return odds * factor / (1 + odds * factor) - odds / (odds + factor) > WIDEST_INTERVAL


def _change(chances: _Chances, first: Array, last: Array, before: Array, after: Array, between: Array) -> Array:
    """The difference and its delta-method limits, from the log odds' variances and covariance."""
    difference, undone = chances.mean[:, last] - chances.mean[:, first], chances.slope - chances.net_slope
    contrast = np.minimum(undone[:, first], undone[:, last])  # a cell's effect cannot undo a difference between years
    early, late = chances.net_slope[:, first] + contrast, chances.net_slope[:, last] + contrast
    reach = Z95 * np.sqrt(np.maximum(early**2 * before + late**2 * after - 2 * early * late * between, 0))
    return np.array([difference, difference - reach, difference + reach]).clip(-1, 1).transpose(0, 2, 1)
