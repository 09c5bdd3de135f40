"""The gradient and information of the model with four formulas, in the coefficients of `formula_kernel`."""

import numpy as np

from voltine.inference.arrays import F2, F3, I1, Array, Out1, Out2, Out3, Place1
from voltine.inference.compiled import helper, kernel
from voltine.inference.elementary import add_times, dot, total
from voltine.occupancy.colonisation.chain import (
    COLONISATION,
    DETECTION,
    EXTINCTION,
    OCCUPIED,
    add_between_years,
    information_times,
    score_moments,
)
from voltine.occupancy.colonisation.formula_kernel import conditioned
from voltine.occupancy.colonisation.visit_slots import add_by_site, spread


@helper
def _add_both(information: Array, one: int, other: int, value: float) -> None:
    information[one, other] += value
    if one != other:
        information[other, one] += value


@helper
def _add_initial(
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
            _add_both(information, first + one, first + other, dot(curvature, columns[other]))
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
                _add_both(information, first + one, predictor * n_years + year, -covariance)


@helper
def _add_visits(
    occupied: Array,
    residuals: Array,
    starts: Array,
    tail_starts: Array,
    tail_sites: Array,
    columns: Array,
    first_slope: int,
    slope: Array,
    moves: Array,
    information: Array,
) -> None:
    """Add detection's mean information were z known, and its scores in an occupied site-year to `slope` and `moves`."""
    n_years = len(occupied)
    ones = np.ones(np.diff(starts).max())
    weight = np.empty(len(ones))
    for year in range(n_years):
        level = DETECTION * n_years + year
        own = slice(starts[year], starts[year + 1])
        tail = tail_sites[tail_starts[year] : tail_starts[year + 1]]
        residual = residuals[own]
        add_by_site(residual, ones, tail, slope[year])
        spread(occupied[year], tail, weight[: len(residual)])
        of_level = 0.0
        for slot in range(len(residual)):
            weight[slot] *= abs(residual[slot]) * (1.0 - abs(residual[slot]))
            of_level += weight[slot]
        information[level, level] += of_level
        for one in range(len(columns)):
            column = columns[one][own]
            add_by_site(residual, column, tail, moves[one, year])
            with_level = 0.0
            with_itself = 0.0
            for slot in range(len(column)):
                with_level += weight[slot] * column[slot]
                with_itself += weight[slot] * column[slot] * column[slot]
            _add_both(information, first_slope + one, level, with_level)
            information[first_slope + one, first_slope + one] += with_itself
            for other in range(one):
                earlier = columns[other][own]
                both = 0.0
                for slot in range(len(column)):
                    both += weight[slot] * column[slot] * earlier[slot]
                _add_both(information, first_slope + one, first_slope + other, both)


@helper
def _add_detection_slope(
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

    This is `information_times` summed over the sites as it goes, which takes a third of the time.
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
        _add_both(information, place, 3 * n_years + other, -dot(with_state, column))
    for year in range(n_years):
        for other in range(one + 1):
            _add_both(information, place, first + other, -dot(with_state, moves[other, year]))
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
            _add_both(information, place, predictor * n_years + year, -covariance)


@helper
def _add_rate_slope(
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
        _add_both(information, first + one, 3 * n_years + other, dot(product[DETECTION, 0], column))
    for year in range(n_years):
        with_state = product[DETECTION, year]
        for rate in range(2):
            _add_both(information, first + one, rate * n_years + year, total(product[rate, year]))
        _add_both(information, first + one, DETECTION * n_years + year, dot(with_state, slope[year]))
        for other in range(len(moves)):
            _add_both(information, first + one, first_of_detection + other, dot(with_state, moves[other, year]))
        for other in range(one + 1):
            _add_both(information, first + one, first + other, dot(product[of_rate[other], year], columns[other, year]))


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
    outcomes: F2,
    visit_columns: F2,
    values: Out1,
    gradients: Out2,
    informations: Out3,
) -> None:
    """Add a piece's log-likelihood, gradient and information at each of some points to the last three arguments.

    `mapping` takes the points' working coefficients to the levels and slopes. The rest is as `conditioned` takes it.
    """
    n_years, n_sites = unseen.shape
    size = len(mapping)
    for point, theta in enumerate(thetas):
        coefficients = np.empty(size)
        for row in range(size):
            coefficients[row] = dot(mapping[row], theta)
        value, initial, rates, posterior, residuals = conditioned(
            coefficients,
            initial_columns,
            of_rate,
            rate_columns,
            unseen,
            starts,
            tail_starts,
            tail_sites,
            outcomes,
            visit_columns,
        )
        occupied = posterior[OCCUPIED]
        gradient = np.zeros(size)
        information = np.zeros((size, size))

        first_slope = 3 * n_years + len(initial_columns)
        slope = np.zeros((n_years, n_sites))
        moves = np.zeros((len(visit_columns), n_years, n_sites))
        _add_visits(occupied, residuals, starts, tail_starts, tail_sites, visit_columns, first_slope, slope, moves, information)
        scores = np.empty((3, n_years, n_sites))
        lift, surprise, expected, memory = score_moments(rates, posterior, slope, scores)
        for level in range(3 * n_years):
            gradient[level] += total(scores[level // n_years, level % n_years])
        add_between_years(occupied, lift, surprise, expected, memory, np.ones(n_sites), information)
        _add_initial(initial, initial_columns, occupied, lift, memory, gradient, information)
        for one in range(len(moves)):
            gradient[first_slope + one] += dot(occupied.reshape(-1), moves[one].reshape(-1))
            _add_detection_slope(one, initial_columns, moves, occupied, lift, surprise, memory, information)
        for one, rate in enumerate(of_rate):
            gradient[first_slope + len(moves) + one] += dot(scores[rate].reshape(-1), rate_columns[one].reshape(-1))
            product = np.empty((3, n_years, n_sites))
            information_times(rate, rate_columns[one], occupied, lift, surprise, expected, memory, product)
            _add_rate_slope(one, product, initial_columns, slope, moves, of_rate, rate_columns, information)

        values[point] += value
        for row in range(size):
            add_times(gradients[point], gradient[row], mapping[row])
        mapped = _mapped_rows(mapping, _mapped_rows(mapping, information).T.copy())
        add_times(informations[point].reshape(-1), 1.0, mapped.reshape(-1))
