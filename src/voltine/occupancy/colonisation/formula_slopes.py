"""The information of the slopes of `formula_kernel`, with the levels and with each other.

The chains come as `score_moments` describes them. Each slope meets the levels, itself and the slopes before it.
"""

import numpy as np

from voltine.inference.arrays import Array
from voltine.inference.compiled import helper
from voltine.inference.elementary import dot, total
from voltine.occupancy.colonisation.chain import COLONISATION, DETECTION, EXTINCTION


@helper
def add_both(information: Array, one: int, other: int, value: float) -> None:
    """Add a value to an entry of the information, and to its mirror image."""
    information[one, other] += value
    if one != other:
        information[other, one] += value


@helper
def add_initial(
    initial: Array, columns: Array, occupied: Array, lift: Array, memory: Array, gradient: Array, information: Array
) -> None:
    """Add the gradient of the first year's occupancy, and its information with itself and with the levels."""
    n_years, n_sites = occupied.shape
    first = 3 * n_years
    curvature = np.empty(n_sites)
    with_state = np.empty(n_sites)  # the covariance of a column's score with zₜ
    for one, column in enumerate(columns):
        gradient[first + one] += dot(occupied[0], column) - dot(initial, column)
        for site in range(n_sites):
            with_state[site] = occupied[0, site] * (1.0 - occupied[0, site]) * column[site]
            curvature[site] = initial[site] * (1.0 - initial[site]) * column[site] - with_state[site]
        for other in range(one + 1):
            add_both(information, first + one, first + other, dot(curvature, columns[other]))
        for year in range(n_years):
            with_gain = 0.0
            with_loss = 0.0
            with_finding = 0.0
            for site in range(n_sites):
                with_gain += lift[COLONISATION, year, site] * with_state[site]
                with_loss += lift[EXTINCTION, year, site] * with_state[site]
                with_finding += lift[DETECTION, year, site] * with_state[site]
                with_state[site] *= memory[year, site]
            for predictor, covariance in enumerate((with_gain, with_loss, with_finding)):
                add_both(information, first + one, predictor * n_years + year, -covariance)


@helper
def add_detection_slope(
    one: int,
    initial_columns: Array,
    moves: Array,
    occupied: Array,
    lift: Array,
    surprise: Array,
    memory: Array,
    information: Array,
) -> None:
    """Take from the information the covariances of a slope's score, Σ zₜ × `moves[one]`, with the earlier scores.

    This is `information_times` summed over the sites as it goes, which spares writing the product out.
    """
    n_years, n_sites = memory.shape
    first = 3 * n_years + len(initial_columns)
    place = first + one
    ahead = np.zeros(n_sites)  # how far zₜ = 1 raises the score from year t on
    after = np.empty((n_years, n_sites))  # that of the year after t
    for year in np.arange(n_years - 1, -1, -1):
        for site in range(n_sites):
            after[year, site] = ahead[site]
            ahead[site] = moves[one, year, site] + memory[year, site] * ahead[site]
    with_state = np.empty(n_sites)  # the covariance of the whole score with zₜ
    for site in range(n_sites):
        with_state[site] = occupied[0, site] * (1.0 - occupied[0, site]) * ahead[site]
    for other, column in enumerate(initial_columns):
        add_both(information, place, 3 * n_years + other, -dot(with_state, column))
    for year in range(n_years):
        for other in range(one + 1):
            add_both(information, place, first + other, -dot(with_state, moves[other, year]))
        with_gain = 0.0
        with_loss = 0.0
        with_finding = 0.0
        for site in range(n_sites):
            by_gain = surprise[COLONISATION, year, site] * after[year, site]
            by_loss = surprise[EXTINCTION, year, site] * after[year, site]
            with_gain += lift[COLONISATION, year, site] * with_state[site] + by_gain
            with_loss += lift[EXTINCTION, year, site] * with_state[site] - by_loss
            with_finding += lift[DETECTION, year, site] * with_state[site]
            with_state[site] = memory[year, site] * with_state[site] + by_gain + by_loss
        for predictor, covariance in enumerate((with_gain, with_loss, with_finding)):
            add_both(information, place, predictor * n_years + year, -covariance)


@helper
def add_rate_slope(
    one: int,
    product: Array,
    initial_columns: Array,
    slope: Array,
    moves: Array,
    of_rate: Array,
    columns: Array,
    information: Array,
) -> None:
    """Add the information of a rate's slope with the levels and earlier slopes, from its `information_times`."""
    n_years = len(slope)
    first_of_detection = 3 * n_years + len(initial_columns)
    first = first_of_detection + len(moves)
    for other, column in enumerate(initial_columns):
        add_both(information, first + one, 3 * n_years + other, dot(product[DETECTION, 0], column))
    for year in range(n_years):
        with_state = product[DETECTION, year]
        for rate in range(2):
            add_both(information, first + one, rate * n_years + year, total(product[rate, year]))
        add_both(information, first + one, DETECTION * n_years + year, dot(with_state, slope[year]))
        for other in range(len(moves)):
            add_both(information, first + one, first_of_detection + other, dot(with_state, moves[other, year]))
        for other in range(one + 1):
            add_both(information, first + one, first + other, dot(product[of_rate[other], year], columns[other, year]))
