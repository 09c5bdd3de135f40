"""Occupancy where there is no history: the mean of ψ over the normal distribution of cell effects."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import expit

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
        standard = np.linspace(-8, 8, 33 + 2 * int(12 * sigma))
        weights = np.exp(-0.5 * standard**2) / np.exp(-0.5 * standard**2).sum()
        psi = expit(np.linspace(-reach, reach, _POINTS)[:, None] + sigma * standard)
        mean, slope = psi @ weights, psi * (1 - psi)
        deviation = np.sqrt((psi - mean[:, None]) ** 2 @ weights)
        by_log_sigma = sigma**2 * (slope * (1 - 2 * psi)) @ weights
        return cls(float(reach), np.column_stack([mean, slope @ weights, deviation, by_log_sigma]).astype(np.float32))

    def __call__(self, logit: Array) -> Array:
        """On (4, cell, year): the mean of ψ, its slope, the deviation of ψ, and the mean's derivative in log σ."""
        return _interpolate(logit, self.table, self.reach)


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
