"""The Poisson or negative binomial likelihood of sites that each have a normal mixture of their own."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import xlogy

from voltine.abundance.counts import Counts
from voltine.abundance.families.profiled import Profiled
from voltine.abundance.families.rows import POISSON
from voltine.abundance.season.site_curves.likelihood_kernel import site_derivatives
from voltine.abundance.season.site_curves.terms import Terms
from voltine.inference.arrays import Array, run_starts
from voltine.inference.newton import Derivatives

FAMILIES = ("poisson", "negative_binomial")
"""The kernel knows these families."""


@dataclass(frozen=True)
class SiteCounts:
    """The visits that the kernel takes one by one, on (site, visit). Short rows end in zeros of no effort."""

    week: Array
    count: Array
    effort: Array
    n_visits: Array
    order: Array
    """The sites by their number of these visits, so that a tile needs little padding."""

    @classmethod
    def of(cls, counts: Counts, chosen: Array) -> Self:
        """Lay out the chosen visits."""
        site = counts.entry[chosen]
        starts = run_starts(site, len(counts))
        n_visits = np.diff(starts)
        place = np.arange(len(site)) - starts[site]

        def padded(values: Array, dtype: type) -> Array:
            table: Array = np.zeros((len(counts), n_visits.max()), dtype)
            table[site, place] = values[chosen]
            return table

        effort = np.ones(len(chosen)) if counts.relative_effort is None else counts.relative_effort
        return cls(
            week=padded(counts.time, np.uint32),
            count=padded(counts.count, float),
            effort=padded(effort, float),
            n_visits=n_visits,
            order=np.argsort(n_visits, kind="stable").astype(np.uint64),
        )


@dataclass(frozen=True)
class SiteLikelihood:
    """It gives what `family` does with the curve, but has NaN for a problem that is out of the kernel's range."""

    family: Profiled
    counts: Counts
    terms: Terms
    visits: SiteCounts
    exposure: Array
    """The effort on (site, week)."""
    offset: Array
    """Each site's Σ count × log effort."""

    @classmethod
    def of(cls, family: Profiled, counts: Counts, terms: Terms, exposure: Array, n_curve_parameters: int) -> Self:
        """Prepare counts in which every site has a positive total."""
        if family.code == POISSON:
            visits = SiteCounts.of(counts, counts.count > 0)
        else:
            visits = SiteCounts.of(counts, np.ones(len(counts.count), dtype=bool))
            terms = terms.with_own_parameter(n_curve_parameters)
        offset = np.zeros(len(counts))
        if counts.relative_effort is not None:
            offset = family.data.sums(xlogy(counts.count, counts.relative_effort))
        return cls(family, counts, terms, visits, exposure, offset)

    def derivatives(self, theta: Array, weights: Array) -> Derivatives:
        """Return each problem's log-likelihood, gradient and information, with sites counted `weights` times."""
        value, gradient, information = self._kernel(theta, weights, apart=False)
        return self.family.completed((value + weights @ self.offset, gradient, information), theta, weights)

    def of_each_site(self, theta: Array) -> Derivatives:
        """Return each site's own log-likelihood, gradient and information at one parameter vector."""
        value, gradient, information = self._kernel(theta[None], np.ones((1, len(self.counts))), apart=True)
        return self.family.completed_by_group((value + self.offset, gradient, information), theta)

    def _kernel(self, theta: Array, weights: Array, *, apart: bool) -> Derivatives:
        terms = self.terms
        visits = self.visits
        return site_derivatives(
            theta,
            weights,
            terms.slot,
            terms.parameter,
            terms.columns,
            visits.order,
            visits.n_visits,
            visits.week,
            visits.count,
            visits.effort,
            self.exposure,
            self.counts.totals,
            terms.n_broods,
            self.counts.times.mean(),
            self.family.code == POISSON,
            apart,
        )
