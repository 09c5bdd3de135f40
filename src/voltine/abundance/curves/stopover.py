"""A brood that emerges at normally distributed times and then survives from week to week.

a(t) = Σ_{d ≤ t} β(d) Π_{m=d}^{t−1} φ(m, m − d + 1), where β is the share that emerges in week d and the first and
last weeks take the tails (Matechou et al. 2014, section 2.1).
"""

import math
from dataclasses import dataclass

import numpy as np

from voltine.inference.arrays import F1, F2, F3, Array
from voltine.inference.compiled import helper, kernel

_FLOOR = 1e-280
"""Added to the shape, so that it always has a logarithm."""


@dataclass(frozen=True)
class StopoverShape:
    """The parameters are the mean and log standard deviation of emergence, then the coefficients of logit φ."""

    times: Array
    survival_basis: Array
    """The columns of logit φ, on (week, age, coefficient). The first is the intercept."""

    def __call__(self, parameters: Array) -> tuple[Array, Array, Array]:
        return _stopover(parameters, self.times, self.survival_basis)

    def values(self, parameters: Array) -> Array:
        if self.survival_basis.shape[2] > 1:
            return np.exp(self(parameters)[0])
        return _values_at_constant_survival(parameters, self.times)


@helper
def _emerging(mean: float, log_sd: float, times: Array, beta: Array) -> None:
    """Fill `beta` with the share that emerges in each week."""
    precision = math.exp(-log_sd)
    tail_before = 0.0
    z_before = -np.inf
    for d in range(len(times) - 1):
        z = (times[d] - mean) * precision
        tail = 0.5 * math.erfc(abs(z) / math.sqrt(2.0))  # the nearer tail, which keeps its digits
        if z <= 0:
            beta[d] = tail - tail_before
        else:
            beta[d] = tail_before - tail if z_before > 0 else 1.0 - tail - tail_before
        tail_before = tail
        z_before = z
    beta[-1] = tail_before if z_before > 0 else 1.0 - tail_before


@helper
def _emergence(mean: float, log_sd: float, times: Array, out: Array) -> None:
    """Fill `out` (week, 6) with β and its derivatives in the mean m and log deviation s: m, s, mm, ms, ss."""
    precision = math.exp(-log_sd)
    out[:] = 0.0
    _emerging(mean, log_sd, times, out[:, 0])
    for d in range(len(times) - 1):
        z = (times[d] - mean) * precision
        density = math.exp(-0.5 * z * z) / math.sqrt(2 * math.pi)
        bend = density * (1.0 - z * z)
        edge = (-density * precision, -z * density, -z * density * precision**2, bend * precision, z * bend)
        for k in range(5):
            out[d, k + 1] += edge[k]
            out[d + 1, k + 1] -= edge[k]


@helper
def _add_cohort(beta: Array, alive: float, value: Array, first: Array, second: Array, t: int) -> None:
    """Add the terms that do not involve the derivatives of survival."""
    value[t] += beta[0] * alive
    first[t, 0] += beta[1] * alive
    first[t, 1] += beta[2] * alive
    second[t, 0, 0] += beta[3] * alive
    second[t, 1, 0] += beta[4] * alive
    second[t, 1, 1] += beta[5] * alive


@helper
def _constant_survival(beta: Array, logit: float, value: Array, first: Array, second: Array) -> None:
    """With one φ, a(t) = φ a(t − 1) + β(t), and so for its derivatives."""
    phi = 1.0 / (1.0 + math.exp(-logit))
    slope = phi * (1.0 - phi)
    for t in range(len(value)):
        if t:
            value[t] = phi * value[t - 1]
            for i in range(3):
                first[t, i] = phi * first[t - 1, i]
                for j in range(i + 1):
                    second[t, i, j] = phi * second[t - 1, i, j]
            for i in range(3):
                second[t, 2, i] += slope * first[t - 1, i]
            first[t, 2] += slope * value[t - 1]
            second[t, 2, 2] += slope * (first[t - 1, 2] + (1.0 - 2.0 * phi) * value[t - 1])
        _add_cohort(beta[t], 1.0, value, first, second, t)


@helper
def _varying_survival(beta: Array, slopes: Array, basis: Array, value: Array, first: Array, second: Array) -> None:
    """Follow each week's cohort to the end of the season, with the derivatives of its log survival."""
    size = len(slopes)
    gradient, hessian = np.empty(size), np.empty((size, size))
    for d in range(len(value)):
        alive = 1.0
        gradient[:] = 0.0
        hessian[:] = 0.0
        for t in range(d, len(value)):
            _add_cohort(beta[d], alive, value, first, second, t)
            columns, logit = basis[t, t - d], 0.0
            for i in range(size):
                logit += slopes[i] * columns[i]
            phi = 1.0 / (1.0 + math.exp(-logit))
            for i in range(size):
                first[t, 2 + i] += beta[d, 0] * alive * gradient[i]
                second[t, 2 + i, 0] += beta[d, 1] * alive * gradient[i]
                second[t, 2 + i, 1] += beta[d, 2] * alive * gradient[i]
                for j in range(i + 1):
                    second[t, 2 + i, 2 + j] += beta[d, 0] * alive * (hessian[i, j] + gradient[i] * gradient[j])
                    hessian[i, j] -= phi * (1.0 - phi) * columns[i] * columns[j]
            for i in range(size):
                gradient[i] += (1.0 - phi) * columns[i]
            alive *= phi


@kernel
def _values_at_constant_survival(parameters: F2, times: F1) -> Array:
    shape = np.empty((len(parameters), len(times)))
    beta = np.empty(len(times))
    for row in range(len(parameters)):
        _emerging(parameters[row, 0], parameters[row, 1], times, beta)
        phi = 1.0 / (1.0 + math.exp(-parameters[row, 2]))
        alive = 0.0
        for t in range(len(times)):
            alive = phi * alive + beta[t]
            shape[row, t] = alive + _FLOOR
    return shape


@kernel
def _stopover(parameters: F2, times: F1, basis: F3) -> tuple[Array, Array, Array]:
    (rows, size), length = parameters.shape, len(times)
    shape, first = np.zeros((rows, length)), np.zeros((rows, length, size))
    second, beta = np.zeros((rows, length, size, size)), np.empty((length, 6))
    for row in range(rows):
        _emergence(parameters[row, 0], parameters[row, 1], times, beta)
        if size == 3:
            _constant_survival(beta, parameters[row, 2], shape[row], first[row], second[row])
        else:
            _varying_survival(beta, parameters[row, 2:], basis, shape[row], first[row], second[row])
        for t in range(length):
            value = shape[row, t] + _FLOOR
            shape[row, t] = math.log(value)
            for i in range(size):
                first[row, t, i] /= value
                for j in range(i + 1):
                    second[row, t, i, j] = second[row, t, j, i] = second[row, t, i, j] / value
    return shape, first, second
