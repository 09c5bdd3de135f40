"""The single-season occupancy likelihood (MacKenzie et al. 2002) on ragged visits, with exact derivatives.

A site contributes ψ Π p^y (1 − p)^(1 − y), plus 1 − ψ if the species was never detected there.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from voltine.inference.arrays import Array
from voltine.occupancy.yearly.likelihood_kernel import derivatives


@dataclass(frozen=True)
class OccupancyLikelihood:
    """Design matrices are transposed, (column, site) and (column, visit), so that their long axis is contiguous."""

    psi_columns: Array
    p_columns: Array
    starts: Array
    detected: Array

    @cached_property
    def _site(self) -> Array:
        """Of each visit."""
        return np.repeat(np.arange(len(self.starts) - 1, dtype=np.uint32), np.diff(self.starts))

    @cached_property
    def found(self) -> Array:
        """Whether each visit had a detection."""
        return self.detected > 0

    @cached_property
    def seen(self) -> Array:
        """Whether each site had a detection."""
        seen = np.zeros(len(self.starts) - 1)
        seen[self._site.compress(self.found)] = 1
        return seen

    def __call__(self, theta: Array, weights: Array) -> tuple[float, Array, Array]:
        """The log-likelihood with each site counted `weights` times, its gradient and its information."""
        return derivatives(
            theta, self.psi_columns, self.p_columns, self.starts, self._site, self.found, self.seen, weights
        )

    def chance_seen(self, theta: Array) -> Array:
        """Each site's probability of at least one detection."""
        split = len(self.psi_columns)
        missed = -np.add.reduceat(np.logaddexp(0, theta[split:] @ self.p_columns), self.starts[:-1])
        return np.exp(-np.logaddexp(0, -theta[:split] @ self.psi_columns)) * -np.expm1(missed)
