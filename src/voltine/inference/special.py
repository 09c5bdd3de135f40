"""The negative binomial log-probability and its derivatives, accurate all the way to the Poisson limit."""

import numpy as np
from scipy.special import gammaln

from voltine.inference.arrays import Array

_SUMMED = 400


def log_rising(counts: Array, size: Array) -> Array:
    """log Γ(y + r) − log Γ(r) − y log r, and its first two derivatives in log r, as (3, size, count).

    A difference of gamma functions loses every digit as r grows, so the first terms are summed
    directly and the rest come from Stirling's series.
    """
    counts = counts.astype(np.int64)
    r = size[:, None]
    ratio = np.arange(min(counts.max(initial=0), _SUMMED)) / r
    share = ratio / (1 + ratio)
    sums = np.zeros((3, len(size), ratio.shape[1] + 1))
    np.cumsum([np.log1p(ratio), -share, share * (1 - share)], axis=2, out=sums[:, :, 1:])
    result = sums[:, :, np.minimum(counts, _SUMMED)]
    large = counts > _SUMMED
    if large.any():
        result[:, :, large] += _stirling(counts[large], r) - _stirling(np.array([_SUMMED]), r)
    return result


def _stirling(k: Array, r: Array) -> Array:
    """log Γ(r + k) − k log r, less the terms in r alone, and its derivatives in log r. k must be large."""
    z, growth = r + k, np.log1p(k / r)
    small = r / z / (12 * z)
    value = (z - 0.5) * growth - k + 1 / (12 * z)
    return np.array(
        [value, r * growth - k + k / (2 * z) - small, r * growth - k * r / z * (1 + 0.5 / z) + small * (2 * r / z - 1)]
    )


def negative_binomial_terms(count: Array, log_mean: Array, size: Array) -> tuple[Array, Array, Array]:
    """The log-probability, and its derivatives in the log mean and log size, which take the last axes.

    `log_mean` is on (problem, count, …), with a `size` for each problem.
    """
    rising, spare = log_rising(count, size), (1,) * (log_mean.ndim - 2)
    count, size, rising = count.reshape(-1, *spare), size.reshape(-1, 1, *spare), rising.reshape(*rising.shape, *spare)
    ratio = np.exp(log_mean) / size
    log_term, rest = np.log1p(ratio), 1 / (1 + ratio)
    part, both = ratio * rest, count + size
    score = count - both * part
    gradient = np.stack([score, both * part - size * log_term + rising[1]], axis=-1)
    hessian = np.empty((*score.shape, 2, 2))
    hessian[..., 0, 0] = -both * part * rest
    hessian[..., 0, 1] = hessian[..., 1, 0] = score * part
    hessian[..., 1, 1] = size * (2 * part - log_term) - both * part * rest + rising[2]
    return count * log_mean - both * log_term + (rising[0] - gammaln(count + 1)), gradient, hessian
