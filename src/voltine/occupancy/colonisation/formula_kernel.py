"""The likelihood of the model with four formulas, for a piece of its sites.

A coefficient here is either a predictor's level in one year, or the slope of a column that varies within years. The
levels come first. The slopes follow: those of the first year's occupancy, of detection, and of the rates.

Visits come in layers, as `in_layers` gives them, so that every innermost loop runs over the sites. Where a site had a
detection in a year it was occupied, so those visits are a plain logistic regression. Only the others bear on the chain.
"""

import numpy as np

from voltine.inference.arrays import F1, F2, F3, I1, Array
from voltine.inference.compiled import helper, kernel
from voltine.inference.elementary import add_times, decay, log_one_plus, total
from voltine.occupancy.colonisation.chain import DETECTION, OCCUPIED, chance, condition, fill_chances

_LAYERS_IN_A_LOG = 512
"""The product of so many chances of at least a half cannot underflow."""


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
def _take_logs(chances: Array) -> float:
    """Return the sum of some chances' logs, and set the chances back to 1."""
    value = 0.0
    for site in range(len(chances)):
        value -= log_one_plus(1.0 / chances[site] - 1.0)
        chances[site] = 1.0
    return value


@helper
def _detection(
    levels: Array, slopes: Array, unseen: Array, first_layers: Array, outcomes: Array, columns: Array
) -> tuple[float, Array, Array]:
    """Work out what the visits say, were every site occupied.

    Returns:
        The log chance of the visits in the site-years with a detection, the chance of those in each other site-year,
        and each visit's outcome less its chance of a detection.
    """
    n_years, n_sites = unseen.shape
    missed = np.ones((n_years, n_sites))
    residuals = np.empty(outcomes.shape)
    logits = np.empty(n_sites)
    where_seen = np.ones(n_sites)
    value = 0.0
    for year in range(n_years):
        for layer in range(np.uint64(first_layers[year]), np.uint64(first_layers[year + 1])):
            logits[:] = levels[year]
            for column in range(len(columns)):
                add_times(logits, slopes[column], columns[column, layer])
            for site in range(n_sites):
                outcome = outcomes[layer, site]
                size = abs(logits[site])
                odds = decay(size)
                likelier = 1.0 / (1.0 + odds) if outcome != 0 else 1.0
                is_unlikely = outcome * logits[site] < 0
                is_seen = unseen[year, site] == 0
                residuals[layer, site] = outcome * likelier * (1.0 if is_unlikely else odds)
                missed[year, site] *= 1.0 if is_seen else likelier * (odds if is_unlikely else 1.0)
                # An unlikely outcome's chance is the likelier one's times the odds, whose log is at hand.
                where_seen[site] *= likelier if is_seen else 1.0
                value -= size if is_seen & is_unlikely else 0.0
            if (layer + 1) % _LAYERS_IN_A_LOG == 0:
                value += _take_logs(where_seen)
    return value + _take_logs(where_seen), missed, residuals


@helper
def conditioned(
    coefficients: Array,
    initial_columns: Array,
    of_rate: Array,
    rate_columns: Array,
    unseen: Array,
    first_layers: Array,
    outcomes: Array,
    visit_columns: Array,
) -> tuple[float, Array, Array, Array, Array]:
    """Return the log-likelihood, ψ, the rates, the chains given their visits, and the visits' residuals.

    Args:
        coefficients: The levels and slopes.
        initial_columns: The columns of the first year's occupancy, on (column, site).
        of_rate: The rate of each of `rate_columns`.
        rate_columns: The columns of the rates, on (column, year, site).
        unseen: 0 where a site had a detection in a year, and otherwise 1.
        first_layers: Where each year's layers of visits begin, followed by their number.
        outcomes: 1 for a detection, −1 for none and 0 for no visit, on (layer, site).
        visit_columns: The visits' columns, on (column, layer, site).
    """
    n_years, n_sites = unseen.shape
    initial = _initial(coefficients[3 * n_years :], initial_columns)
    slopes = coefficients[3 * n_years + len(initial_columns) :]
    rates = _rates(coefficients, slopes[len(visit_columns) :], of_rate, rate_columns)
    levels = coefficients[DETECTION * n_years :]
    value, missed, residuals = _detection(levels, slopes, unseen, first_layers, outcomes, visit_columns)
    posterior = np.empty((3, n_years, n_sites))
    loglik = np.empty(n_sites)
    condition(initial, rates, missed, unseen, posterior, loglik)
    return value + total(loglik), initial, rates, posterior, residuals


@kernel
def piece_states(
    coefficients: F1,
    initial_columns: F2,
    of_rate: I1,
    rate_columns: F3,
    unseen: F2,
    first_layers: I1,
    outcomes: F2,
    visit_columns: F3,
) -> tuple[Array, Array]:
    """Return the rates on (rate, year, site), and occupancy given the visits. The arguments are `conditioned`'s."""
    _, _, rates, posterior, _ = conditioned(
        coefficients, initial_columns, of_rate, rate_columns, unseen, first_layers, outcomes, visit_columns
    )
    return rates, posterior[OCCUPIED]
