"""The likelihood of counts within site-years within sites, with both of those levels taken out.

A count has the mean exp(α + η) × g. Here α is its site's effect, which is profiled out, and g is its site-year's luck,
which is gamma with mean 1 and variance v and is integrated out. With Y and M a site-year's sums of the counts and of
exp(α + η), the log-likelihood is, up to a constant,

    Σ y η + Σ [Y α − (Y + 1/v) log(1 + v M)].

A small v gives the Poisson regression on site. A large one compares only the visits of one site and year.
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
    """The variance v of the site-years."""
    weights: Array
    """The share of a Poisson count's information that each entry's counts carry."""


class NestedFit:
    """The sites' effects under one linear predictor η, with the log-likelihood there and its derivatives."""

    def __init__(self, counts: NestedCounts, clumping: Clumping, predictor: Array) -> None:
        self._counts = counts
        self._variance = clumping.variance
        self._weights = clumping.weights
        self._totals = clumping.weights * counts.totals
        self._weighted_count = clumping.weights[counts.entry] * counts.count
        self._predictor = predictor
        rate = np.exp(predictor)
        exposure = counts.by_entry(rate)
        self.shares = rate / exposure[counts.entry]
        """Each count's share of what its entry is expected to hold."""
        self._site_effects = self._best_site_effects(clumping.weights * exposure)
        self.means = np.exp(self._site_effects)[counts.site] * exposure
        """Each entry's expected total, before its own luck is known."""
        self._damping = 1 / (1 + self._variance * self._weights * self.means)
        fitted_totals = self._weights * self.means * self._damping * (1 + self._variance * self._totals)
        self._fitted_totals = fitted_totals
        self._fitted = fitted_totals[counts.entry] * self.shares

    def _best_site_effects(self, exposure: Array) -> Array:
        """Solve Σ (Y − M) / (1 + v M) = 0 at each site by Newton's method, from the Poisson solution."""
        counts = self._counts
        effects = np.log(counts.by_site(self._totals) / counts.by_site(exposure))
        for _ in range(100):
            means = np.exp(effects)[counts.site] * exposure
            damping = 1 / (1 + self._variance * means)
            score = counts.by_site((self._totals - means) * damping)
            information = counts.by_site((1 + self._variance * self._totals) * means * damping**2)
            step = np.clip(score / information, -1, 1)
            effects += step
            if not (np.abs(step) > 1e-6).any():
                break
        return effects

    @property
    def loglik(self) -> float:
        """The log-likelihood, up to a constant."""
        of_sites = self._totals @ self._site_effects[self._counts.site]
        of_luck = (self._totals + 1 / self._variance) @ np.log1p(self._variance * self._weights * self.means)
        return float(self._weighted_count @ self._predictor + of_sites - of_luck)

    def gradient(self, columns: sparse.csr_array) -> Array:
        """Return the gradient in the coefficients, given the derivatives of η on (count, coefficient)."""
        return (self._weighted_count - self._fitted) @ columns

    def site_scores(self, columns: sparse.csr_array) -> Array:
        """Return each site's part of the gradient, on (site, coefficient)."""
        site_of_count = self._counts.site[self._counts.entry]
        return (_summing(site_of_count, self._weighted_count - self._fitted) @ columns).toarray()

    def information(self, columns: sparse.csr_array) -> Array:
        """Return minus the Hessian, as if η were linear in the coefficients."""
        counts = self._counts
        of_entries = _summing(counts.entry, self._fitted) @ columns
        of_sites = _summing(counts.site, self._damping) @ of_entries
        known_levels = _weighted_square(columns, self._fitted)
        lost_to_luck = _weighted_square(of_entries, self._variance / (1 + self._variance * self._totals))
        lost_to_sites = _weighted_square(of_sites, 1 / counts.by_site(self._fitted_totals * self._damping))
        return known_levels - lost_to_luck - lost_to_sites


def _summing(group: Array, weights: Array) -> sparse.csr_array:
    """Return the matrix that sums weighted rows within their groups."""
    return sparse.csr_array((weights, (group, np.arange(len(group)))))


def _weighted_square(columns: sparse.csr_array, weights: Array) -> Array:
    return (columns.T @ (sparse.diags_array(weights) @ columns)).toarray()
