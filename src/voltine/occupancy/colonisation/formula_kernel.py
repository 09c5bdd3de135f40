"""The likelihood of the model with four formulas, for a piece of its sites.

A coefficient here is either a predictor's level in one year, or the slope of a column that varies within years. The
levels come first, then the slopes of the sites' columns, and last those of the visits' columns.
"""

import numpy as np

from voltine.inference.arrays import F1, F2, F3, I1, Array, Out1, Out2, Out3
from voltine.inference.compiled import helper, kernel
from voltine.inference.elementary import decay, logistic
from voltine.occupancy.colonisation.chain import (
    DETECTION,
    INITIAL,
    OCCUPIED,
    condition,
    differentiate,
    fill_chances,
)


@helper
def _fill_rates(coefficients: Array, predictors: Array, columns: Array, rates: Array) -> Array:
    """Fill in γ and ε on (rate, year, site), and return ψ."""
    _, n_years, n_sites = rates.shape
    logits = np.empty(n_sites)
    for rate in range(2):
        for year in range(n_years):
            logits[:] = coefficients[rate * n_years + year]
            for column in range(len(columns)):
                if predictors[column] == rate:
                    _add_times(logits, coefficients[3 * n_years + column], columns[column, year])
            fill_chances(logits, rates[rate, year])
    logits[:] = 0.0
    for column in range(len(columns)):
        if predictors[column] == INITIAL:
            _add_times(logits, coefficients[3 * n_years + column], columns[column, 0])
    initial = np.empty(n_sites)
    fill_chances(logits, initial)
    return initial


@helper
def _add_times(total: Array, factor: float, values: Array) -> None:
    for at in range(len(total)):
        total[at] += factor * values[at]


@helper
def _dot(first: Array, second: Array) -> float:
    total = 0.0
    for at in range(len(first)):
        total += first[at] * second[at]
    return total


@helper
def _detect(coefficients: Array, year_starts: Array, columns: Array, detected: Array) -> tuple[Array, Array]:
    """Return each visit's p, and the log chance of its outcome if the site is occupied."""
    n_years = len(year_starts) - 1
    logits = np.empty(len(detected))
    for year in range(n_years):
        logits[year_starts[year] : year_starts[year + 1]] = coefficients[DETECTION * n_years + year]
    for column in range(len(columns)):
        _add_times(logits, coefficients[len(coefficients) - len(columns) + column], columns[column])
    p = np.empty(len(detected))
    log_chance = np.empty(len(detected))
    for visit in range(len(detected)):
        softplus, p[visit] = logistic(logits[visit])
        log_chance[visit] = detected[visit] * logits[visit] - softplus
    return p, log_chance


@helper
def _add_visit_curvature(weight: Array, year_starts: Array, columns: Array, information: Array) -> None:
    """Add X'WX for detection, below the diagonal and on it."""
    n_years = len(year_starts) - 1
    first_slope = len(information) - len(columns)
    for year in range(n_years):
        level = DETECTION * n_years + year
        information[level, level] += weight[year_starts[year] : year_starts[year + 1]].sum()
    for column in range(len(columns)):
        weighted = weight * columns[column]
        for year in range(n_years):
            with_level = weighted[year_starts[year] : year_starts[year + 1]].sum()
            information[first_slope + column, DETECTION * n_years + year] += with_level
        for other in range(column + 1):
            information[first_slope + column, first_slope + other] += _dot(weighted, columns[other])


@kernel
def add_piece(
    coefficients: F1,
    predictors: I1,
    site_columns: F3,
    unseen: F2,
    year_starts: I1,
    site_year: I1,
    visit_columns: F2,
    detected: F1,
    rates: Out3,
    posterior: Out3,
    gradient: Out1,
    information: Out2,
) -> float:
    """Add a piece's derivatives, and return its log-likelihood.

    Args:
        coefficients: The levels and slopes.
        predictors: The predictor of each slope.
        site_columns: The sites' columns, on (column, year, site).
        unseen: 0 where a site had a detection in a year, and otherwise 1.
        year_starts: Where each year's visits begin, followed by their number.
        site_year: Each visit's place in `unseen`, were that flat.
        visit_columns: The visits' columns, on (column, visit).
        detected: Each visit's outcome.
        rates: Filled with γ and ε, on (rate, year, site).
        posterior: Filled as by `condition`.
        gradient: Added to. If it is empty, no derivatives are worked out.
        information: Added to, below the diagonal and on it.
    """
    n_years, n_sites = unseen.shape
    initial = _fill_rates(coefficients, predictors, site_columns, rates)
    p, log_chance = _detect(coefficients, year_starts, visit_columns, detected)
    missed = np.zeros(n_years * n_sites)
    slope = np.zeros(n_years * n_sites)
    for visit in range(len(detected)):
        missed[np.uint64(site_year[visit])] += log_chance[visit]
        slope[np.uint64(site_year[visit])] += detected[visit] - p[visit]
    is_unseen = unseen.reshape(-1)
    value = 0.0
    for at in range(len(missed)):
        value += (1.0 - is_unseen[at]) * missed[at]
        missed[at] = decay(-is_unseen[at] * missed[at])
    loglik = np.empty(n_sites)
    condition(initial, rates, missed.reshape(unseen.shape), unseen, posterior, loglik)
    value += loglik.sum()
    if not len(gradient):
        return value

    n_levels = 3 * n_years
    n_slopes = len(predictors)
    directions = np.zeros((n_slopes, n_years * n_sites))
    for column in range(len(site_columns)):
        _add_times(directions[column], 1.0, site_columns[column].reshape(-1))
    for column in range(len(visit_columns)):
        summed = directions[len(site_columns) + column]
        for visit in range(len(detected)):
            summed[np.uint64(site_year[visit])] += (detected[visit] - p[visit]) * visit_columns[column, visit]
    year_scores = np.empty((3, n_years, n_sites))
    slope_scores = np.empty((n_slopes, n_sites))
    with_years = np.zeros((n_slopes, n_levels, n_sites))
    between_slopes = np.zeros((n_slopes, n_slopes, n_sites))
    differentiate(
        initial,
        rates,
        posterior,
        slope.reshape(unseen.shape),
        predictors,
        directions.reshape((n_slopes, n_years, n_sites)),
        np.ones(n_sites),
        year_scores,
        slope_scores,
        information,
        with_years,
        between_slopes,
    )
    for level in range(n_levels):
        gradient[level] += year_scores[level // n_years, level % n_years].sum()
    for one in range(n_slopes):
        gradient[n_levels + one] += slope_scores[one].sum()
        for level in range(n_levels):
            information[n_levels + one, level] += with_years[one, level].sum()
        for other in range(one + 1):
            information[n_levels + one, n_levels + other] += between_slopes[one, other].sum()
    occupied = posterior[OCCUPIED].reshape(-1)
    weight = np.empty(len(detected))
    for visit in range(len(detected)):
        weight[visit] = occupied[np.uint64(site_year[visit])] * p[visit] * (1.0 - p[visit])
    _add_visit_curvature(weight, year_starts, visit_columns, information)
    return value
