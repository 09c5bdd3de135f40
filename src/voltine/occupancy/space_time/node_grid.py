"""Loops over one cell's grid of nodes, for `joint_quadrature`.

An array over the grid is flat, with u running fastest. It is a row of a larger array, and is named by that array and
the row's number, since a slice costs more than a short loop. Places in it are unsigned, so that the loops vectorise.
"""

import math

import numpy as np

from voltine.inference.arrays import Array
from voltine.inference.compiled import helper
from voltine.inference.elementary import decay


@helper
def node_at(row: int, n_u: int, column: int) -> np.uint64:
    """Return the place of a node of v (its row) and of u (its column)."""
    return np.uint64(row * n_u) + np.uint64(column)


@helper
def total(values: Array, which: int, size: int) -> float:
    """Return the sum of the first `size` values in a row."""
    result = 0.0
    for node in range(size):
        result += values[which, node]
    return result


@helper
def dot(first: Array, first_row: int, second: Array, second_row: int, size: int) -> float:
    """Return the sum of the first `size` products of two rows."""
    result = 0.0
    for node in range(size):
        result += first[first_row, node] * second[second_row, node]
    return result


@helper
def add(target: Array, target_row: int, factor: float, values: Array, values_row: int, size: int) -> None:
    """Add a multiple of one row to another."""
    for node in range(size):
        target[target_row, node] += factor * values[values_row, node]


@helper
def normalise(own: Array, weight_sum: float, size: int) -> None:
    """Divide the weights, which are the first row of `own`, by their sum."""
    for node in range(size):
        scaled = own[0, node] / weight_sum
        own[0, node] = scaled if scaled > 1e-100 else 0.0  # subnormal numbers are slow


@helper
def weigh_unseen_year(
    odds: Array, absent: Array, n_u: int, abundance: Array, n_v: int, rate: float, own: Array, z: Array, year: int
) -> None:
    """Multiply the weights in `own` by a year without a detection, and fill in its chance z of being occupied."""
    for row in range(n_v):
        missed = decay(rate * abundance[0, row])
        missed = missed if missed > 1e-100 else 0.0
        for column in range(n_u):
            node = node_at(row, n_u, column)
            hidden = odds[column] * missed
            z[year, node] = hidden / (1.0 + hidden)
            own[0, node] *= absent[column] * (1.0 + hidden)


@helper
def weigh_modes(modes: Array, own: Array, overlaps: Array, size: int) -> None:
    """Fill each later row of `own` with the weights times a mode, once the modes are orthonormal under the weights.

    This is Gram–Schmidt with the constant first. A mode that the earlier ones all but span becomes zero.
    """
    for mode in range(len(modes)):
        mean = square = 0.0
        for node in range(size):
            product = own[0, node] * modes[mode, node]
            mean += product
            square += product * modes[mode, node]
        left = before = square
        for _ in range(2):  # rounding spoils what is left of a mode that nearly cancels, so that is done again
            for earlier in range(mode):
                overlaps[earlier] = dot(own, 1 + earlier, modes, mode, size)
            for earlier in range(mode):
                add(modes, mode, -overlaps[earlier], modes, earlier, size)
            left = rest = 0.0
            for node in range(size):
                modes[mode, node] -= mean
                product = own[0, node] * modes[mode, node]
                rest += product
                left += product * modes[mode, node]
            if left > 1e-6 * before:
                break
            mean = rest
            before = left
        factor = 1.0 / math.sqrt(left) if left > 1e-16 * square + 1e-200 else 0.0
        for node in range(size):
            modes[mode, node] *= factor
            own[1 + mode, node] = own[0, node] * modes[mode, node]


@helper
def sum_each_way(own: Array, n_u: int, n_v: int, by_u: Array, by_v: Array) -> None:
    """Sum each row of `own` over v into `by_u`, and over u into `by_v`."""
    for moment in range(len(own)):
        for column in range(n_u):
            by_u[moment, column] = 0.0
        for row in range(n_v):
            over_u = 0.0
            for column in range(n_u):
                value = own[moment, node_at(row, n_u, column)]
                by_u[moment, column] += value
                over_u += value
            by_v[moment, row] = over_u
