"""The compiled likelihood of which of a cell-year's visits had its detections."""

import numpy as np

from voltine.inference.arrays import F1, F2, I1, I2, Array, Out1, Out2
from voltine.inference.compiled import helper, kernel


@helper
def _spline_at(position: float, splines: Array, weights: Array) -> tuple[int, float, float]:
    """Fill in the four B-splines that are not zero, and return the first's number, their sum and its slope by span."""
    n_spans = len(splines) - 3
    within = min(max(position, 0.0), n_spans - 1e-9) if np.isfinite(position) else 0.0
    first = int(within)
    part = within - first
    rest = 1 - part
    weights[0] = rest**3 / 6
    weights[1] = (4 - 6 * part**2 + 3 * part**3) / 6
    weights[2] = (4 - 6 * rest**2 + 3 * rest**3) / 6
    weights[3] = part**3 / 6
    value = 0.0
    for at in range(4):
        value += weights[at] * splines[first + at]
    slope = rest**2 / 2 * (splines[first + 1] - splines[first])
    slope += (0.5 + part * rest) * (splines[first + 2] - splines[first + 1])
    slope += part**2 / 2 * (splines[first + 3] - splines[first + 2])
    return first, value, slope if within == position else 0.0


@kernel
def shared_out(
    starts: I1,
    found: F1,
    position: F1,
    effort: F2,
    delays: F2,
    raises: F2,
    departure_of: I1,
    slot: I2,
    loading: F2,
    n_splines: int,
    theta: F1,
    gradient: Out1,
    information: Out2,
    scores: Out2,
    own_information: Out2,
) -> float:
    """Return the multinomial log-likelihood, and add up its gradient and its expected information.

    Args:
        starts: Where each cell-year's run of visits begins, followed by the number of visits.
        found: The weight of each visit's detection.
        position: Each visit's time, in spans of the spline from its origin.
        effort: The visits' other columns, on (visit, column).
        delays: By how many spans a unit of each departure delays the curve, on (visit, departure).
        raises: By how much it raises the log curve, likewise.
        departure_of: The departure that each term adds to.
        slot: The coefficient that each term has in each cell-year, on (cell-year, term).
        loading: What that coefficient is multiplied by, likewise.
        n_splines: The number of B-splines.
        theta: The coefficients of the B-splines, then of `effort`, and then of the terms.
        gradient: Is added to.
        information: Is added to, on and below its diagonal.
        scores: Is filled with the derivative in each departure, on (cell-year, departure).
        own_information: Is filled with the information on each departure, likewise.
    """
    n_effort = effort.shape[1]
    n_departures = delays.shape[1]
    n_shared = n_splines + n_effort
    n_local = n_shared + n_departures
    n_entries = 4 + n_effort + n_departures
    longest = np.max(starts[1:] - starts[:-1])
    splines = theta[:n_splines]
    departures = np.empty(n_departures)
    predictor = np.empty(longest)
    rate = np.empty(longest)
    # A visit's derivatives are held as entries, each with its place among the splines, the effort and the departures.
    entry = np.empty((longest, n_entries))
    first_spline = np.empty(longest, np.int64)
    place = np.arange(n_entries) + n_splines - 4
    mean = np.empty(n_local)
    score = np.zeros(n_local)
    local = np.zeros((n_local, n_local))
    loglik = 0.0
    for run in range(len(starts) - 1):
        start = starts[run]
        n_visits = starts[run + 1] - start
        departures[:] = 0
        for term in range(len(departure_of)):
            departures[departure_of[term]] += loading[run, term] * theta[slot[run, term]]

        highest = -np.inf
        for at in range(n_visits):
            visit = start + at
            aligned = position[visit]
            for one in range(n_departures):
                aligned -= departures[one] * delays[visit, one]
            first, value, slope = _spline_at(aligned, splines, entry[at])
            for column in range(n_effort):
                value += theta[n_splines + column] * effort[visit, column]
                entry[at, 4 + column] = effort[visit, column]
            for one in range(n_departures):
                value += departures[one] * raises[visit, one]
                entry[at, 4 + n_effort + one] = raises[visit, one] - slope * delays[visit, one]
            first_spline[at] = first
            predictor[at] = value
            highest = max(highest, value)

        total_rate = 0.0
        total_found = 0.0
        for at in range(n_visits):
            rate[at] = np.exp(predictor[at] - highest)
            total_rate += rate[at]
            total_found += found[start + at]
            loglik += found[start + at] * (predictor[at] - highest)
        loglik -= total_found * np.log(total_rate)

        mean[:] = 0
        for at in range(n_visits):
            share = rate[at] / total_rate
            expected = total_found * share
            for row in range(4):
                place[row] = first_spline[at] + row
            for row in range(n_entries):
                mean[place[row]] += share * entry[at, row]
                score[place[row]] += (found[start + at] - expected) * entry[at, row]
                weighted = expected * entry[at, row]
                for column in range(row + 1):
                    local[place[row], place[column]] += weighted * entry[at, column]
        for row in range(n_local):
            if mean[row] != 0:
                weighted = total_found * mean[row]
                for column in range(row + 1):
                    local[row, column] -= weighted * mean[column]

        # The departures' rows belong to this cell-year alone, so they go to its terms and are cleared.
        for term in range(len(departure_of)):
            row = n_shared + departure_of[term]
            number = slot[run, term]
            gradient[number] += loading[run, term] * score[row]
            for column in range(n_shared):
                information[number, column] += loading[run, term] * local[row, column]
            for other in range(term + 1):
                across = local[row, n_shared + departure_of[other]]
                information[number, slot[run, other]] += loading[run, term] * loading[run, other] * across
        for one in range(n_departures):
            scores[run, one] = score[n_shared + one]
            own_information[run, one] = local[n_shared + one, n_shared + one]
            score[n_shared + one] = 0
            for column in range(n_local):
                local[n_shared + one, column] = 0

    for row in range(n_shared):
        gradient[row] += score[row]
        for column in range(row + 1):
            information[row, column] += local[row, column]
    return loglik
