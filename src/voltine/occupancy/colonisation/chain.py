"""Kernels for the hidden chain z of each cell, which is occupied (1) or empty (0) in each year.

    P(z₀ = 1) = ψ        P(zₜ₊₁ = 1 | zₜ = 0) = γₜ        P(zₜ₊₁ = 0 | zₜ = 1) = εₜ

Given its visits, a cell's z is again a Markov chain, and all else follows from that one. Arrays end in (year, cell), so
that the innermost loops run over cells and vectorise. The last year's rates govern nothing, and may be any chances.

Two habits keep those loops vectorised. A recursion carries its state in an array of its own, and a pass back through
the years reads them from an array: with a falling `range`, the compiler cannot show that the rows do not overlap.
"""

import math

import numpy as np

from voltine.inference.arrays import F1, F2, F3, I1, Array, Out1, Out2, Out3
from voltine.inference.compiled import helper, kernel
from voltine.inference.elementary import decay

COLONISATION = 0
EXTINCTION = 1
DETECTION = 2
INITIAL = 3
"""The numbers of the predictors. The first three have a level in each year."""

NAMES = {INITIAL: "initial", COLONISATION: "colonisation", EXTINCTION: "extinction", DETECTION: "detection"}
"""The predictors, in the order of their coefficients."""

OCCUPIED = 2
"""Where a chain's posterior holds the chance of z = 1, after its own rates of colonisation and extinction."""

_LARGEST_LOGIT = 30.0
_FACTORS_IN_A_LOG = 8
_Three = tuple[float, float, float]


def projected(initial: Array, rates: Array) -> Array:
    """Return occupancy on (year, cell), from that of the first year and the rates on (rate, year, cell)."""
    psi = np.empty_like(rates[0])
    psi[0] = initial
    for year in range(len(psi) - 1):
        psi[year + 1] = psi[year] * (1 - rates[EXTINCTION, year]) + (1 - psi[year]) * rates[COLONISATION, year]
    return psi


@helper
def chance(logit: float) -> float:
    """Turn log odds into a chance, which stays far enough from 0 and 1 that no history is impossible."""
    odds = decay(min(abs(logit), _LARGEST_LOGIT))
    return (1.0 if logit > 0 else odds) / (1.0 + odds)


@helper
def fill_chances(logits: Array, chances: Array) -> None:
    """Fill in the `chance` of each of some log odds."""
    for at in range(len(logits)):
        chances[at] = chance(logits[at])


@kernel
def as_chances(logits: F1, chances: Out1) -> None:
    """Do as `fill_chances` does."""
    fill_chances(logits, chances)


@helper
def condition(initial: Array, rates: Array, missed: Array, unseen: Array, posterior: Array, loglik: Array) -> None:
    """Condition the cells' chains on their visits, by a pass back through the years and one forward.

    Args:
        initial: ψ for each cell.
        rates: γ and ε, on (rate, year, cell).
        missed: The chance that a year's visits all miss a species that is there. It is 1 where it was seen.
        unseen: 0 in the years with a detection, and 1 in the others.
        posterior: Filled with the chain's γ, ε and occupancy given the visits, on (3, year, cell).
        loglik: Filled with each cell's log-likelihood, less that of the visits in its years with a detection.
    """
    n_years, n_cells = missed.shape
    if_empty = unseen[n_years - 1].copy()
    if_occupied = missed[n_years - 1].copy()
    scale = np.ones(n_cells)
    for cell in range(n_cells):
        loglik[cell] = 0.0
        posterior[COLONISATION, n_years - 1, cell] = rates[COLONISATION, n_years - 1, cell]
        posterior[EXTINCTION, n_years - 1, cell] = rates[EXTINCTION, n_years - 1, cell]
    for year in np.arange(n_years - 2, -1, -1):
        for cell in range(n_cells):
            gained = rates[COLONISATION, year, cell] * if_occupied[cell]
            lost = rates[EXTINCTION, year, cell] * if_empty[cell]
            from_empty = gained + (1.0 - rates[COLONISATION, year, cell]) * if_empty[cell]
            from_occupied = lost + (1.0 - rates[EXTINCTION, year, cell]) * if_occupied[cell]
            if_empty[cell] = from_empty * unseen[year, cell]
            if_occupied[cell] = from_occupied * missed[year, cell]
            posterior[COLONISATION, year, cell] = gained / from_empty
            posterior[EXTINCTION, year, cell] = lost / from_occupied
        for cell in range(n_cells):
            total = if_empty[cell] + if_occupied[cell]
            scale[cell] *= total
            if_empty[cell] /= total
            if_occupied[cell] /= total
        if year and year % _FACTORS_IN_A_LOG == 0:
            for cell in range(n_cells):
                loglik[cell] += math.log(scale[cell])
                scale[cell] = 1.0
    occupied = np.empty(n_cells)
    for cell in range(n_cells):
        total = initial[cell] * if_occupied[cell] + (1.0 - initial[cell]) * if_empty[cell]
        occupied[cell] = initial[cell] * if_occupied[cell] / total
        loglik[cell] += math.log(scale[cell] * total)
    for year in range(n_years):
        for cell in range(n_cells):
            posterior[OCCUPIED, year, cell] = occupied[cell]
            stayed = occupied[cell] * (1.0 - posterior[EXTINCTION, year, cell])
            occupied[cell] = stayed + (1.0 - occupied[cell]) * posterior[COLONISATION, year, cell]


@kernel
def condition_chains(initial: F1, rates: F3, missed: F2, unseen: F2, posterior: Out3, loglik: Out1) -> None:
    """Do as `condition` does."""
    condition(initial, rates, missed, unseen, posterior, loglik)


@helper
def score_moments(rates: Array, posterior: Array, slope: Array, scores: Array) -> tuple[Array, Array, Array, Array]:
    """Fill in the mean of each year's three scores given the visits, and return what their covariances are made of.

    Were z known, the scores of the year's levels would be (1 − zₜ)(zₜ₊₁ − γ), zₜ(1 − zₜ₊₁ − ε) and zₜ × `slope`.

    Returns:
        `lift`, which is how far zₜ = 1 raises each score's mean over zₜ = 0.
        `surprise`, which is the variance of each rate's score that is left once zₜ is known.
        `expected`, which is each rate's mean information were z known.
        `memory`, which is how far zₜ = 1 raises the chance of zₜ₊₁ = 1.
    """
    n_years, n_cells = slope.shape
    lift = np.empty((3, n_years, n_cells))
    surprise = np.empty((2, n_years, n_cells))
    expected = np.empty((2, n_years, n_cells))
    memory = np.empty((n_years, n_cells))
    for year in range(n_years):
        has_step = 1.0 if year < n_years - 1 else 0.0
        for rate in range(2):
            sign = 1.0 if rate == EXTINCTION else -1.0
            for cell in range(n_cells):
                at_risk = has_step * (0.5 + sign * (posterior[OCCUPIED, year, cell] - 0.5))
                prior = rates[rate, year, cell]
                given = posterior[rate, year, cell]
                scores[rate, year, cell] = at_risk * (given - prior)
                lift[rate, year, cell] = sign * (given - prior)
                surprise[rate, year, cell] = at_risk * given * (1.0 - given)
                expected[rate, year, cell] = at_risk * prior * (1.0 - prior)
        for cell in range(n_cells):
            scores[DETECTION, year, cell] = posterior[OCCUPIED, year, cell] * slope[year, cell]
            lift[DETECTION, year, cell] = slope[year, cell]
            memory[year, cell] = 1.0 - posterior[COLONISATION, year, cell] - posterior[EXTINCTION, year, cell]
    return lift, surprise, expected, memory


@helper
def _plus(totals: _Three, factor: float, values: _Three) -> _Three:
    return totals[0] + factor * values[0], totals[1] + factor * values[1], totals[2] + factor * values[2]


@helper
def add_between_years(
    occupied: Array, lift: Array, surprise: Array, expected: Array, memory: Array, weight: Array, information: Array
) -> None:
    """Add the cells' weighted information in the years' levels, on (predictor and year, predictor and year)."""
    n_years, n_cells = memory.shape
    gaining = np.empty(n_cells)  # the covariance of each of one year's three scores with the z of a later year
    losing = np.empty(n_cells)
    finding = np.empty(n_cells)
    for first in range(n_years):
        for cell in range(n_cells):
            variance = weight[cell] * occupied[first, cell] * (1.0 - occupied[first, cell])
            gaining[cell] = variance * lift[COLONISATION, first, cell]
            losing[cell] = variance * lift[EXTINCTION, first, cell]
            finding[cell] = variance * lift[DETECTION, first, cell]
        for later in range(first, n_years):
            of_colonisation = of_extinction = of_detection = (0.0, 0.0, 0.0)
            for cell in range(n_cells):
                lifts = lift[COLONISATION, later, cell], lift[EXTINCTION, later, cell], lift[DETECTION, later, cell]
                of_colonisation = _plus(of_colonisation, gaining[cell], lifts)
                of_extinction = _plus(of_extinction, losing[cell], lifts)
                of_detection = _plus(of_detection, finding[cell], lifts)
                remembered = memory[later, cell]
                gaining[cell] *= remembered
                losing[cell] *= remembered
                finding[cell] *= remembered
            for one, covariances in enumerate((of_colonisation, of_extinction, of_detection)):
                for other, covariance in enumerate(covariances):
                    information[one * n_years + first, other * n_years + later] -= covariance
                    if later > first:
                        information[other * n_years + later, one * n_years + first] -= covariance
            if later > first:
                continue
            for cell in range(n_cells):
                gaining[cell] += weight[cell] * surprise[COLONISATION, first, cell]
                losing[cell] -= weight[cell] * surprise[EXTINCTION, first, cell]
            for rate in range(2):
                own = 0.0
                for cell in range(n_cells):
                    own += weight[cell] * (expected[rate, first, cell] - surprise[rate, first, cell])
                information[rate * n_years + first, rate * n_years + first] += own


@helper
def information_times(
    predictor: int,
    values: Array,
    occupied: Array,
    lift: Array,
    surprise: Array,
    expected: Array,
    memory: Array,
    product: Array,
) -> None:
    """Fill in each cell's information times one direction, as it bears on γ, ε and the log chance of the visits."""
    n_years, n_cells = memory.shape
    of_gain = 1.0 if predictor == COLONISATION else 0.0
    of_loss = 1.0 if predictor == EXTINCTION else 0.0
    of_state = 1.0 - of_gain - of_loss
    rate = min(predictor, EXTINCTION)
    ahead = np.zeros(n_cells)  # how far zₜ = 1 raises the direction's score from year t on
    after = np.empty((n_years, n_cells))  # that of the year after t
    for year in np.arange(n_years - 1, -1, -1):
        for cell in range(n_cells):
            own = values[year, cell] * (of_state + (1.0 - of_state) * lift[rate, year, cell])
            after[year, cell] = ahead[cell]
            ahead[cell] = own + memory[year, cell] * ahead[cell]
    with_state = np.empty(n_cells)  # the covariance of the direction's whole score with zₜ
    for cell in range(n_cells):
        with_state[cell] = occupied[0, cell] * (1.0 - occupied[0, cell]) * ahead[cell]
    for year in range(n_years):
        for cell in range(n_cells):
            product[DETECTION, year, cell] = -with_state[cell]
            with_state[cell] *= memory[year, cell]
        for other in range(2):
            sign = 1.0 if other == COLONISATION else -1.0
            is_own = 1.0 if other == predictor else 0.0
            for cell in range(n_cells):
                own = is_own * values[year, cell]
                with_step = surprise[other, year, cell] * (own + sign * after[year, cell])
                through_state = lift[other, year, cell] * product[DETECTION, year, cell]
                product[other, year, cell] = own * expected[other, year, cell] + through_state - with_step
                with_state[cell] += sign * with_step


@kernel
def differentiate_chains(
    initial: F1,
    rates: F3,
    posterior: F3,
    slope: F2,
    predictors: I1,
    directions: F3,
    weight: F1,
    year_scores: Out3,
    direction_scores: Out2,
    between_years: Out2,
    with_years: Out3,
    between_directions: Out3,
) -> None:
    """Give the chains' scores, and add their weighted information, in the years' levels and in some *directions*.

    By Louis's identity the information is its mean were z known, less the covariance of the scores. The caller adds
    the first of those for detection, as only it knows the visits.

    Args:
        initial: ψ for each cell.
        rates: γ and ε, on (rate, year, cell).
        posterior: As `condition` gives it.
        slope: The derivative of the log chance of a year's visits, if the cell is occupied, in the level of detection.
        predictors: The predictor that each direction moves.
        directions: How far each moves it, on (direction, year, cell). One of `DETECTION` gives the move in that log
            chance, and one of `INITIAL` is zero after the first year.
        weight: Each cell's weight.
        year_scores: Filled, on (predictor, year, cell).
        direction_scores: Filled, on (direction, cell).
        between_years: Added to, on (predictor and year, predictor and year).
        with_years: Added to, on (direction, predictor and year, cell).
        between_directions: Added to, on (direction, direction, cell), below the diagonal and on it.
    """
    n_years, n_cells = slope.shape
    occupied = posterior[OCCUPIED]
    lift, surprise, expected, memory = score_moments(rates, posterior, slope, year_scores)
    add_between_years(occupied, lift, surprise, expected, memory, weight, between_years)
    product = np.empty((3, n_years, n_cells))
    for one in range(len(predictors)):
        predictor = predictors[one]
        values = directions[one]
        scores = occupied if predictor >= DETECTION else year_scores[predictor]
        for cell in range(n_cells):
            direction_scores[one, cell] = -initial[cell] * values[0, cell] if predictor == INITIAL else 0.0
        information_times(predictor, values, occupied, lift, surprise, expected, memory, product)
        for year in range(n_years):
            for cell in range(n_cells):
                direction_scores[one, cell] += scores[year, cell] * values[year, cell]
            for rate in range(2):
                for cell in range(n_cells):
                    with_years[one, rate * n_years + year, cell] += weight[cell] * product[rate, year, cell]
            for cell in range(n_cells):
                with_level = slope[year, cell] * product[DETECTION, year, cell]
                with_years[one, DETECTION * n_years + year, cell] += weight[cell] * with_level
        for other in range(one + 1):
            moved = product[min(predictors[other], DETECTION)]
            for year in range(1 if predictors[other] == INITIAL else n_years):
                for cell in range(n_cells):
                    both = directions[other, year, cell] * moved[year, cell]
                    between_directions[one, other, cell] += weight[cell] * both
            if predictor == INITIAL and predictors[other] == INITIAL:
                for cell in range(n_cells):
                    both = values[0, cell] * directions[other, 0, cell]
                    between_directions[one, other, cell] += weight[cell] * both * initial[cell] * (1.0 - initial[cell])
