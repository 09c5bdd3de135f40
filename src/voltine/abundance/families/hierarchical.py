"""Site abundance as a gamma random effect (thesis, section 5.4).

As published, the effect is integrated out of each count separately, so visits to a site are independent.
The parameters are the gamma's log mean (shape / rate) and log shape, then log r for the negative binomial.
"""

import numpy as np
from scipy import sparse
from scipy.special import digamma, gammaln, polygamma

from voltine.abundance.families.base import CellTerms, Observations
from voltine.abundance.families.profiled import saturated_negative_binomial
from voltine.inference.arrays import Array
from voltine.inference.newton import Derivatives
from voltine.inference.special import negative_binomial_terms

_STEPS = np.linspace(-6.5, 4.5, 111)


class PoissonGamma:
    """Each count is negative binomial, with the gamma's shape as its size."""

    names: tuple[str, ...] = ("log_mean", "log_shape")
    nodes = 1

    def __init__(self, data: Observations) -> None:
        # Counts that share a cell and a value share a probability, so each such pair is evaluated once.
        pairs, which = np.unique(np.column_stack([data.cell, data.count]), axis=0, return_inverse=True)
        self.data, self.cell, self.count = data, pairs[:, 0].astype(int), pairs[:, 1]
        self.frequency = sparse.csr_array((np.ones(len(which)), (which, data.group)))
        places = (self.cell, np.arange(len(pairs)))
        self.into_cells = sparse.csr_array((np.ones(len(pairs)), places), shape=(data.n_cells, len(pairs)))
        self.width = data.n_cells + len(pairs) * self.nodes

    def start(self, mean: Array) -> Array:
        level = np.log(self.data.count.sum() / mean[:, self.data.cell].sum(axis=1))
        return np.column_stack([level, *(np.full(len(level), value) for value in (-0.5, 1.5)[: len(self.names) - 1])])

    def rows(self, count: Array, log_mean: Array, extra: Array) -> tuple[Array, Array, Array]:
        """Each count's log-probability, with its gradient and Hessian in the parameters (on the last axes)."""
        return negative_binomial_terms(count, log_mean + extra[:, :1], np.exp(extra[:, 1]))

    def derivatives(self, log_mean: Array, jacobian: Array, extra: Array, weights: Array) -> tuple[Derivatives, Array]:
        times = (self.frequency @ weights.T).T
        value, gradient, hessian = self.rows(self.count, log_mean[:, self.cell], extra)
        gradient, hessian = gradient * times[..., None], -hessian * times[..., None, None]
        cells = np.array([self.into_cells @ part for part in np.concatenate([gradient[..., :1], hessian[:, :, 0]], 2)])
        terms = CellTerms(cells[..., 0], cells[..., 1], cells[..., 1:], gradient.sum(axis=1), hessian.sum(axis=1))
        return (np.vecdot(times, value), *terms.chained(jacobian)), terms.score

    def abundance(self, log_mean: Array, extra: Array) -> Array:
        shape, rate = np.exp(extra[:, 1:2]), np.exp(extra[:, 1:2] - extra[:, :1])
        return (self.data.sums(self.data.count) + shape) / (self.data.sums(np.exp(log_mean)[:, self.data.cell]) + rate)

    def deviance(self, extra: Array, loglik: float) -> float:
        return 2 * (float(saturated_negative_binomial(self.data.count, np.exp(extra[1:2])).sum()) - loglik)


class NegativeBinomialGamma(PoissonGamma):
    """The integral over log N is a trapezoid rule after a sinh transform about the integrand's mode.

    A count is Poisson with a mean that is the product of two gammas, so `shape` and `r` can be swapped.
    The integral is taken over the one with the larger value, whose density is the narrower.
    """

    names: tuple[str, ...] = ("log_mean", "log_shape", "log_r")
    nodes = len(_STEPS)

    def rows(self, count: Array, log_mean: Array, extra: Array) -> tuple[Array, Array, Array]:
        swapped = extra[:, 1] > extra[:, 2]
        size, shape = np.exp(np.sort(extra[:, 1:], axis=1)).T[:, :, None, None]
        y, centre = count[:, None], (log_mean + extra[:, :1])[..., None]
        ratio = np.exp(centre) / size
        linear = shape + ratio * (size - shape)
        root = np.sqrt(linear**2 + 4 * shape * ratio * (y + shape))
        mode = np.where(linear > 0, 2 * (y + shape) / (root + linear), (root - linear) / (2 * shape * ratio))
        width = ((y + size) * ratio * mode / (1 + ratio * mode) ** 2 + shape * mode) ** -0.5
        effect = np.minimum(np.log(mode) + width * np.sinh(_STEPS), 50)
        value, first, second = negative_binomial_terms(count, centre + effect, size.ravel())
        fall = effect - np.expm1(effect)
        level, slope, bend = _gamma_constant(shape)
        value += shape * fall + level + np.log(width * np.cosh(_STEPS) * (_STEPS[1] - _STEPS[0]))
        top = value.max(axis=-1, keepdims=True)
        posterior = np.exp(value - top)
        total = posterior.sum(axis=-1, keepdims=True)
        posterior /= total
        # Louis' identity: the Hessian is the posterior mean of the nodes' Hessians plus the variance of their scores.
        scores = np.concatenate([first, (shape * fall + slope)[..., None]], axis=-1)
        gradient = (posterior[..., None, :] @ scores)[..., 0, :]
        scores -= gradient[..., None, :]
        hessian = (scores.mT * posterior[..., None, :]) @ scores
        hessian[..., :2, :2] += np.einsum("rcn,rcnij->rcij", posterior, second)
        hessian[..., 2, 2] += np.vecdot(posterior, shape * fall + bend)
        gradient[swapped] = gradient[swapped][..., [0, 2, 1]]
        hessian[swapped] = hessian[swapped][..., [0, 2, 1]][..., [0, 2, 1], :]
        return (top + np.log(total))[..., 0], gradient, hessian

    def deviance(self, extra: Array, loglik: float) -> float:
        count = self.data.count[self.data.count > 0]
        distinct, times = np.unique(count, return_counts=True)
        return 2 * (float(self.rows(distinct, np.log(distinct)[None] - extra[0], extra[None])[0][0] @ times) - loglik)


def _gamma_constant(shape: Array) -> tuple[Array, Array, Array]:
    """k log k − k − log Γ(k) and its derivatives in log k, by Stirling's series where k is large."""
    large, log_shape = shape > 1e3, np.log(shape)
    slope = np.where(large, 0.5 + 1 / (12 * shape), shape * (log_shape - digamma(shape)))
    return (
        np.where(
            large, 0.5 * (log_shape - np.log(2 * np.pi)) - 1 / (12 * shape), shape * (log_shape - 1) - gammaln(shape)
        ),
        slope,
        np.where(large, -1 / (12 * shape), slope + shape - shape**2 * polygamma(1, shape)),
    )
