"""The likelihood of counts within site-years within sites, with both of those levels taken out.

A count has the mean exp(α + η), where α is its site's effect and is profiled out. With Y and M a site-year's sums of
the counts and of their means, and s each count's share of M, the log-likelihood is, up to a constant,

    Σ w y log s + Σ [Y log M − (Y + 1/v) log(1 + v M)].

The first part is the multinomial one of how a site-year's individuals fell among its visits. Its weight w is below 1
if they come in clumps. The second is the negative binomial one of the totals, whose variance is M + v M². With w = 1
and a small v, this is the Poisson regression on site.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from voltine.inference.arrays import Array

LEAST_VARIANCE = 1e-12
"""A variance of the site-years that is as good as none."""


@dataclass(frozen=True, kw_only=True)
class NestedCounts:
    """Counts with their *entries*, which are site-years, and the entries' sites. Every site has a positive count."""

    count: Array
    entry: Array
    """Each count's entry, numbered from 0."""
    site: Array
    """Each entry's site, numbered from 0."""

    @cached_property
    def totals(self) -> Array:
        """The sum of each entry's counts."""
        return self.by_entry(self.count)

    @property
    def n_sites(self) -> int:
        return int(self.site.max()) + 1

    def by_entry(self, values: Array) -> Array:
        """Sum the values of the counts within each entry."""
        return np.bincount(self.entry, values, len(self.site))

    def by_site(self, values: Array) -> Array:
        """Sum the values of the entries within each site."""
        return np.bincount(self.site, values, self.n_sites)


@dataclass(frozen=True, kw_only=True)
class Clumping:
    """How far the counts are from Poisson ones."""

    variance: float
    """The v of the entries' totals."""
    weights: Array
    """The w of each entry: the share of a multinomial count's information that its counts carry."""


class NestedFit:
    """The sites' effects under one linear predictor η, with the log-likelihood there and its derivatives."""

    def __init__(self, counts: NestedCounts, clumping: Clumping, predictor: Array) -> None:
        self._counts = counts
        self._variance = clumping.variance
        self._weights = clumping.weights
        exposure = counts.by_entry(np.exp(predictor))
        self._log_shares = predictor - np.log(exposure)[counts.entry]
        self.shares = np.exp(self._log_shares)
        """Each count's share of what its entry is expected to hold."""
        self.means = np.exp(self._best_site_effects(exposure))[counts.site] * exposure
        """Each entry's expected total."""

    def _best_site_effects(self, exposure: Array) -> Array:
        """Solve Σ (Y − M) / (1 + v M) = 0 at each site by Newton's method, from the Poisson solution."""
        counts = self._counts
        effects = np.log(counts.by_site(counts.totals) / counts.by_site(exposure))
        for _ in range(100):
            means = np.exp(effects)[counts.site] * exposure
            step = counts.by_site(self._score_of_totals(means)) / counts.by_site(self._information_of_totals(means))
            effects += np.clip(step, -1, 1)
            if not (np.abs(step) > 1e-6).any():
                break
        return effects

    def _score_of_totals(self, means: Array) -> Array:
        """Return the derivative of each total's log-likelihood in log M."""
        return (self._counts.totals - means) / (1 + self._variance * means)

    def _information_of_totals(self, means: Array) -> Array:
        """Return minus its second derivative."""
        return means * (1 + self._variance * self._counts.totals) / (1 + self._variance * means) ** 2

    @property
    def loglik(self) -> float:
        """The log-likelihood, up to a constant."""
        counts = self._counts
        of_shares = self._weights @ counts.by_entry(counts.count * self._log_shares)
        of_means = counts.totals @ np.log(self.means)
        of_variance = (counts.totals + 1 / self._variance) @ np.log1p(self._variance * self.means)
        return float(of_shares + of_means - of_variance)

    @cached_property
    def _shared_out(self) -> Array:
        """What each entry takes off its counts' scores, in proportion to their shares."""
        return self._weights * self._counts.totals - self._score_of_totals(self.means)

    @cached_property
    def _scores(self) -> Array:
        """The derivative of the log-likelihood in each count's η."""
        entry = self._counts.entry
        return self._weights[entry] * self._counts.count - self._shared_out[entry] * self.shares

    def gradient(self, columns: sparse.csr_array) -> Array:
        """Return the gradient in the coefficients, given the derivatives of η on (count, coefficient)."""
        return self._scores @ columns

    def site_scores(self, columns: sparse.csr_array) -> Array:
        """Return each site's part of the gradient, on (site, coefficient)."""
        site_of_count = self._counts.site[self._counts.entry]
        return (_summing(site_of_count, self._scores) @ columns).toarray()

    def information(self, columns: sparse.csr_array) -> Array:
        """Return minus the Hessian, as if η were linear in the coefficients, less any entry's upward curvature."""
        counts = self._counts
        of_shares = np.maximum(self._shared_out, 0)
        of_totals = self._information_of_totals(self.means)
        entry_means = _summing(counts.entry, self.shares) @ columns
        site_sums = _summing(counts.site, of_totals) @ entry_means
        by_count = _weighted_square(columns, of_shares[counts.entry] * self.shares)
        by_entry = _weighted_square(entry_means, of_totals - of_shares)
        lost_to_sites = _weighted_square(site_sums, 1 / counts.by_site(of_totals))
        return by_count + by_entry - lost_to_sites


def _summing(group: Array, weights: Array) -> sparse.csr_array:
    """Return the matrix that sums weighted rows within their groups."""
    return sparse.csr_array((weights, (group, np.arange(len(group)))))


def _weighted_square(columns: sparse.csr_array, weights: Array) -> Array:
    return (columns.T @ (sparse.diags_array(weights) @ columns)).toarray()
