"""Kernels that add broods together and carry the derivatives back to their linear predictors.

The predictors are laid out as (row, brood, slot). Slot 0 is the brood's log size, slot 1 the log gap from the
previous brood's mean, and the rest are passed to the shape unchanged.
"""

import math

import numpy as np

from voltine.inference.arrays import F2, F3, F4, Array
from voltine.inference.compiled import kernel


@kernel
def split_predictors(predictors: F3, normalise: bool) -> tuple[Array, Array, Array]:
    """The shapes' parameters, the broods' log sizes, and their weights (zero if sizes are not normalised)."""
    rows, broods, slots = predictors.shape
    parameters = np.empty((rows * broods, slots - 1))
    log_size, weight = np.empty((rows, broods)), np.zeros((rows, broods))
    for row in range(rows):
        mean, total = 0.0, 0.0
        for b in range(broods):
            mean += math.exp(predictors[row, b, 1])
            parameters[row * broods + b, 0] = mean
            for slot in range(2, slots):
                parameters[row * broods + b, slot - 1] = predictors[row, b, slot]
            log_size[row, b] = predictors[row, b, 0]
            if normalise:
                weight[row, b] = math.exp(log_size[row, b])
                total += weight[row, b]
        for b in range(broods if normalise else 0):
            weight[row, b] /= total
            log_size[row, b] -= math.log(total)
    return parameters, log_size, weight


@kernel
def add_broods(predictors: F3, log_size: F2, weight: F2, log_shape: F2, first: F3) -> tuple[Array, Array, Array]:
    """The log of the sum, its Jacobian in the predictors, and each brood's share of each value."""
    (rows, broods, slots), length = predictors.shape, log_shape.shape[1]
    log_value, share = np.empty((rows, length)), np.empty((rows, length, broods))
    jacobian, gap = np.empty((rows, length, broods * slots)), np.empty(broods)
    for row in range(rows):
        for b in range(broods):
            gap[b] = math.exp(predictors[row, b, 1])
        if broods == 1:  # the usual case, in which there is nothing to add
            for t in range(length):
                log_value[row, t], share[row, t, 0] = log_size[row, 0] + log_shape[row, t], 1.0
                jacobian[row, t, 0], jacobian[row, t, 1] = 1.0 - weight[row, 0], gap[0] * first[row, t, 0]
            for slot in range(2, slots):
                for t in range(length):
                    jacobian[row, t, slot] = first[row, t, slot - 1]
            continue
        for t in range(length):
            top, total = -np.inf, 0.0
            for b in range(broods):
                top = max(top, log_size[row, b] + log_shape[row * broods + b, t])
            for b in range(broods):
                below = log_size[row, b] + log_shape[row * broods + b, t] - top
                share[row, t, b] = math.exp(below) if below else 1.0
                total += share[row, t, b]
            log_value[row, t] = top + math.log(total)
            later = 0.0  # a gap moves its own brood and every later one
            for b in range(broods - 1, -1, -1):
                part = share[row, t, b] = share[row, t, b] / total
                later += part * first[row * broods + b, t, 0]
                jacobian[row, t, b * slots] = part - weight[row, b]
                jacobian[row, t, b * slots + 1] = gap[b] * later
                for slot in range(2, slots):
                    jacobian[row, t, b * slots + slot] = part * first[row * broods + b, t, slot - 1]
    return log_value, jacobian, share


@kernel
def brood_curvature(predictors: F3, weight: F2, share: F3, first: F3, second: F4, jacobian: F3, score: F2) -> Array:
    """Σ_t score(t) ∂² log a(t), on (row, predictor, predictor)."""
    (rows, broods, slots), length = predictors.shape, score.shape[1]
    size = broods * slots
    out, own = np.zeros((rows, size, size)), np.empty((slots, slots))
    unscaled, part, gap = np.empty((size, length)), np.empty(length), np.empty(broods)
    for row in range(rows):  # time is the longest axis, so it is the innermost loop throughout
        total = score[row].sum()
        for i in range(size):
            shift = 0.0 if i % slots else weight[row, i // slots]
            for t in range(length):
                unscaled[i, t] = jacobian[row, t, i] + shift
            for j in range(i + 1):
                product = 0.0
                for t in range(length):
                    product -= score[row, t] * unscaled[i, t] * unscaled[j, t]
                out[row, i, j] = out[row, j, i] = product
        for b in range(broods):
            gap[b] = math.exp(predictors[row, b, 1])
            for t in range(length):
                part[t] = score[row, t] * share[row, t, b]
            own[0, 0] = part.sum()
            for i in range(1, slots):
                slope = 0.0
                for t in range(length):
                    slope += part[t] * first[row * broods + b, t, i - 1]
                own[0, i] = own[i, 0] = slope
                for j in range(1, i + 1):
                    bend = 0.0
                    for t in range(length):
                        bend += part[t] * second[row * broods + b, t, i - 1, j - 1]
                    own[i, j] = own[j, i] = bend
            for i in range(slots):
                for left in range(0 if i == 1 else b, b + 1):
                    for j in range(slots):
                        for right in range(0 if j == 1 else b, b + 1):
                            chain = (gap[left] if i == 1 else 1.0) * (gap[right] if j == 1 else 1.0)
                            out[row, left * slots + i, right * slots + j] += own[i, j] * chain
            for earlier in range(b + 1):
                out[row, earlier * slots + 1, earlier * slots + 1] += own[0, 1] * gap[earlier]
            for other in range(broods):
                out[row, b * slots, other * slots] += total * weight[row, b] * (weight[row, other] - (b == other))
    return out
