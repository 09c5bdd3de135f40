"""The Poisson likelihood from sufficient statistics, for curves that all sites share.

With N profiled out (N = y / A, the site's total over the visited part of the curve), the counts matter only
through site totals, week totals and the visit mask. A block of replicates is then a few matrix products.
"""

import numpy as np
from scipy.special import gammaln, xlogy

from voltine.abundance.families.base import Observations
from voltine.inference.arrays import F1, F2, F3, Array
from voltine.inference.compiled import kernel
from voltine.inference.newton import Derivatives


def saturated_poisson(count: Array) -> Array:
    """The Poisson log-probability of each count when its mean is that count."""
    return xlogy(count, count) - count - gammaln(count + 1)


class SharedPoisson:
    """Every group must have a positive total."""

    names: tuple[str, ...] = ()

    def __init__(self, data: Observations) -> None:
        shape = (data.n_groups, data.n_cells)
        place = data.group * data.n_cells + data.cell
        self.count = data.count
        self.visits = np.bincount(place, minlength=shape[0] * shape[1]).reshape(shape).astype(float)
        self.visits_by_cell = np.ascontiguousarray(self.visits.T)
        self.counts = np.bincount(place, data.count, shape[0] * shape[1]).reshape(shape)
        self.totals = self.counts.sum(axis=1)
        self.constant = xlogy(self.totals, self.totals) - self.totals - data.log_factorials
        self.width = data.n_groups + data.n_cells

    def start(self, mean: Array) -> Array:
        return np.zeros((len(mean), 0))

    def derivatives(self, log_mean: Array, jacobian: Array, extra: Array, weights: Array) -> tuple[Derivatives, Array]:
        problems, cells, size = jacobian.shape
        mean, observed = np.exp(log_mean), weights @ self.counts
        sums = (_with_slopes(mean, jacobian).reshape(-1, cells) @ self.visits_by_cell).reshape(problems, 1 + size, -1)
        value, abundance, lost = _profile(
            sums, np.log(np.maximum(sums[:, 0], 1e-300)), weights, self.totals, self.constant
        )
        score, gradient, information = _chain(jacobian, observed, mean * (abundance @ self.visits), lost)
        return (value + np.vecdot(observed, log_mean), gradient, information), score

    def abundance(self, log_mean: Array, extra: Array) -> Array:
        return self.totals / (np.exp(log_mean) @ self.visits_by_cell + 1e-300)

    def deviance(self, extra: Array, loglik: float) -> float:
        return 2 * (float(saturated_poisson(self.count[self.count > 0]).sum()) - loglik)


@kernel
def _with_slopes(mean: F2, jacobian: F3) -> Array:
    """The curve and then its derivatives, on (problem, 1 + parameter, cell)."""
    problems, cells, size = jacobian.shape
    out = np.empty((problems, 1 + size, cells))
    for problem in range(problems):
        for c in range(cells):
            out[problem, 0, c] = mean[problem, c]
            for i in range(size):
                out[problem, 1 + i, c] = mean[problem, c] * jacobian[problem, c, i]
    return out


@kernel
def _profile(sums: F3, log_covered: F2, weights: F2, totals: F1, constant: F1) -> tuple[Array, Array, Array]:
    """From A and its derivatives for each group: the groups' part of the log-likelihood, weight × N, and the lower
    triangle of the information that is lost by not knowing N."""
    (problems, groups), size = weights.shape, sums.shape[1] - 1
    value, abundance, lost = np.empty(problems), np.empty((problems, groups)), np.empty((problems, size, size))
    inverse, scaled = np.empty(groups), np.empty(groups)
    for problem in range(problems):
        total, unseen = 0.0, 0.0
        for g in range(groups):
            inverse[g] = 1.0 / (sums[problem, 0, g] + 1e-300)
            abundance[problem, g] = weights[problem, g] * totals[g] * inverse[g]
            total += weights[problem, g] * (constant[g] - totals[g] * log_covered[problem, g])
            unseen += weights[problem, g] * (sums[problem, 0, g] < 1e-290)  # the curve underflowed at every visit
        value[problem] = -np.inf if unseen else total
        for i in range(size):
            for g in range(groups):
                scaled[g] = sums[problem, 1 + i, g] * inverse[g]
            for g in range(groups):  # apart, so that no reordering of the product can overflow
                scaled[g] *= abundance[problem, g]
            for j in range(i + 1):
                product = 0.0
                for g in range(groups):
                    product += scaled[g] * sums[problem, 1 + j, g]
                lost[problem, i, j] = product
    return value, abundance, lost


@kernel
def _chain(jacobian: F3, observed: F2, expected: F2, lost: F3) -> tuple[Array, Array, Array]:
    """The score of each cell, and the gradient and information of the parameters."""
    (problems, cells, size), score = jacobian.shape, observed - expected
    gradient, information = np.empty((problems, size)), np.empty((problems, size, size))
    slopes = np.empty((size, cells))
    for problem in range(problems):
        for i in range(size):
            total = 0.0
            for c in range(cells):
                slopes[i, c] = jacobian[problem, c, i]
                total += score[problem, c] * slopes[i, c]
            gradient[problem, i] = total
            for j in range(i + 1):
                product = 0.0
                for c in range(cells):
                    product += expected[problem, c] * slopes[i, c] * slopes[j, c]
                information[problem, i, j] = information[problem, j, i] = product - lost[problem, i, j]
    return score, gradient, information
