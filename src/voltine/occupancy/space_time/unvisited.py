"""Occupancy where there is no history: the mean of ψ over the normal distribution of cell effects."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import expit, ndtr

from voltine.inference.arrays import Array, Single2
from voltine.inference.compiled import kernel
from voltine.occupancy.space_time.layout import LOGISTIC_SCALE

_REACH, _POINTS = 24.0, 1201
"""The table spans these log odds either side of zero, on the marginal scale."""


@dataclass(frozen=True)
class MeanPsi:
    """A table over logit ψ less u."""

    reach: float
    table: Array

    @classmethod
    def of(cls, sigma: float) -> Self:
        reach = _REACH * np.sqrt(1 + (sigma / LOGISTIC_SCALE) ** 2)
        logit = np.linspace(-reach, reach, _POINTS)[:, None]
        mean, slope, by_log_sigma = _over_logistic(logit, sigma) if sigma > 1.5 else _over_normal(logit, sigma)
        deviation = np.sqrt(np.maximum(mean * (1 - mean) - slope, 0))
        return cls(float(reach), np.column_stack([mean, slope, deviation, by_log_sigma]).astype(np.float32))

    def __call__(self, logit: Array) -> Array:
        """On (4, cell, year): the mean of ψ, its slope, the deviation of ψ, and the mean's derivative in log σ."""
        return _interpolate(logit, self.table, self.reach)


def _over_normal(logit: Array, sigma: float) -> list[Array]:
    """The mean of ψ, and its derivatives in the log odds and in log σ."""
    standard = np.linspace(-9, 9, 49)
    psi, weights = expit(logit + sigma * standard), np.exp(-0.5 * standard**2)
    slope = psi * (1 - psi)
    return [values @ weights / weights.sum() for values in (psi, slope, sigma**2 * slope * (1 - 2 * psi))]


def _over_logistic(logit: Array, sigma: float) -> list[Array]:
    """The same from the chance that u exceeds a logistic threshold, which needs fewer nodes once u is the wider."""
    threshold = np.arange(-45.0, 46.0)
    standard, weights = (logit - threshold) / sigma, expit(threshold) * expit(-threshold)
    density = np.exp(-0.5 * standard**2) / np.sqrt(2 * np.pi)
    return [values @ weights / weights.sum() for values in (ndtr(standard), density / sigma, -standard * density)]


@kernel
def _interpolate(logit: Single2, table: Single2, reach: float) -> Array:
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
