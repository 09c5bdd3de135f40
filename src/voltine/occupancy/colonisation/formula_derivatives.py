"""The gradient and information of the model with four formulas."""

import numpy as np

from voltine.inference.arrays import F1, F2, F3, I1, Array, Out1, Out2, Out3, Place1
from voltine.inference.compiled import helper, kernel
from voltine.inference.elementary import add_times, dot, total
from voltine.occupancy.colonisation.chain import (
    DETECTION,
    OCCUPIED,
    add_between_years,
    information_times,
    score_moments,
)
from voltine.occupancy.colonisation.formula_kernel import conditioned
from voltine.occupancy.colonisation.formula_slopes import add_both, add_detection_slope, add_initial, add_rate_slope
from voltine.occupancy.colonisation.visit_slots import Slots, add_by_site, in_year, spread


@helper
def _add_visits(
    occupied: Array, residuals: Array, slots: Slots, first_slope: int, slope: Array, moves: Array, information: Array
) -> None:
    """Add detection's mean information were z known, and add its scores up by site and year in `slope` and `moves`."""
    n_years = len(occupied)
    ones = np.ones(np.diff(slots.starts).max())
    weight = np.empty(len(ones))
    for year in range(n_years):
        level = DETECTION * n_years + year
        own, tail = in_year(slots, year)
        residual = residuals[own]
        add_by_site(residual, ones, tail, slope[year])
        spread(occupied[year], tail, weight[: len(residual)])
        of_level = 0.0
        for slot in range(len(residual)):
            weight[slot] *= abs(residual[slot]) * (1.0 - abs(residual[slot]))
            of_level += weight[slot]
        information[level, level] += of_level
        for one in range(len(slots.columns)):
            column = slots.columns[one][own]
            add_by_site(residual, column, tail, moves[one, year])
            with_level = 0.0
            with_itself = 0.0
            for slot in range(len(column)):
                with_level += weight[slot] * column[slot]
                with_itself += weight[slot] * column[slot] * column[slot]
            add_both(information, first_slope + one, level, with_level)
            information[first_slope + one, first_slope + one] += with_itself
            for other in range(one):
                earlier = slots.columns[other][own]
                both = 0.0
                for slot in range(len(column)):
                    both += weight[slot] * column[slot] * earlier[slot]
                add_both(information, first_slope + one, first_slope + other, both)


@helper
def _derivatives(
    coefficients: Array, initial_columns: Array, of_rate: Array, rate_columns: Array, unseen: Array, slots: Slots
) -> tuple[float, Array, Array]:
    """Return the log-likelihood, its gradient and its information, in the levels and slopes of `conditioned`."""
    value, initial, rates, posterior, residuals = conditioned(
        coefficients, initial_columns, of_rate, rate_columns, unseen, slots
    )
    n_years, n_sites = unseen.shape
    occupied = posterior[OCCUPIED]
    gradient = np.zeros(len(coefficients))
    information = np.zeros((len(coefficients), len(coefficients)))

    # In an occupied site-year, `slope` is the score of detection's level, and `moves` are those of its slopes.
    first_slope = 3 * n_years + len(initial_columns)
    slope = np.zeros((n_years, n_sites))
    moves = np.zeros((len(slots.columns), n_years, n_sites))
    _add_visits(occupied, residuals, slots, first_slope, slope, moves, information)

    scores = np.empty((3, n_years, n_sites))
    lift, surprise, expected, memory = score_moments(rates, posterior, slope, scores)
    for level in range(3 * n_years):
        gradient[level] = total(scores[level // n_years, level % n_years])
    add_between_years(occupied, lift, surprise, expected, memory, np.ones(n_sites), information)

    add_initial(initial, initial_columns, occupied, lift, memory, gradient, information)
    for one in range(len(moves)):
        gradient[first_slope + one] = dot(occupied.reshape(-1), moves[one].reshape(-1))
        add_detection_slope(one, initial_columns, moves, occupied, lift, surprise, memory, information)
    for one, rate in enumerate(of_rate):
        gradient[first_slope + len(moves) + one] = dot(scores[rate].reshape(-1), rate_columns[one].reshape(-1))
        product = np.empty((3, n_years, n_sites))
        information_times(rate, rate_columns[one], occupied, lift, surprise, expected, memory, product)
        add_rate_slope(one, product, initial_columns, slope, moves, of_rate, rate_columns, information)
    return value, gradient, information


@helper
def _mapped_rows(mapping: Array, matrix: Array) -> Array:
    """Return the transpose of `mapping` times a matrix, passing over the zeros of which the mapping mostly consists."""
    product = np.zeros((mapping.shape[1], matrix.shape[1]))
    for row in range(len(mapping)):
        for column in range(mapping.shape[1]):
            factor = mapping[row, column]
            if factor != 0:
                for at in range(matrix.shape[1]):
                    product[column, at] += factor * matrix[row, at]
    return product


@kernel
def add_piece(
    thetas: F2,
    mapping: F2,
    initial_columns: F2,
    of_rate: I1,
    rate_columns: F3,
    unseen: F2,
    starts: I1,
    tail_starts: I1,
    tail_sites: Place1,
    outcomes: F1,
    is_seen: F1,
    visit_columns: F2,
    values: Out1,
    gradients: Out2,
    informations: Out3,
) -> None:
    """Add a piece's log-likelihood, gradient and information at each of some points to the last three arguments.

    `mapping` takes the points' working coefficients to the levels and slopes. The rest is as `conditioned` takes it.
    """
    slots = Slots(starts, tail_starts, tail_sites, outcomes, is_seen, visit_columns)
    coefficients = np.empty(len(mapping))
    for point, theta in enumerate(thetas):
        for row in range(len(mapping)):
            coefficients[row] = dot(mapping[row], theta)
        value, gradient, information = _derivatives(coefficients, initial_columns, of_rate, rate_columns, unseen, slots)
        values[point] += value
        for row in range(len(mapping)):
            add_times(gradients[point], gradient[row], mapping[row])
        half_mapped = _mapped_rows(mapping, information)
        mapped = _mapped_rows(mapping, half_mapped.T.copy())
        add_times(informations[point].reshape(-1), 1.0, mapped.reshape(-1))
