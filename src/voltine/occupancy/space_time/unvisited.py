"""Occupancy where there is no history: the mean of ψ over the normal distribution of cell effects."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import expit, ndtr

from voltine.inference.arrays import Array, Single2
from voltine.inference.compiled import kernel
from voltine.occupancy.space_time.scale import LOGISTIC_SCALE

_REACH = 24.0
"""The table spans these log odds either side of zero, on the marginal scale."""

_POINTS = 1201


@dataclass(frozen=True, kw_only=True)
class OverEffects:
    """The mean of ψ over cell effects, with its derivatives in the log odds and in log σ."""

    mean: Array
    slope: Array
    by_log_sigma: Array

    @property
    def variance(self) -> Array:
        """The variance of ψ over cell effects. The slope is the mean of ψ(1 − ψ), which gives that of ψ²."""
        return np.maximum(self.mean * (1 - self.mean) - self.slope, 0)


@dataclass(frozen=True, kw_only=True)
class UnvisitedPsi(OverEffects):
    """The mean of ψ over cell effects in some cells, with its derivatives and its deviation, on (cell, year)."""

    deviation: Array


@dataclass(frozen=True)
class MeanPsi:
    """A table of the mean of ψ over cell effects, which is looked up by logit ψ less u."""

    reach: float
    table: Array

    @classmethod
    def of(cls, sigma: float) -> Self:
        """Make the table for cell effects with this deviation."""
        reach = _REACH * np.sqrt(1 + (sigma / LOGISTIC_SCALE) ** 2)
        logit = np.linspace(-reach, reach, _POINTS)[:, None]
        found = _over_logistic(logit, sigma) if sigma > 1.5 else _over_normal(logit, sigma)
        table = np.column_stack([found.mean, found.slope, np.sqrt(found.variance), found.by_log_sigma])
        return cls(float(reach), table.astype(np.float32))

    def __call__(self, logit: Array) -> UnvisitedPsi:
        """Look up log odds on (cell, year)."""
        mean, slope, deviation, by_log_sigma = _interpolate(logit, self.table, self.reach)
        return UnvisitedPsi(mean=mean, slope=slope, deviation=deviation, by_log_sigma=by_log_sigma)


def _over_normal(logit: Array, sigma: float) -> OverEffects:
    """Integrate ψ over the normal density of u."""
    standard = np.linspace(-9, 9, 49)
    weights = np.exp(-0.5 * standard**2)
    psi = expit(logit + sigma * standard)
    slope = psi * (1 - psi)
    return OverEffects(
        mean=_averaged(psi, weights),
        slope=_averaged(slope, weights),
        by_log_sigma=_averaged(sigma**2 * slope * (1 - 2 * psi), weights),
    )


def _over_logistic(logit: Array, sigma: float) -> OverEffects:
    """Integrate the chance that u exceeds a logistic threshold, which needs fewer nodes once u is the wider."""
    threshold = np.arange(-45.0, 46.0)
    weights = expit(threshold) * expit(-threshold)
    standard = (logit - threshold) / sigma
    density = np.exp(-0.5 * standard**2) / np.sqrt(2 * np.pi)
    return OverEffects(
        mean=_averaged(ndtr(standard), weights),
        slope=_averaged(density / sigma, weights),
        by_log_sigma=_averaged(-standard * density, weights),
    )


def _averaged(values: Array, weights: Array) -> Array:
    return values @ weights / weights.sum()


@kernel
def _interpolate(logit: Single2, table: Single2, reach: float) -> Array:
    """Return the table's four columns at these log odds, on (column, cell, year)."""
    values, last = np.empty((4, logit.shape[0], logit.shape[1]), np.float32), len(table) - 1.001
    per_unit = (len(table) - 1) / (2 * reach)
    for cell in range(logit.shape[0]):
        for year in range(logit.shape[1]):
            position = min(max((logit[cell, year] + reach) * per_unit, 0.0), last)
            row = np.uint64(position)
            above, part = row + np.uint64(1), np.float32(position - row)
            for column in range(4):
                values[column, cell, year] = table[row, column] + part * (table[above, column] - table[row, column])
    return values
