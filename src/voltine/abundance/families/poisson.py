"""The Poisson likelihood from sufficient statistics, for curves that all sites share.

With N profiled out (N = y / A, the site's total over the visited part of the curve), the counts matter only
through site totals, week totals and the visit mask. A block of replicates is then a few matrix products.
"""

import numpy as np
from scipy.special import gammaln, xlogy

from voltine.abundance.families.base import Observations
from voltine.inference.arrays import Array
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
        self.constant = xlogy(self.totals, self.totals) - self.totals - data.sums(gammaln(data.count + 1))
        self.width = data.n_groups + data.n_cells

    def start(self, log_mean: Array) -> Array:
        return np.zeros((len(log_mean), 0))

    def derivatives(self, log_mean: Array, jacobian: Array, extra: Array, weights: Array) -> tuple[Derivatives, Array]:
        problems, cells, size = jacobian.shape
        mean, by_parameter = np.exp(log_mean), jacobian.mT
        covered = mean @ self.visits_by_cell + 1e-300
        totals, observed = weights * self.totals, weights @ self.counts
        value: Array = np.vecdot(observed, log_mean) - np.vecdot(totals, np.log(covered)) + weights @ self.constant
        if covered.min() < 1e-290:  # the curve has underflowed at all of some site's visits
            value[np.vecdot(totals, covered < 1e-290) > 0] = -np.inf
        abundance = totals / covered
        expected = mean * (abundance @ self.visits)
        score = observed - expected
        slopes = ((by_parameter * mean[:, None]).reshape(-1, cells) @ self.visits_by_cell).reshape(problems, size, -1)
        slopes *= (np.sqrt(totals) / covered)[:, None]
        information = (by_parameter * expected[:, None]) @ jacobian - np.vecdot(slopes[:, :, None], slopes[:, None])
        return (value, (score[:, None] @ jacobian)[:, 0], information), score

    def abundance(self, log_mean: Array, extra: Array) -> Array:
        return self.totals / (np.exp(log_mean) @ self.visits_by_cell + 1e-300)

    def deviance(self, extra: Array, loglik: float) -> float:
        return 2 * (float(saturated_poisson(self.count).sum()) - loglik)
