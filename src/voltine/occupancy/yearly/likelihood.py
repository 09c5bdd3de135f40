"""The single-season occupancy likelihood (MacKenzie et al. 2002) on ragged visits, with exact derivatives.

A site contributes ψ Π p^y (1 − p)^(1 − y), plus 1 − ψ if the species was never detected there.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from voltine.inference.arrays import F1, F2, I1, Array, weighted_square
from voltine.inference.compiled import kernel


@dataclass(frozen=True)
class OccupancyLikelihood:
    """Design matrices are transposed, (column, site) and (column, visit), so that their long axis is contiguous."""

    psi_columns: Array
    p_columns: Array
    starts: Array
    detected: Array

    @cached_property
    def _hits(self) -> Array:
        return np.flatnonzero(self.detected > 0)

    @cached_property
    def _site_seen(self) -> Array:
        return np.repeat(np.arange(len(self.starts) - 1), np.diff(self.starts))[self._hits]

    @cached_property
    def _detected_sums(self) -> Array:
        """Σ y v at each site, through which the detections enter the likelihood linearly."""
        return np.array([np.bincount(self._site_seen, column[self._hits], len(self.seen)) for column in self.p_columns])

    @cached_property
    def seen(self) -> Array:
        """Whether each site had a detection."""
        return np.minimum(np.bincount(self._site_seen, minlength=len(self.starts) - 1), 1.0)

    def _terms(self, theta: Array, weights: Array) -> tuple[Array, ...]:
        split = len(self.psi_columns)
        logit_psi, logit_p = theta[:split] @ self.psi_columns, theta[split:] @ self.p_columns
        odds_psi, odds_p = np.exp(logit_psi), np.exp(logit_p)  # an overflow gives NaN, which the solver rejects
        return logit_psi, *_sites(odds_psi, odds_p, self.p_columns, self.starts, self.seen, weights)

    def __call__(self, theta: Array, weights: Array) -> tuple[float, Array, Array]:
        """The log-likelihood with each site counted `weights` times, its gradient and its information."""
        split, x, v = len(self.psi_columns), self.psi_columns, self.p_columns
        logit_psi, (likelihood, rescaled, residual, site_weight, doubt, occupied), expected, visit_weight = self._terms(
            theta, weights
        )
        detected = self._detected_sums @ weights
        value = weights @ (np.log(likelihood) + rescaled + self.seen * logit_psi) + detected @ theta[split:]
        gradient = np.concatenate([x @ residual, detected - expected @ occupied])
        doubted = expected * doubt
        information = np.empty((len(theta), len(theta)))
        information[:split, :split] = weighted_square(x, site_weight)
        information[split:, :split] = doubted @ x.T
        information[:split, split:] = information[split:, :split].T
        information[split:, split:] = weighted_square(v, visit_weight) - doubted @ expected.T
        return float(value), gradient, information

    def chance_seen(self, theta: Array) -> Array:
        """Each site's probability of at least one detection."""
        split = len(self.psi_columns)
        missed = -np.add.reduceat(np.logaddexp(0, theta[split:] @ self.p_columns), self.starts[:-1])
        return np.exp(-np.logaddexp(0, -theta[:split] @ self.psi_columns)) * -np.expm1(missed)


@kernel
def _sites(odds_psi: F1, odds_p: F1, columns: F2, starts: I1, seen: F1, weights: F1) -> tuple[Array, Array, Array]:
    """Per site: the likelihood (without the odds of what was observed) and a log offset to it, then, times the
    site's weight, the score and information of logit ψ, z(1 − z), and z, the chance that it is occupied given
    its history. Also Σ p v per site, and the information of logit p per visit."""
    sites, expected = np.empty((6, len(seen))), np.empty((len(columns), len(seen)))
    chance, visit_weight = np.empty(len(odds_p)), np.empty(len(odds_p))
    for j in range(len(chance)):
        chance[j] = odds_p[j] / (1.0 + odds_p[j])
    for site in range(len(seen)):
        first, last = np.uint64(starts[site]), np.uint64(starts[site + 1])
        inverse, offset = 1.0, 0.0  # 1 / Π(1 − p), so that a site needs one logarithm and not one per visit
        for j in range(first, last):
            inverse *= 1.0 + odds_p[j]
            if inverse > 1e100:
                inverse, offset = 1.0, offset - math.log(inverse)
        absent = 1.0 / (1.0 + odds_psi[site])
        if seen[site]:
            occupied, likelihood = 1.0, absent / inverse
        else:
            hidden = odds_psi[site] / inverse * (math.exp(offset) if offset else 1.0)
            occupied, likelihood, offset = hidden / (1.0 + hidden), absent * (1.0 + hidden), 0.0
        weight, psi, doubt = weights[site], odds_psi[site] * absent, occupied * (1.0 - occupied)
        sites[0, site], sites[1, site], sites[2, site] = likelihood, offset, weight * (occupied - psi)
        sites[3, site], sites[4, site], sites[5, site] = (
            weight * (psi * absent - doubt),
            weight * doubt,
            weight * occupied,
        )
        for j in range(first, last):
            visit_weight[j] = weight * occupied * chance[j] * (1.0 - chance[j])
    running = np.zeros(len(chance) + 1)  # running sums spare the processor a mispredicted loop per site and column
    for column in range(len(columns)):
        total = 0.0
        for j in range(len(chance)):
            total += chance[j] * columns[column, j]
            running[j + 1] = total
        for site in range(len(seen)):
            expected[column, site] = running[np.uint64(starts[site + 1])] - running[np.uint64(starts[site])]
    return sites, expected, visit_weight
