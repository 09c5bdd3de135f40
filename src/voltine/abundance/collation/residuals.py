"""What a collation's counts say of their own variance."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from voltine.inference.arrays import Array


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
        """Each total's variance μ + c μ², with c estimated from what its site's and its year's effects leave over.

        Large colonies vary less, relative to their size, than small ones. They also make most of an index, so each
        total bears on c in proportion to its mean.
        """
        share_of_site = self.fitted / np.bincount(self.site, self.fitted)[self.site]
        share_of_year = self.fitted / np.bincount(self.year, self.fitted)[self.year]
        left_free = ((1 - share_of_site) * (1 - share_of_year)).round(12)
        if not left_free.any():
            return self.fitted
        beyond_poisson = (self.counted - self.fitted) ** 2 - left_free * self.fitted
        weights = 1 / (self.fitted + 1)
        excess = (weights @ beyond_poisson) / (weights @ (left_free * self.fitted**2))
        return self.fitted + max(excess, 0) * self.fitted**2
