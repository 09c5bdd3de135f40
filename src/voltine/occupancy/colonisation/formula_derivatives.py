"""The gradient and information of the model with four formulas, in the coefficients of `formula_kernel`."""

import numpy as np

from voltine.inference.arrays import F1, F2, F3, I1, Array, Out1, Out2, Place1
from voltine.inference.compiled import helper, kernel
from voltine.inference.elementary import dot, total
from voltine.occupancy.colonisation.chain import (
    DETECTION,
    OCCUPIED,
    add_between_years,
    information_times,
    score_moments,
)
from voltine.occupancy.colonisation.formula_kernel import conditioned


@helper
def _add_both(information: Array, one: int, other: int, value: float) -> None:
    information[one, other] += value
    if one != other:
        information[other, one] += value


@helper
def _add_visits(
    occupied: Array,
    misses: Array,
    starts: Array,
    site_year: Array,
    columns: Array,
    detected: Array,
    gradient: Array,
    information: Array,
) -> None:
    """Add detection's gradient, and its mean information were the sites' states known."""
    n_years = (len(starts) - 1) // 2
    first_slope = len(gradient) - len(columns)
    residual = np.ones(len(misses))
    for visit in range(starts[n_years]):
        residual[visit] = occupied[site_year[visit]]
    weight = np.empty(len(misses))
    for visit in range(len(misses)):
        weight[visit] = residual[visit] * misses[visit] * (1.0 - misses[visit])
        residual[visit] *= detected[visit] - 1.0 + misses[visit]
    for run in range(2 * n_years):
        level = DETECTION * n_years + run % n_years
        own = slice(starts[run], starts[run + 1])
        gradient[level] += total(residual[own])
        information[level, level] += total(weight[own])
        for column in range(len(columns)):
            _add_both(information, first_slope + column, level, dot(weight[own], columns[column][own]))
    for column in range(len(columns)):
        gradient[first_slope + column] += dot(residual, columns[column])
        for other in range(column + 1):
            both = 0.0
            for visit in range(len(weight)):
                both += weight[visit] * columns[column, visit] * columns[other, visit]
            _add_both(information, first_slope + column, first_slope + other, both)


@helper
def _fill_moves(misses: Array, site_year: Array, columns: Array, slope: Array, moves: Array) -> None:
    """Add up how the log chance of missing the species in each site-year moves with detection's level and slopes."""
    for visit in range(len(misses)):
        slope[site_year[visit]] += misses[visit] - 1.0
    for column in range(len(columns)):
        for visit in range(len(misses)):
            moves[column, site_year[visit]] += (misses[visit] - 1.0) * columns[column, visit]


@helper
def _add_with_levels(place: int, product: Array, slope: Array, scale: Array, information: Array) -> None:
    """Add a slope's information with the levels, from the product that `information_times` gives, scaled by site."""
    n_years, n_sites = slope.shape
    for year in range(n_years):
        for rate in range(2):
            _add_both(information, place, rate * n_years + year, dot(product[rate, year], scale))
        with_detection = 0.0
        for site in range(n_sites):
            with_detection += product[DETECTION, year, site] * slope[year, site] * scale[site]
        _add_both(information, place, DETECTION * n_years + year, with_detection)


@kernel
def add_piece(
    coefficients: F1,
    initial_columns: F2,
    of_rate: I1,
    rate_columns: F3,
    unseen: F2,
    starts: I1,
    site_year: Place1,
    visit_columns: F2,
    detected: F1,
    gradient: Out1,
    information: Out2,
) -> float:
    """Add a piece's derivatives to the last two arguments, and return its log-likelihood, as `conditioned` does."""
    value, initial, rates, posterior, misses = conditioned(
        coefficients, initial_columns, of_rate, rate_columns, unseen, starts, site_year, visit_columns, detected
    )
    n_years, n_sites = unseen.shape
    occupied = posterior[OCCUPIED]
    _add_visits(occupied.reshape(-1), misses, starts, site_year, visit_columns, detected, gradient, information)

    slope = np.zeros((n_years, n_sites))
    moves = np.zeros((len(visit_columns), n_years * n_sites))
    _fill_moves(misses[: starts[n_years]], site_year, visit_columns, slope.reshape(-1), moves)
    scores = np.empty((3, n_years, n_sites))
    lift, surprise, expected, memory = score_moments(rates, posterior, slope, scores)
    for level in range(DETECTION * n_years):
        gradient[level] += total(scores[level // n_years, level % n_years])
    ones = np.ones(n_sites)
    add_between_years(occupied, lift, surprise, expected, memory, ones, information)

    # The columns of the first year's occupancy differ only by a factor for each site, so one product serves them all.
    first = 3 * n_years
    product = np.empty((3, n_years, n_sites))
    in_first_year = np.zeros((n_years, n_sites))
    in_first_year[0] = 1.0
    information_times(DETECTION, in_first_year, occupied, lift, surprise, expected, memory, product)
    curvature = product[DETECTION, 0] + initial * (1.0 - initial)
    for one in range(len(initial_columns)):
        column = initial_columns[one]
        gradient[first + one] += dot(occupied[0], column) - dot(initial, column)
        _add_with_levels(first + one, product, slope, column, information)
        for other in range(one + 1):
            _add_both(information, first + one, first + other, dot(curvature * column, initial_columns[other]))

    # The slopes of the rates and of detection each need a product of their own.
    second = first + len(initial_columns)
    n_of_rates = len(of_rate)
    flat_columns = rate_columns.reshape((n_of_rates, n_years * n_sites))
    for one in range(n_of_rates):
        gradient[second + one] += dot(scores[of_rate[one]].reshape(-1), flat_columns[one])
    for one in range(n_of_rates + len(moves)):
        if one < n_of_rates:
            information_times(of_rate[one], rate_columns[one], occupied, lift, surprise, expected, memory, product)
        else:
            move = moves[one - n_of_rates].reshape(unseen.shape)
            information_times(DETECTION, move, occupied, lift, surprise, expected, memory, product)
        _add_with_levels(second + one, product, slope, ones, information)
        for other in range(len(initial_columns)):
            _add_both(information, second + one, first + other, dot(product[DETECTION, 0], initial_columns[other]))
        for other in range(one + 1):
            if other < n_of_rates:
                both = dot(product[of_rate[other]].reshape(-1), flat_columns[other])
            else:
                both = dot(product[DETECTION].reshape(-1), moves[other - n_of_rates])
            _add_both(information, second + one, second + other, both)
    return value
