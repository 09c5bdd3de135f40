"""The likelihood of the model with four formulas, for a piece of its sites.

A coefficient here is either a predictor's level in one year, or the slope of a column that varies within years. The
levels come first. The slopes follow: those of the first year's occupancy, of detection, and of the rates.

Visits come in the slots of `visit_slots`. Where a site had a detection in a year it was occupied, so those visits are a
plain logistic regression. Only the others bear on the chain.
"""

import math

import numpy as np

from voltine.inference.arrays import F1, F2, F3, I1, Array, Place1
from voltine.inference.compiled import helper, kernel
from voltine.inference.elementary import add_times, decay, total
from voltine.occupancy.colonisation.chain import DETECTION, OCCUPIED, chance, condition, fill_chances
from voltine.occupancy.colonisation.visit_slots import Slots, in_year, multiply_by_site

_VISITS_IN_A_LOG = 1000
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
def _regress(logits: Array, outcomes: Array, is_seen: Array, residuals: Array, misses: Array) -> float:
    """Return the log chance of some slots' outcomes in the site-years with a detection, and fill in the rest.

    Args:
        logits: Each slot's log odds of a detection.
        outcomes: As in `Slots`.
        is_seen: As in `Slots`. The loop multiplies by such flags, as with branches it would not vectorise.
        residuals: Filled with each visit's detections less their chance.
        misses: Filled with each visit's chance of no detection in a site-year without any, and otherwise with 1.
    """
    product = 1.0
    log_odds = 0.0  # an unlikely outcome's chance is the likelier one's times the odds, whose log is at hand
    for slot in range(len(logits)):
        odds = decay(abs(logits[slot]))
        likelier = 1.0 / (1.0 + odds)
        outcome = outcomes[slot]
        is_unlikely = outcome * logits[slot] < 0
        seen = is_seen[slot]
        blank = abs(outcome) - seen
        residuals[slot] = outcome * likelier * (1.0 if is_unlikely else odds)
        misses[slot] = blank * likelier * (odds if is_unlikely else 1.0) + (0.0 if blank else 1.0)
        product *= seen * likelier + (1.0 - seen)
        log_odds += seen * min(outcome * logits[slot], 0.0)
    return math.log(product) + log_odds


@helper
def _detection(levels: Array, slopes: Array, slots: Slots, missed: Array) -> tuple[float, Array]:
    """Return the log chance of the visits in the site-years with a detection, and every slot's residual.

    In each other site-year, `missed` is multiplied by the chance that its visits all miss a species that is there.
    """
    residuals = np.empty(len(slots.outcomes))
    value = 0.0
    for year in range(len(missed)):
        own, tail = in_year(slots, year)
        logits = np.full(own.stop - own.start, levels[year])
        for column in range(len(slots.columns)):
            add_times(logits, slopes[column], slots.columns[column][own])
        outcomes = slots.outcomes[own]
        is_seen = slots.is_seen[own]
        misses = np.empty(len(logits))
        for first in range(0, len(logits), _VISITS_IN_A_LOG):
            part = slice(first, first + _VISITS_IN_A_LOG)
            value += _regress(logits[part], outcomes[part], is_seen[part], residuals[own][part], misses[part])
        multiply_by_site(misses, tail, missed[year])
    return value, residuals


@helper
def conditioned(
    coefficients: Array, initial_columns: Array, of_rate: Array, rate_columns: Array, unseen: Array, slots: Slots
) -> tuple[float, Array, Array, Array, Array]:
    """Return the log-likelihood, ψ, the rates, the chains given their visits, and the slots' residuals.

    Args:
        coefficients: The levels and slopes.
        initial_columns: The columns of the first year's occupancy, on (column, site).
        of_rate: The rate of each of `rate_columns`.
        rate_columns: The columns of the rates, on (column, year, site).
        unseen: 0 where a site had a detection in a year, and otherwise 1.
        slots: The visits.
    """
    n_years, n_sites = unseen.shape
    initial = _initial(coefficients[3 * n_years :], initial_columns)
    slopes = coefficients[3 * n_years + len(initial_columns) :]
    rates = _rates(coefficients, slopes[len(slots.columns) :], of_rate, rate_columns)
    missed = np.ones((n_years, n_sites))
    value, residuals = _detection(coefficients[DETECTION * n_years :], slopes, slots, missed)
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
    starts: I1,
    tail_starts: I1,
    tail_sites: Place1,
    outcomes: F1,
    is_seen: F1,
    visit_columns: F2,
) -> tuple[Array, Array]:
    """Return the rates on (rate, year, site), and occupancy given the visits. The arguments are `conditioned`'s."""
    slots = Slots(starts, tail_starts, tail_sites, outcomes, is_seen, visit_columns)
    _, _, rates, posterior, _ = conditioned(coefficients, initial_columns, of_rate, rate_columns, unseen, slots)
    return rates, posterior[OCCUPIED]
