"""A species' visits as a plain table, with what the published index and a few factors would expect on each."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from voltine.inference.arrays import Array

_MOST_SWEEPS = 20
_SETTLED = 0.005


@dataclass(frozen=True, kw_only=True)
class VisitTable:
    """What each visit found, and what it was expected to find apart from the level of its site."""

    site: Array
    """A code from 0."""
    year: Array
    """The number of years since the trend's first."""
    span: int
    """The number of years from the trend's first to its last."""
    found: Array
    expected: Array
    n_sites: int

    def where(self, chosen: Array) -> Self:
        """Return the table of some of the visits. The sites keep their codes."""
        return replace(
            self,
            site=self.site[chosen],
            year=self.year[chosen],
            found=self.found[chosen],
            expected=self.expected[chosen],
        )

    @cached_property
    def by_site_and_year(self) -> "VisitTable":
        """The sums of each site's years, in order. Sites that never had the species say nothing, and are left out."""
        n_years = self.span + 1
        code = self.site.astype(np.int64) * n_years + self.year
        found = np.bincount(code, self.found, self.n_sites * n_years).reshape(-1, n_years)
        expected = np.bincount(code, self.expected, self.n_sites * n_years).reshape(-1, n_years)
        found = found * (expected > 0)
        site, year = np.nonzero((expected > 0) & found.any(axis=1, keepdims=True))
        return replace(self, site=site, year=year, found=found[site, year], expected=expected[site, year])

    def by_site(self, values: Array) -> Array:
        """Sum a value of each row over each site."""
        return np.bincount(self.site, values, self.n_sites)

    def by_year(self, values: Array) -> Array:
        """Sum a value of each row over each year."""
        return np.bincount(self.year, values, self.span + 1)

    @cached_property
    def site_levels(self) -> Array:
        """What was found at each site over what was expected there."""
        return ratio(self.by_site(self.found), self.by_site(self.expected))


@dataclass(frozen=True, kw_only=True)
class Raked:
    """The fit of count ~ site + year + factors, as multiples of what was expected before."""

    of_factors: list[Array]
    """Each visit's multiple under each factor."""
    of_years: Array


def rake(visits: VisitTable, factors: Sequence[Array]) -> Raked:
    """Fit a Poisson model of the sites, the years and some factors, by scaling each in turn until its totals agree.

    The factors are codes from 0, such as each visit's week. They have no curve and no smoothing.
    """
    has_held = (visits.site_levels > 0)[visits.site] & (visits.expected > 0)
    every_factor = [visits.site, *factors, visits.year]
    multiples = [np.ones(int(codes.max(initial=0)) + 1) for codes in every_factor[:-1]] + [np.ones(visits.span + 1)]
    fitted = visits.expected[has_held]
    held = [codes[has_held].astype(np.intp) for codes in every_factor]
    totals = [np.bincount(codes, visits.found[has_held], len(one)) for codes, one in zip(held, multiples, strict=True)]
    for _ in range(_MOST_SWEEPS):
        worst_gap = 0.0
        for codes, total, multiple in zip(held, totals, multiples, strict=True):
            fitted_total = np.bincount(codes, fitted, len(total))
            step = ratio(total, fitted_total)
            multiple *= step
            fitted = fitted * step[codes]
            worst_gap = max(worst_gap, np.abs(total - fitted_total).sum())
        if worst_gap <= _SETTLED * totals[0].sum():
            break
    of_factors = [multiple[codes] for multiple, codes in zip(multiples[1:-1], factors, strict=True)]
    return Raked(of_factors=of_factors, of_years=multiples[-1])


def ratio(top: Array, bottom: Array) -> Array:
    """Divide one array by another, with 0 where that one is 0."""
    return np.divide(top, bottom, out=np.zeros(len(top)), where=bottom > 0)
