"""Kernels of the Newton solver: propose a step inside each problem's trust region, then judge it."""

import math

import numpy as np

from voltine.inference.arrays import F1, F2, F3, I1, Array, Out1, Out2, Out3, OutB1
from voltine.inference.compiled import helper, kernel
from voltine.inference.elementary import add_times

LARGEST_RADIUS = 64.0
_SAME_PLACE = 0.02


@helper
def _solve_shifted(matrix: Array, shift: float, right: Array, factor: Array, solution: Array) -> bool:
    """Solve (matrix + shift I) solution = right by Cholesky. False if that matrix is not positive definite."""
    size = len(right)
    for j in range(size):  # a column at a time, as its entries need not wait for each other
        pivot = matrix[j, j]
        for k in range(j):
            pivot -= factor[j, k] * factor[j, k]
        if not pivot + shift > 1e-14 * abs(matrix[j, j]):
            return False
        inverse = 1.0 / math.sqrt(pivot + shift)
        factor[j, j] = inverse
        for i in range(np.uint64(j + 1), np.uint64(size)):
            total = matrix[i, j]
            for k in range(j):
                total -= factor[i, k] * factor[j, k]
            factor[i, j] = total * inverse
        total = right[j]
        for k in range(j):
            total -= factor[j, k] * solution[k]
        solution[j] = total * inverse
    for i in range(size - 1, -1, -1):
        value = solution[i] * factor[i, i]
        solution[i] = value
        for k in range(i):
            solution[k] -= factor[i, k] * value
    return True


@helper
def _longest(values: Array) -> float:
    """Return the largest of some values' sizes."""
    longest = 0.0
    for at in range(len(values)):
        longest = max(longest, abs(values[at]))
    return longest


@helper
def _propose(gradient: Array, information: Array, radius: Array, rows: Array) -> tuple[Array, Array, Array]:
    """Do as `propose` does, from inside another kernel."""
    size = gradient.shape[1]
    steps, gains, shifts = np.empty((len(rows), size)), np.empty(len(rows)), np.empty(len(rows))
    factor = np.empty((size, size))
    for at in range(len(rows)):
        row = rows[at]
        slope, step = gradient[row], steps[at]
        steepest = _longest(slope)
        shift, gains[at] = 0.0, np.nan
        for _ in range(100):
            if _solve_shifted(information[row], shift, slope, factor, step) and _longest(step) <= radius[row]:
                gain = 0.0
                for i in range(size):
                    gain += 0.5 * step[i] * (slope[i] + shift * step[i])
                gains[at] = gain
                break
            shift = 3.0 * shift if shift else max(1e-3 * steepest / radius[row], 1e-12)
        shifts[at] = shift
    return steps, gains, shifts


@kernel
def propose(gradient: F2, information: F3, radius: F1, rows: I1) -> tuple[Array, Array, Array]:
    """Newton steps for `rows`, shifted towards the gradient until they climb and fit inside the radius.

    Returns the steps, the gain that the quadratic model expects (NaN if there is no step), and the shifts.
    """
    return _propose(gradient, information, radius, rows)


@helper
def _drop_followers(
    theta: Array, value: Array, converged: Array, rows: Array, steps: Array, gains: Array, shifts: Array
) -> None:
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


@helper
def _highest_finished(value: Array, converged: Array) -> float:
    """Return the highest value among the problems that have converged, or −∞ if none has."""
    highest = -np.inf
    for row in range(len(value)):
        if converged[row]:
            highest = max(highest, value[row])
    return highest


@kernel
def next_trials(
    theta: Out2,
    value: Out1,
    gradient: F2,
    information: F3,
    radius: F1,
    converged: OutB1,
    rows: I1,
    tolerance: float,
    race: bool,
    merge: bool,
) -> tuple[Array, Array, Array, Array]:
    """Propose a step for each of `rows`, and let go those that have converged, are stuck or are given up.

    Returns:
        The rows that go on, their steps, the gains that are expected, and the points at which the steps land.
    """
    steps, gains, shifts = _propose(gradient, information, radius, rows)
    if merge:
        _drop_followers(theta, value, converged, rows, steps, gains, shifts)
    goes_on = np.empty(len(rows), np.bool_)
    for at, row in enumerate(rows):
        # A small gain counts only if it is not small because the trust region has collapsed.
        converged[row] = gains[at] < tolerance and (shifts[at] == 0 or radius[row] > 1e-2)
        can_recover = not converged[row] and gains[at] > 0 and radius[row] > 1e-9
        goes_on[at] = gains[at] >= tolerance or can_recover
        if converged[row] and shifts[at] == 0 and _longest(steps[at]) < 0.1:
            add_times(theta[row], 1.0, steps[at])
            value[row] += gains[at]
    hopeless = _highest_finished(value, converged) - 20 if race else -np.inf
    going = np.empty_like(rows)
    trials = np.empty_like(steps)
    n_going = 0
    for at, row in enumerate(rows):
        if goes_on[at] and value[row] + 200 * gains[at] > hopeless:
            going[n_going] = row
            gains[n_going] = gains[at]
            for i in range(theta.shape[1]):
                steps[n_going, i] = steps[at, i]
                trials[n_going, i] = theta[row, i] + steps[at, i]
            n_going += 1
    return going[:n_going], steps[:n_going], gains[:n_going], trials[:n_going]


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
        longest = _longest(steps[at])
        finite = new_value[at]
        for i in range(size):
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
