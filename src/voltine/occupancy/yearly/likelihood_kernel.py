"""The kernel of the single-season likelihood. It takes the sites a block at a time, so its arrays stay in the cache."""

import numpy as np

from voltine.inference.arrays import B1, F1, F2, I1, Array, Place1
from voltine.inference.compiled import helper, kernel
from voltine.inference.elementary import dot, logistic

_SITES = 256


@kernel
def derivatives(
    theta: F1, x: F2, v: F2, starts: I1, site: Place1, detected: B1, seen: F1, weights: F1
) -> tuple[float, Array, Array]:
    """`x` and `v` are the columns of logit ψ and logit p. z is the chance that a site is occupied given its history."""
    split, size, most = len(x), len(theta), _SITES
    for first in range(0, len(seen), _SITES):
        most = max(most, starts[min(first + _SITES, len(seen))] - starts[first])
    value, gradient, information = 0.0, np.zeros(size), np.zeros((size, size))
    by_site, by_visit = np.empty((5, _SITES)), np.empty((6, most // 8 * 8 + 8))
    running, by_run = np.zeros((most + 1, 4)), np.empty((len(v) + 4, _SITES))
    missed, expected = by_run[0], by_run[1 : len(v) + 1]
    logit_psi, z, residual, curvature, doubt = by_site[0], by_site[1], by_site[2], by_site[3], by_site[4]
    logit_p, softplus, p, surprise, spread, scratch = (
        by_visit[0],
        by_visit[1],
        by_visit[2],
        by_visit[3],
        by_visit[4],
        by_visit[5],
    )
    for first in range(0, len(seen), _SITES):
        stop = min(first + _SITES, len(seen))
        runs, start, n_sites, n_visits = (
            starts[first : stop + 1],
            starts[first],
            stop - first,
            starts[stop] - starts[first],
        )
        weight, found, own = weights[first:stop], seen[first:stop], site[start : start + n_visits]

        _predict(theta[split:], v, start, logit_p[:n_visits])
        for j in range(n_visits):
            softplus[j], p[j] = logistic(logit_p[j])
        _sum_runs(softplus, p, v, runs, running, by_run)

        _predict(theta[:split], x, first, logit_psi[:n_sites])
        for i in range(n_sites):
            hidden = logit_psi[i] - missed[i]
            (normaliser, psi), (either, unseen) = logistic(logit_psi[i]), logistic(hidden)
            value += weight[i] * ((hidden if found[i] > 0 else either) - normaliser)
            z[i] = 1.0 if found[i] > 0 else unseen
            residual[i], doubt[i] = weight[i] * (z[i] - psi), weight[i] * z[i] * (1.0 - z[i])
            curvature[i] = weight[i] * psi * (1.0 - psi) - doubt[i]

        hits = detected[start : start + n_visits]
        for j in range(n_visits):
            place = np.uint64(own[j] - first)
            surprise[j], spread[j] = weight[place], weight[place] * z[place]
        for j in range(n_visits):
            hit = surprise[j] if hits[j] else 0.0
            value += hit * logit_p[j]
            surprise[j], spread[j] = hit - spread[j] * p[j], spread[j] * p[j] * (1.0 - p[j])

        for row in range(split):
            gradient[row] += dot(residual[:n_sites], x[row, first:])
            _add_row(curvature[:n_sites], x[row, first:], x[: row + 1], first, scratch, information[row])
        undoing = -doubt[:n_sites]
        for row in range(len(v)):
            gradient[split + row] += dot(surprise[:n_visits], v[row, start:])
            _add_row(doubt[:n_sites], expected[row], x, first, scratch, information[split + row])
            _add_row(spread[:n_visits], v[row, start:], v[: row + 1], start, scratch, information[split + row, split:])
            _add_row(undoing, expected[row], expected[: row + 1], 0, scratch, information[split + row, split:])
    for row in range(size):
        for column in range(row):
            information[column, row] = information[row, column]
    return value, gradient, information


@helper
def _predict(coefficients: Array, columns: Array, first: int, out: Array) -> None:
    """Two columns at a time."""
    odd = len(coefficients) % 2
    column, coefficient = columns[0, first:], coefficients[0] * odd
    for j in range(len(out)):
        out[j] = coefficient * column[j]
    for number in range(odd, len(coefficients), 2):
        one, other, a, b = (
            columns[number, first:],
            columns[number + 1, first:],
            coefficients[number],
            coefficients[number + 1],
        )
        for j in range(len(out)):
            out[j] += a * one[j] + b * other[j]


@helper
def _sum_runs(softplus: Array, p: Array, v: Array, starts: Array, running: Array, out: Array) -> None:
    """Each site's Σ softplus, and then its Σ p v for each column. `out` needs three spare rows.

    Running sums spare the processor a mispredicted loop for each site, and four at once keep it busy.
    """
    start, last = starts[0], len(v) - 1
    for row in range(0, len(v) + 1, 4):
        v1, v2, v3, v4 = (
            v[max(row - 1, 0), start:],
            v[min(row, last), start:],
            v[min(row + 1, last), start:],
            v[min(row + 2, last), start:],
        )
        a = b = c = d = 0.0
        for j in range(starts[-1] - start):
            a, b, c, d = (
                a + (p[j] * v1[j] if row else softplus[j]),
                b + p[j] * v2[j],
                c + p[j] * v3[j],
                d + p[j] * v4[j],
            )
            running[j + 1, 0], running[j + 1, 1], running[j + 1, 2], running[j + 1, 3] = a, b, c, d
        for i in range(len(starts) - 1):
            before, after = np.uint64(starts[i] - start), np.uint64(starts[i + 1] - start)
            for k in range(4):
                out[row + k, i] = running[after, k] - running[before, k]


@helper
def _add_row(weight: Array, column: Array, others: Array, first: int, scratch: Array, out: Array) -> None:
    """Add the weighted products of a column with each of the others, which are read from `first` on."""
    for j in range(len(weight)):
        scratch[j] = weight[j] * column[j]
    odd = len(others) % 2
    if odd:
        out[0] += dot(scratch[: len(weight)], others[0, first:])
    for number in range(odd, len(others), 2):
        one, other, a, b = others[number, first:], others[number + 1, first:], 0.0, 0.0
        for j in range(len(weight)):
            a, b = a + scratch[j] * one[j], b + scratch[j] * other[j]
        out[number] += a
        out[number + 1] += b
