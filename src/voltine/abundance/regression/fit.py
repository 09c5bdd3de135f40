"""Fit a penalised regression of counts on site, year and some terms, and resample its sites."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import sparse

from voltine.abundance.regression.likelihood import LEAST_VARIANCE, Clumping, NestedCounts, NestedFit
from voltine.inference.arrays import Array, blocks
from voltine.inference.clumping import excess_variance
from voltine.inference.smooths.laplace import SmoothFit, fit_smooths
from voltine.inference.smooths.penalties import Penalty, places
from voltine.inference.streams import Resampling, keys

Terms = Callable[[Array], tuple[Array, sparse.csr_array]]
"""A function from the terms' coefficients to their sum at each count, and its derivatives on (count, coefficient)."""

_YEARS = "years"
_YEAR_DEVIATION = 10.0
"""The years' effects are free. This vague prior only settles those that no site links to the others."""

_FIRST_WITHIN = 0.2
_FIRST_BETWEEN = 0.5
"""These two are typical of butterflies' clumping within a site-year, and between the years of a site."""


def one_hot(level: Array, n_levels: int) -> sparse.csr_array:
    """Return a column for each level of a factor. A level of −1 has no column."""
    rows = np.flatnonzero(level >= 0)
    return sparse.csr_array((np.ones(len(rows)), (rows, level[rows])), shape=(len(level), n_levels))


@dataclass(frozen=True, kw_only=True)
class Regression:
    """log E[count] = site + year + offset + terms, at the sites that have a positive count."""

    counts: NestedCounts
    site_keys: Array
    year: Array
    """Each count's year, numbered from 0."""
    offset: Array

    @classmethod
    def of(cls, *, count: Array, entry: Array, site: Array, year: Array, offset: Array) -> Self:
        """Lay out the counts, which `entry` and `offset` follow. The names in `site` and `year` follow the entries."""
        names, site_number = np.unique(site.astype(str), return_inverse=True)
        year_number = np.unique(year, return_inverse=True)[1]
        counts = NestedCounts(count=count, entry=entry, site=site_number)
        return cls(counts=counts, site_keys=keys(names), year=year_number[entry], offset=offset)

    @property
    def n_years(self) -> int:
        return int(self.year.max()) + 1

    def at(self, theta: Array, terms: Terms, clumping: Clumping) -> tuple[NestedFit, sparse.csr_array]:
        """Return the sites' fit under the years' effects and then the terms' coefficients, with the columns of both."""
        of_terms, columns = terms(theta[self.n_years :])
        fit = NestedFit(self.counts, clumping, self.offset + theta[self.year] + of_terms)
        return fit, sparse.hstack([one_hot(self.year, self.n_years), columns], format="csr")

    def fit(self, terms: Terms, penalties: Sequence[Penalty], *, is_poisson: bool = False) -> "RegressionFit":
        """Find the coefficients and their priors' deviations.

        Unless the counts are taken as Poisson ones, their clumping is learnt from a first fit and used in a second.
        """
        priors = [Penalty(_YEARS, self.n_years, _YEAR_DEVIATION, estimated=False), *penalties]
        start = np.zeros(sum(prior.size for prior in priors))
        if is_poisson:
            clumping = Clumping(variance=LEAST_VARIANCE, weights=np.ones(len(self.counts.site)))
            return self._finished(self._climb(terms, clumping, priors, start), terms, clumping)
        clumping = _clumping(self.counts.totals, within=_FIRST_WITHIN, between=_FIRST_BETWEEN)
        first = self._climb(terms, clumping, priors, start)
        clumping = self._learnt_clumping(self.at(first.mode, terms, clumping)[0])
        second = self._climb(terms, clumping, priors, first.mode, first.deviations)
        return self._finished(second, terms, clumping)

    def _climb(
        self, terms: Terms, clumping: Clumping, priors: list[Penalty], start: Array, deviations: Array | None = None
    ) -> SmoothFit:
        def log_likelihood(theta: Array) -> tuple[float, Array, Array]:
            fit, columns = self.at(theta, terms, clumping)
            return fit.loglik, fit.gradient(columns), fit.information(columns)

        return fit_smooths(log_likelihood, priors, start, deviations)

    def _learnt_clumping(self, fit: NestedFit) -> Clumping:
        """Estimate the clumping by moments: of the counts given their entry's total, and then of those totals."""
        counts = self.counts
        totals = counts.totals[counts.entry]
        multinomial = totals * fit.shares * (1 - fit.shares)
        squares = (counts.count - totals * fit.shares) ** 2
        within = min(excess_variance(squares, poisson=multinomial, extra=multinomial * (totals - 1)), 1)

        n_entries = len(counts.site)
        share_of_site = fit.means / counts.by_site(fit.means)[counts.site]
        left_free = (1 - share_of_site) * max(1 - self.n_years / max(n_entries - counts.n_sites, 1), 0)
        total_excess = excess_variance(
            (counts.totals - fit.means) ** 2, poisson=left_free * fit.means, extra=left_free * fit.means**2
        )
        return _clumping(counts.totals, within=within, between=total_excess)

    def _finished(self, smooth: SmoothFit, terms: Terms, clumping: Clumping) -> "RegressionFit":
        fit, columns = self.at(smooth.mode, terms, clumping)
        of_terms = slice(self.n_years, None)
        return RegressionFit(
            penalties=smooth.penalties[1:],
            deviations=smooth.deviations[1:],
            estimate=smooth.newton_target()[of_terms],
            covariance=smooth.covariance[of_terms, of_terms],
            influence=fit.site_scores(columns) @ smooth.covariance[:, of_terms],
            site_keys=self.site_keys,
            freedom=float(
                len(smooth.mode) - self.n_years - (smooth.precision * np.diag(smooth.covariance))[of_terms].sum()
            ),
            converged=smooth.converged,
        )


def _clumping(totals: Array, *, within: float, between: float) -> Clumping:
    """Weigh each entry by the variance of a Dirichlet-multinomial count, which grows with the entry's total."""
    return Clumping(variance=max(between, LEAST_VARIANCE), weights=1 / (1 + within * np.maximum(totals - 1, 0)))


@dataclass(frozen=True, kw_only=True)
class RegressionFit:
    """The coefficients of the terms, in the order of their penalties. The years' effects are not kept."""

    penalties: tuple[Penalty, ...]
    deviations: Array
    estimate: Array
    covariance: Array
    influence: Array
    """The change in the coefficients for each extra copy of a site, on (site, coefficient)."""
    site_keys: Array
    freedom: float
    """The effective number of coefficients."""
    converged: bool

    def place(self, term: str) -> slice:
        """Return where a term's coefficients are."""
        return places(self.penalties)[term]

    def deviation(self, term: str) -> float:
        """Return the deviation of a term's prior."""
        return float(self.deviations[[penalty.name for penalty in self.penalties].index(term)])

    def replicates(
        self, resampling: Resampling, n_replicates: int, random: np.random.Generator, *, shrunk: Collection[str] = ()
    ) -> Array:
        """Return the coefficients on (replicate, coefficient), one Newton step from the estimate under each resample.

        A resample cannot show what a prior has shrunk away. So in each replicate, the priors of the `shrunk` terms are
        centred on a draw from themselves.
        """
        pull = np.zeros(len(self.estimate))
        for term in shrunk:
            pull[self.place(term)] = 1 / self.deviation(term)
        found = self.estimate + (random.standard_normal((n_replicates, len(pull))) * pull) @ self.covariance
        for block in blocks(n_replicates, 256):
            found[block] += (resampling.weights(self.site_keys, block) - 1) @ self.influence
        return found
