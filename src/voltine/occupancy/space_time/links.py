"""How a visit's linear predictor η gives its chance p of finding a species that is there."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.special import expit, logit

from voltine.inference.arrays import Array

LinkName = Literal["logit", "cloglog"]

_LARGEST_LOG_RATE = 25.0
"""A miss is impossible long before this, and sums of larger rates would lose the small ones."""


@dataclass(frozen=True)
class Misses:
    """The log chance that each visit misses the species, and its first two derivatives in η with their signs turned."""

    log_chance: Array
    effort: Array
    bend: Array

    def __getitem__(self, visits: Array) -> "Misses":
        return Misses(self.log_chance[visits], self.effort[visits], self.bend[visits])


def misses(link: LinkName, predictor: Array) -> Misses:
    """Return the chances of missing. Under `cloglog` the species is met at the rate exp(η), and 1 − p = exp(−rate).

    >>> misses("logit", np.zeros(1)).effort, misses("cloglog", np.zeros(1)).log_chance
    (array([0.5]), array([-1.]))
    """
    if link == "cloglog":
        rate = np.exp(np.minimum(predictor, _LARGEST_LOG_RATE))
        return Misses(log_chance=-rate, effort=rate, bend=rate)
    p = expit(predictor)
    return Misses(log_chance=-np.logaddexp(0, predictor), effort=p, bend=p * expit(-predictor))


def predictor_of(link: LinkName, p: float) -> float:
    """Return the η that gives this chance of detection."""
    return float(np.log(-np.log1p(-p)) if link == "cloglog" else logit(p))
