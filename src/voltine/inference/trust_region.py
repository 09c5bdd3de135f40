"""Kernels of the Newton solver: propose a step inside each problem's trust region, then judge it."""

import math

import numpy as np

from voltine.inference.arrays import B1, F1, F2, F3, I1, Array, Out1, Out2, Out3
from voltine.inference.compiled import helper, kernel

LARGEST_RADIUS = 64.0
_SAME_PLACE = 0.02


@helper
def _solve_shifted(matrix: Array, shift: float, right: Array, factor: Array, solution: Array) -> bool:
    """Solve (matrix + shift I) solution = right by Cholesky. False if that matrix is not positive definite."""
    size = len(right)
    for i in range(size):
        for j in range(i + 1):
            total = matrix[i, j]
            for k in range(j):
                total -= factor[i, k] * factor[j, k]
            if j < i:
                factor[i, j] = total * factor[j, j]
            elif total + shift > 1e-14 * abs(matrix[i, i]):
                factor[i, i] = 1.0 / math.sqrt(total + shift)
            else:
                return False
        total = right[i]
        for k in range(i):
            total -= factor[i, k] * solution[k]
        solution[i] = total * factor[i, i]
    for i in range(size - 1, -1, -1):
        value = solution[i] * factor[i, i]
        solution[i] = value
        for k in range(i):
            solution[k] -= factor[i, k] * value
    return True


@kernel
def propose(gradient: F2, information: F3, radius: F1, rows: I1) -> tuple[Array, Array, Array]:
    """Newton steps for `rows`, shifted towards the gradient until they climb and fit inside the radius.

    Returns the steps, the gain that the quadratic model expects (NaN if there is no step), and the shifts.
    """
    size = gradient.shape[1]
    steps, gains, shifts = np.empty((len(rows), size)), np.empty(len(rows)), np.empty(len(rows))
    factor = np.empty((size, size))
    for at in range(len(rows)):
        row = rows[at]
        slope, step = gradient[row], steps[at]
        steepest = 0.0
        for i in range(size):
            steepest = max(steepest, abs(slope[i]))
        shift, gains[at] = 0.0, np.nan
        for _ in range(100):
            if _solve_shifted(information[row], shift, slope, factor, step):
                longest, gain = 0.0, 0.0
                for i in range(size):
                    longest = max(longest, abs(step[i]))
                    gain += 0.5 * step[i] * (slope[i] + shift * step[i])
                if longest <= radius[row]:
                    gains[at] = gain
                    break
            shift = 3.0 * shift if shift else max(1e-3 * steepest / radius[row], 1e-12)
        shifts[at] = shift
    return steps, gains, shifts


@kernel
def drop_followers(theta: F2, value: Out1, converged: B1, rows: I1, steps: F2, gains: Out1, shifts: F1) -> None:
    """Give no gain and no value to a start whose full Newton step lands on a higher one's, or on a finished one."""
    target, aimed = theta.copy(), converged.copy()
    for at in range(len(rows)):
        aimed[rows[at]] = shifts[at] == 0 and gains[at] >= 0
        for i in range(theta.shape[1]):
            target[rows[at], i] += steps[at, i]
    for at in range(len(rows)):
        row = rows[at]
        for other in range(len(theta)):
            if aimed[row] and aimed[other] and value[other] > value[row]:
                apart = 0.0
                for i in range(theta.shape[1]):
                    apart = max(apart, abs(target[row, i] - target[other, i]))
                if apart < _SAME_PLACE:
                    value[row], gains[at], aimed[row] = -np.inf, np.nan, False


@kernel
def judge(
    theta: Out2,
    value: Out1,
    gradient: Out2,
    information: Out3,
    radius: Out1,
    rows: I1,
    steps: F2,
    gains: F1,
    new_value: F1,
    new_gradient: F2,
    new_information: F3,
) -> None:
    """Keep each step that climbed, and resize its radius by how well the gain was predicted."""
    size = theta.shape[1]
    for at in range(len(rows)):
        row = rows[at]
        longest, finite = 0.0, new_value[at]
        for i in range(size):
            longest = max(longest, abs(steps[at, i]))
            finite += new_gradient[at, i] + new_information[at, i, i]
        # Large counts make the value a difference of huge terms, whose rounding can hide a very small gain.
        rounding = 1e-5 if gains[at] < 1e-5 else 1e-13 * abs(value[row])
        ratio = (new_value[at] - value[row] + rounding) / gains[at] if math.isfinite(finite) else -1.0
        if ratio > 0.0:
            value[row] = new_value[at]
            for i in range(size):
                theta[row, i] += steps[at, i]
                gradient[row, i] = new_gradient[at, i]
                for j in range(size):
                    information[row, i, j] = new_information[at, i, j]
        if ratio > 0.6:
            radius[row] = min(max(radius[row], 2.5 * longest), LARGEST_RADIUS)
        elif not ratio > 0.15:
            radius[row] = 0.35 * longest
