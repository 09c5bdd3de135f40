"""What a collation's counts say of their own variance."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from voltine.inference.arrays import Array
from voltine.inference.clumping import excess_variance


@dataclass(frozen=True, kw_only=True)
class Residuals:
    """The counted and the fitted total of each entry that is expected to hold anything."""

    site: Array
    """Each entry's place among the collation's sites."""
    year: Array
    counted: Array
    fitted: Array

    @cached_property
    def variance(self) -> Array:
        """Each total's variance μ + c μ², with c estimated from what its site's and its year's effects leave over."""
        share_of_site = self.fitted / np.bincount(self.site, self.fitted)[self.site]
        share_of_year = self.fitted / np.bincount(self.year, self.fitted)[self.year]
        left_free = ((1 - share_of_site) * (1 - share_of_year)).round(12)
        squares = (self.counted - self.fitted) ** 2
        excess = excess_variance(squares, poisson=left_free * self.fitted, extra=left_free * self.fitted**2)
        return self.fitted + excess * self.fitted**2
