"""Poisson, negative binomial and zero-inflated likelihoods with each group's abundance profiled out exactly."""

import numpy as np
from scipy import sparse
from scipy.special import gammaln, xlogy

from voltine.abundance.families.base import CellTerms, Observations
from voltine.abundance.families.poisson import saturated_poisson
from voltine.abundance.families.profile_kernel import profile
from voltine.abundance.families.rows import NEGATIVE_BINOMIAL, POISSON, ZERO_INFLATED
from voltine.inference.arrays import Array
from voltine.inference.newton import Derivatives
from voltine.inference.special import log_rising

_FAMILIES = {
    "poisson": (POISSON, ()),
    "negative_binomial": (NEGATIVE_BINOMIAL, ("log_r",)),
    "zero_inflated": (ZERO_INFLATED, ("logit_psi",)),
}


class Profiled:
    """Every group must have a positive total: the others have N = 0 and a likelihood of one."""

    def __init__(self, family: str, data: Observations) -> None:
        self.code, self.names = _FAMILIES[family]
        self.data, self.width = data, data.n_cells
        self.constant = -data.log_factorials
        if self.code == NEGATIVE_BINOMIAL:
            self.distinct = np.unique(data.count)
            which = np.searchsorted(self.distinct, data.count)
            self.frequency = sparse.csc_array((np.ones(len(which)), which, data.starts))

    def start(self, log_mean: Array) -> Array:
        return np.full((len(log_mean), len(self.names)), 0.5)

    def _profile(self, log_mean: Array, jacobian: Array, extra: Array, weights: Array) -> tuple[Array, ...]:
        data = self.data
        return profile(self.code, data.cell, data.count, data.starts, log_mean, jacobian, extra.sum(axis=1), weights)

    def derivatives(self, log_mean: Array, jacobian: Array, extra: Array, weights: Array) -> tuple[Derivatives, Array]:
        sums, cells, lost, _ = self._profile(log_mean, jacobian, extra, weights)
        if self.code == NEGATIVE_BINOMIAL:
            rising = np.vecdot(log_rising(self.distinct, np.exp(extra[:, 0])), (self.frequency @ weights.T).T)
            sums += rising.T * [1, 1, -1]
        own = slice(2, 2 + len(self.names))
        extra_weight = sums[:, own, None][:, :, : len(self.names)]
        terms = CellTerms(cells[..., 0], cells[..., 1], cells[..., own], sums[:, 1 : own.stop - 1], extra_weight)
        gradient, information = terms.chained(jacobian)
        size = gradient.shape[1]
        return (sums[:, 0] + weights @ self.constant, gradient, information - lost[:, :size, :size]), terms.score

    def abundance(self, log_mean: Array, extra: Array) -> Array:
        everyone = np.ones((len(log_mean), self.data.n_groups))
        return self._profile(log_mean, np.zeros((*log_mean.shape, 0)), extra, everyone)[3]

    def deviance(self, extra: Array, loglik: float) -> float:
        count = self.data.count[self.data.count > 0]
        if self.code == NEGATIVE_BINOMIAL:
            saturated = saturated_negative_binomial(count, np.exp(extra))
        else:
            saturated = saturated_poisson(count) - np.logaddexp(0, -extra).sum()
        return 2 * (float(saturated.sum()) - loglik)


def saturated_negative_binomial(count: Array, size: Array) -> Array:
    """The log-probability of each count when its mean is that count. `size` holds one number."""
    rising = log_rising(count, size)[0, 0]
    return rising + xlogy(count, count) - (count + size) * np.log1p(count / size) - gammaln(count + 1)
