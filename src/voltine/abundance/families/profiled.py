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

    def start(self, mean: Array) -> Array:
        return np.full((len(mean), len(self.names)), 0.5)

    def _profile(
        self, log_mean: Array, jacobian: Array, extra: Array, weights: Array, first_group: Array
    ) -> tuple[Array, ...]:
        data = self.data
        own = extra.sum(axis=1)
        return profile(self.code, data.cell, data.count, data.starts, log_mean, jacobian, own, weights, first_group)

    def derivatives(self, log_mean: Array, jacobian: Array, extra: Array, weights: Array) -> tuple[Derivatives, Array]:
        found, score = self._terms_in_means(log_mean, jacobian, extra, weights, np.zeros(len(weights), np.int64))
        return self.completed(found, extra, weights), score

    def of_single_groups(
        self, log_mean: Array, jacobian: Array, extra: Array, group: Array, times: Array
    ) -> tuple[Derivatives, Array]:
        """Return `derivatives` for problems that each hold one group, without the terms that `completed` adds."""
        return self._terms_in_means(log_mean, jacobian, extra, times[:, None], group)

    def _terms_in_means(
        self, log_mean: Array, jacobian: Array, extra: Array, weights: Array, first_group: Array
    ) -> tuple[Derivatives, Array]:
        sums, cells, lost, _ = self._profile(log_mean, jacobian, extra, weights, first_group)
        own = slice(2, 2 + len(self.names))
        extra_weight = sums[:, own, None][:, :, : len(self.names)]
        terms = CellTerms(cells[..., 0], cells[..., 1], cells[..., own], sums[:, 1 : own.stop - 1], extra_weight)
        gradient, information = terms.chained(jacobian)
        size = gradient.shape[1]
        return (sums[:, 0], gradient, information - lost[:, :size, :size]), terms.score

    def completed(self, found: Derivatives, theta: Array, weights: Array) -> Derivatives:
        """Add the terms that are free of the means, in place. The rows of `theta` end in the family's parameter."""
        found[0][:] += weights @ self.constant
        if self.code == NEGATIVE_BINOMIAL:
            rising = log_rising(self.distinct, np.exp(theta[:, -1]))
            _add_in_last_parameter(found, np.vecdot(rising, (self.frequency @ weights.T).T))
        return found

    def completed_by_group(self, found: Derivatives, theta: Array) -> Derivatives:
        """Do as `completed` does, where each row is one group and all share one parameter vector."""
        found[0][:] += self.constant
        if self.code == NEGATIVE_BINOMIAL:
            rising = log_rising(self.distinct, np.exp(theta[-1:]))
            _add_in_last_parameter(found, rising[:, 0] @ self.frequency)
        return found

    def abundance(self, log_mean: Array, extra: Array) -> Array:
        everyone = np.ones((len(log_mean), self.data.n_groups))
        no_slopes = np.zeros((*log_mean.shape, 0))
        return self._profile(log_mean, no_slopes, extra, everyone, np.zeros(len(log_mean), np.int64))[3]

    def deviance(self, extra: Array, loglik: float) -> float:
        count = self.data.count[self.data.count > 0]
        if self.code == NEGATIVE_BINOMIAL:
            saturated = saturated_negative_binomial(count, np.exp(extra))
        else:
            saturated = saturated_poisson(count) - np.logaddexp(0, -extra).sum()
        return 2 * (float(saturated.sum()) - loglik)


def _add_in_last_parameter(derivatives: Derivatives, terms: Array) -> None:
    """Add a function of the last parameter alone, whose value and two derivatives are the rows of `terms`."""
    value, gradient, information = derivatives
    value += terms[0]
    gradient[:, -1] += terms[1]
    information[:, -1, -1] -= terms[2]


def saturated_negative_binomial(count: Array, size: Array) -> Array:
    """The log-probability of each count when its mean is that count. `size` holds one number."""
    rising = log_rising(count, size)[0, 0]
    return rising + xlogy(count, count) - (count + size) * np.log1p(count / size) - gammaln(count + 1)
