"""The N-mixture likelihood (Royle 2004), as a sum up to K or in the multivariate form that needs no K.

Both are Σ y logit p + log Σ_n C(n) exp(n w) f(n; m), where f is the abundance distribution and q = Π(1 − p):

- summed: n is the population, C(n) = Π binom(n, y), w = log q and m = λ;
- multivariate: n is the number of different animals seen, so it is at most Σ y. C(n) counts the ways in which
  they can make up the counts, w = log q − log(1 − q) and m = λ(1 − q).
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import expit, gammaln, logsumexp

from voltine.inference.arrays import Array
from voltine.inference.special import negative_binomial_terms


def _log_choose(n: Array, k: Array | int) -> Array:
    return gammaln(n + 1) - gammaln(k + 1) - gammaln(n - k + 1)  # −inf where k exceeds n


def _log_ways(counts: tuple[int, ...]) -> Array:
    """log C(n) of the multivariate form, for n from the largest count to their sum. `counts` is descending."""
    ways = np.array([-gammaln(counts[0] + 1)])  # divided by n!, so that the animals need no labels
    for count in counts[1:]:
        known, new = counts[0] + np.arange(len(ways))[:, None], np.arange(count + 1)
        spread = np.full((len(ways) + count, count + 1), -np.inf)
        spread[known - counts[0] + new, new] = ways[:, None] + _log_choose(known, count - new) - gammaln(new + 1)
        ways = logsumexp(spread, axis=1) if count else ways
    return ways + gammaln(counts[0] + np.arange(len(ways)) + 1)


@dataclass(frozen=True)
class Summands:
    """Every site's values of n and log C(n), in runs."""

    n: Array
    log_ways: Array
    starts: Array
    multivariate: bool

    @classmethod
    def of(cls, count: Array, starts: Array, upper: int | None) -> Self:
        """The summed form up to `upper`, or the multivariate form if that is None."""
        histories = [tuple(sorted(one.tolist(), reverse=True)) for one in np.split(count.astype(int), starts[1:-1])]
        found = {}
        for counts in set(histories):
            n = np.arange(counts[0], (sum(counts) if upper is None else upper) + 1)
            found[counts] = n, _log_ways(counts) if upper is None else sum(_log_choose(n, y) for y in counts)
        n, log_ways = (np.concatenate([found[counts][part] for counts in histories]) for part in (0, 1))
        return cls(
            n.astype(float), log_ways, np.cumsum([0, *(len(found[counts][0]) for counts in histories)]), upper is None
        )


def _abundance_terms(family: str, n: Array, log_mean: Array, extra: Array) -> tuple[Array, Array, Array]:
    """log f(n), with its gradient and Hessian in the log mean and the family's parameter, on (problem, term, …)."""
    if family == "negative_binomial":
        return negative_binomial_terms(n, log_mean, np.exp(extra[:, 0]))
    mean = np.exp(log_mean)
    value, real = n * log_mean - mean - gammaln(n + 1), np.ones(mean.shape)
    gradient, hessian = np.zeros((*mean.shape, 2)), np.zeros((*mean.shape, 2, 2))
    if family == "zero_inflated":  # the parameter is the logit of the share of sites that are empty
        real = np.where(n == 0, expit(-mean - extra), 1)
        value = np.where(n == 0, np.logaddexp(-mean, extra), value) - np.logaddexp(0, extra)
        gradient[..., 1], hessian[..., 1, 1] = expit(-extra) - real, real * (1 - real) - expit(extra) * expit(-extra)
        hessian[..., 0, 1] = hessian[..., 1, 0] = mean * real * (1 - real)
    gradient[..., 0], hessian[..., 0, 0] = n - real * mean, real * mean * ((1 - real) * mean - 1)
    return value, gradient, hessian


@dataclass(frozen=True)
class NMixtureLikelihood:
    """The parameters are the coefficients of log λ, those of logit p, and any of the family's."""

    family: str
    site_columns: Array
    visit_columns: Array
    count: Array
    starts: Array
    terms: Summands

    def __call__(self, theta: Array, rows: Array) -> tuple[Array, Array, Array]:
        x, v, terms = self.site_columns, self.visit_columns, self.terms
        split, end, problems = x.shape[1], x.shape[1] + v.shape[1], len(theta)
        logit_p = theta[:, split:end] @ v.T
        p = expit(logit_p)
        log_q = -np.add.reduceat(np.logaddexp(0, logit_p), self.starts[:-1], axis=1)
        log_q_slope = -np.add.reduceat(p[..., None] * v, self.starts[:-1], axis=1)
        # h = log(1 − q) moves from w to log m in the multivariate form.
        seen = -np.expm1(log_q)
        odds = (1 - seen) / seen
        h, h1, h2 = (np.log(seen), -odds, -odds / seen) if terms.multivariate else (np.zeros(seen.shape),) * 3

        site = np.repeat(np.arange(len(x)), np.diff(terms.starts))
        value, first, second = _abundance_terms(
            self.family, terms.n, (theta[:, :split] @ x.T + h)[:, site], theta[:, end:]
        )
        value += terms.log_ways + terms.n * (log_q - h)[:, site]

        def by_site(values: Array) -> Array:
            return np.add.reduceat(values, terms.starts[:-1], axis=1)

        top = np.maximum.reduceat(value, terms.starts[:-1], axis=1)
        posterior = np.exp(value - top[:, site])
        total = by_site(posterior)
        posterior = (posterior / total[:, site])[..., None]
        # Derivatives in (w, log m, family's parameter) by Louis' identity, and then the chain rule.
        scores = np.concatenate([np.broadcast_to(terms.n[:, None], (*value.shape, 1)), first], axis=2)
        slope = by_site(posterior * scores)
        scores -= slope[:, site]
        bends = scores[..., None] * scores[..., None, :]
        bends[..., 1:, 1:] += second
        chain = np.zeros((problems, len(x), 3, theta.shape[1]))
        chain[:, :, 0, split:end], chain[:, :, 1, split:end] = (
            (1 - h1)[..., None] * log_q_slope,
            h1[..., None] * log_q_slope,
        )
        chain[:, :, 1, :split], chain[:, :, 2, end:] = x, 1
        flat = chain.reshape(problems, -1, theta.shape[1])
        gradient = (slope.reshape(problems, 1, -1) @ flat)[:, 0]
        hessian = flat.mT @ (by_site(posterior[..., None] * bends) @ chain).reshape(flat.shape)
        by_h = slope[..., 1] - slope[..., 0]
        by_log_q = np.repeat(slope[..., 0] + by_h * h1, np.diff(self.starts), axis=1)
        gradient[:, split:end] += self.count @ v
        hessian[:, split:end, split:end] += (log_q_slope.mT * (by_h * h2)[:, None]) @ log_q_slope
        hessian[:, split:end, split:end] -= (v.T * (by_log_q * p * (1 - p))[:, None]) @ v
        return (top + np.log(total)).sum(axis=1) + logit_p @ self.count, gradient, -hessian
