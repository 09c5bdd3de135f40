"""How much more counts vary than Poisson counts would."""

import numpy as np

from voltine.inference.arrays import Array

_STEADYING = 0.5
"""This is added to each variance in the weights, so that one individual where none was expected does not dominate."""

_MOST_EXCESS = 10.0


def excess_variance(squares: Array, *, poisson: Array, extra: Array) -> float:
    """Estimate c, from 0 up, such that the squared residuals have the means `poisson` + c × `extra`.

    It is a regression of the squares on `extra`, each weighted by the inverse of its own mean.

    >>> mean = np.full(20_000, 30.0)
    >>> counts = np.random.default_rng(1).negative_binomial(4, 4 / 34, len(mean))
    >>> round(excess_variance((counts - mean) ** 2, poisson=mean, extra=mean**2), 2)
    0.25
    """
    if not (extra > 0).any():
        return 0.0
    excess = 0.1
    for _ in range(20):
        weights = extra / (poisson + excess * extra + _STEADYING) ** 2
        excess = float(np.clip(weights @ (squares - poisson) / (weights @ extra), 0, _MOST_EXCESS))
    return excess
