"""Moment estimates, and the two diagnostics for infinite abundance (thesis, section 3.6)."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from voltine.inference.arrays import Array


@dataclass(frozen=True)
class Moments:
    """The mean count, the mean square, and the mean product over pairs of visits to one site."""

    mean: float
    square: float
    product: float

    @classmethod
    def of(cls, count: Array, starts: Array) -> Self:
        totals, visits = np.add.reduceat(count, starts[:-1]), np.diff(starts)
        pairs = visits @ (visits - 1)
        return cls(
            count.mean(), count @ count / len(count), (totals @ totals - count @ count) / pairs if pairs else np.nan
        )

    @property
    def covariance(self) -> float:
        """If this is not positive, the Poisson model without covariates has an infinite estimate."""
        return round(self.product - self.mean**2, 12)

    @property
    def second(self) -> float:
        """If this is not positive, a mixed Poisson model's moment estimate is infinite."""
        return round(self.mean - self.square + self.product, 12)

    def detection(self, family: str) -> float:
        """The moment estimate of p, which may fall outside 0 to 1. That of λ is `mean` / p."""
        return (self.covariance if family == "poisson" else self.second) / self.mean if self.mean else np.nan
