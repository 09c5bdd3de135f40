"""Each family's derivatives for one count y with mean m, in log m and in the family's own parameter.

That parameter is log r for the negative binomial (variance m + m²/r), and logit ψ for the zero-inflated
Poisson (a count is a structural zero with probability 1 − ψ). `own` is r or ψ.
"""

import math

from voltine.inference.compiled import helper
from voltine.inference.elementary import decay, log_one_plus

POISSON, NEGATIVE_BINOMIAL, ZERO_INFLATED = range(3)


@helper
def natural(family: int, extra: float) -> float:
    """r or ψ from its link scale."""
    return 1.0 / (1.0 + math.exp(-extra)) if family == ZERO_INFLATED else math.exp(extra)


@helper
def score_and_weight(family: int, y: float, mean: float, own: float) -> tuple[float, float]:
    """The first derivative in log m, and minus the second."""
    if family == NEGATIVE_BINOMIAL:
        inverse = 1.0 / (own + mean)
        return (y - mean) * own * inverse, (mean * inverse) * (own + y) * (own * inverse)
    if family == ZERO_INFLATED:  # without a branch, which the processor could not foresee
        exposed = own * decay(mean)
        real = 1.0 if y > 0 else exposed / (1.0 - own + exposed)
        return y - real * mean, real * mean * (1.0 - (1.0 - real) * mean)
    return y - mean, mean


@helper
def value_and_extras(family: int, y: float, mean: float, own: float) -> tuple[float, float, float, float]:
    """The log-probability without y log m and the terms free of m; its first derivative in the family's
    parameter; and minus its second derivatives in that parameter, and in that parameter and log m."""
    if family == NEGATIVE_BINOMIAL:
        log_term = log_one_plus(mean / own)
        inverse = 1.0 / (own + mean)
        rest, part = own * inverse, mean * inverse
        return (
            -(y + own) * log_term,
            (y + own) * part - own * log_term,
            own * (log_term - 2.0 * part) + (y + own) * part * rest,
            (mean - y) * part * rest,
        )
    if family == ZERO_INFLATED:
        exposed = own * decay(mean)
        chance = own if y > 0 else 1.0 - own + exposed
        real = 1.0 if y > 0 else exposed / chance
        doubt, log_chance = real * (1.0 - real), -log_one_plus((1.0 - chance) / chance)
        return log_chance - (mean if y > 0 else 0.0), real - own, own * (1.0 - own) - doubt, mean * doubt
    return -mean, 0.0, 0.0, 0.0
