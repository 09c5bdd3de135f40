"""A brood whose counts follow a normal density through the season (thesis, equation 5.10)."""

import math
from dataclasses import dataclass

import numpy as np

from voltine.inference.arrays import F1, F2, Array
from voltine.inference.compiled import kernel


@dataclass(frozen=True)
class NormalShape:
    """The parameters are the mean and the log standard deviation."""

    times: Array

    def __call__(self, parameters: Array) -> tuple[Array, Array, Array]:
        return _normal(parameters, self.times)

    def values(self, parameters: Array) -> Array:
        return _density(parameters, self.times)


@kernel
def _density(parameters: F2, times: F1) -> Array:
    density = np.empty((len(parameters), len(times)))
    for row in range(len(parameters)):
        mean = parameters[row, 0]
        log_sd = parameters[row, 1]
        precision = math.exp(-log_sd)
        for t in range(len(times)):
            z = (times[t] - mean) * precision
            density[row, t] = math.exp(-0.5 * z * z - log_sd - 0.5 * math.log(2 * math.pi))
    return density


@kernel
def _normal(parameters: F2, times: F1) -> tuple[Array, Array, Array]:
    rows, length = len(parameters), len(times)
    log_shape, first, second = np.empty((rows, length)), np.empty((rows, length, 2)), np.empty((rows, length, 2, 2))
    for row in range(rows):
        mean, log_sd = parameters[row, 0], parameters[row, 1]
        precision = math.exp(-log_sd)
        for t in range(length):
            z = (times[t] - mean) * precision
            log_shape[row, t] = -0.5 * z * z - log_sd - 0.5 * math.log(2 * math.pi)
            by_mean, by_sd = z * precision, z * z - 1.0
            first[row, t, 0], first[row, t, 1] = by_mean, by_sd
            second[row, t, 0, 0] = by_sd * precision * precision
            second[row, t, 0, 1] = second[row, t, 1, 0] = by_mean * (by_sd - 2.0)
            second[row, t, 1, 1] = by_sd * by_sd - 2.0 * z * z
    return log_shape, first, second
