"""The likelihood of the model with four formulas, for a piece of its sites.

A coefficient here is either a predictor's level in one year, or the slope of a column that varies within years. The
levels come first. The slopes follow: those of the first year's occupancy, of the rates, and of detection.

Visits come in runs, as `SiteYears` orders them. Where a site had a detection in a year it was occupied, so those visits
are a plain logistic regression. Only the others bear on the chain.
"""

import numpy as np

from voltine.inference.arrays import F1, F2, F3, I1, Array, Place1
from voltine.inference.compiled import helper, kernel
from voltine.inference.elementary import add_times, decay, logistic, total
from voltine.occupancy.colonisation.chain import (
    DETECTION,
    OCCUPIED,
    chance,
    condition,
    fill_chances,
)


@helper
def _initial(slopes: Array, columns: Array) -> Array:
    """Return each site's ψ."""
    logits = np.zeros(columns.shape[1])
    for column in range(len(columns)):
        add_times(logits, slopes[column], columns[column])
    initial = np.empty(len(logits))
    fill_chances(logits, initial)
    return initial


@helper
def _rates(levels: Array, slopes: Array, of_rate: Array, columns: Array) -> Array:
    """Return γ and ε, on (rate, year, site)."""
    _, n_years, n_sites = columns.shape
    rates = np.empty((2, n_years, n_sites))
    logits = np.empty(n_sites)
    for rate in range(2):
        has_columns = (of_rate == rate).any()
        for year in range(n_years):
            if not has_columns:
                rates[rate, year] = chance(levels[rate * n_years + year])
                continue
            logits[:] = levels[rate * n_years + year]
            for column in range(len(columns)):
                if of_rate[column] == rate:
                    add_times(logits, slopes[column], columns[column, year])
            fill_chances(logits, rates[rate, year])
    return rates


@helper
def _detection_logits(levels: Array, slopes: Array, starts: Array, columns: Array) -> Array:
    logits = np.empty(starts[-1])
    for run in range(len(starts) - 1):
        logits[starts[run] : starts[run + 1]] = levels[run % len(levels)]
    for column in range(len(columns)):
        add_times(logits, slopes[column], columns[column])
    return logits


@helper
def _fill_misses(logits: Array, misses: Array) -> None:
    """Fill in each visit's 1 − p."""
    for visit in range(len(logits)):
        odds = decay(abs(logits[visit]))
        misses[visit] = (odds if logits[visit] > 0 else 1.0) / (1.0 + odds)


@helper
def _regress(logits: Array, detected: Array, misses: Array) -> float:
    """Fill in each visit's 1 − p, and return the log chance of the outcomes."""
    value = 0.0
    for visit in range(len(logits)):
        surprisal, misses[visit] = logistic(-logits[visit])
        value -= surprisal + (1.0 - detected[visit]) * logits[visit]
    return value


@helper
def conditioned(
    coefficients: Array,
    initial_columns: Array,
    of_rate: Array,
    rate_columns: Array,
    unseen: Array,
    starts: Array,
    site_year: Array,
    visit_columns: Array,
    detected: Array,
) -> tuple[float, Array, Array, Array, Array]:
    """Return the log-likelihood, ψ, the rates, the chains given their visits, and each visit's 1 − p.

    Args:
        coefficients: The levels and slopes.
        initial_columns: The columns of the first year's occupancy, on (column, site).
        of_rate: The rate of each of `rate_columns`.
        rate_columns: The columns of the rates, on (column, year, site).
        unseen: 0 where a site had a detection in a year, and otherwise 1.
        starts: Where each run of visits begins, followed by their number.
        site_year: Each visit's place in `unseen`, were that flat.
        visit_columns: The visits' columns, on (column, visit).
        detected: Each visit's outcome.
    """
    n_years, n_sites = unseen.shape
    slopes = coefficients[3 * n_years :]
    initial = _initial(slopes, initial_columns)
    rates = _rates(coefficients, slopes[len(initial_columns) :], of_rate, rate_columns)
    levels = coefficients[DETECTION * n_years : 3 * n_years]
    logits = _detection_logits(levels, slopes[len(slopes) - len(visit_columns) :], starts, visit_columns)
    n_blank = starts[n_years]
    misses = np.empty(len(logits))
    _fill_misses(logits[:n_blank], misses[:n_blank])
    value = _regress(logits[n_blank:], detected[n_blank:], misses[n_blank:])
    missed = np.ones(n_years * n_sites)
    for visit in range(n_blank):
        missed[site_year[visit]] *= misses[visit]
    posterior = np.empty((3, n_years, n_sites))
    loglik = np.empty(n_sites)
    condition(initial, rates, missed.reshape(unseen.shape), unseen, posterior, loglik)
    return value + total(loglik), initial, rates, posterior, misses


@kernel
def piece_states(
    coefficients: F1,
    initial_columns: F2,
    of_rate: I1,
    rate_columns: F3,
    unseen: F2,
    starts: I1,
    site_year: Place1,
    visit_columns: F2,
    detected: F1,
) -> tuple[Array, Array]:
    """Return the rates on (rate, year, site), and occupancy given the visits. The arguments are `conditioned`'s."""
    _, _, rates, posterior, _ = conditioned(
        coefficients, initial_columns, of_rate, rate_columns, unseen, starts, site_year, visit_columns, detected
    )
    return rates, posterior[OCCUPIED]
