"""Recognise how a scheme counts: how often in a season, in which weeks, and whether its years share their sites."""

from dataclasses import dataclass
from typing import Literal, Self

import numpy as np
import pandas as pd
from scipy import sparse

from voltine.abundance.counts import Counts
from voltine.abundance.visit_columns import DAY, MONTH
from voltine.inference.arrays import Array

Frequency = Literal["weekly walks", "a few walks a year", "one count a year", "monthly counts", "annual totals"]

_MANY_WEEKS = 10
_ENOUGH_WEEKS = 5
"""A year is densely walked if its sites typically have `_MANY_WEEKS`, or this many and half of the year's weeks."""

_NEARLY_ALL = 0.8
_FEWEST_MONTHS = 8
"""Dated visits are monthly counts only if they go on for this many months. A summer's are better served by a curve."""

_SHARE_OF_BUSIEST = 0.1
"""The scheme walks a week that has this share of the busiest week's walks, or that has a walk in half of the years."""

_WEAK_LINK = 0.25
"""Two years are weakly linked if they compare as well as they would with under this share of their sites in common."""


@dataclass(frozen=True, kw_only=True)
class Design:
    """How one species was counted."""

    frequency: Frequency
    thin_years: list[int]
    """In a scheme of weekly walks, the years that had only a few."""
    is_walked: Array | None
    """Whether the scheme walks each week of the season. None for annual totals."""
    weak_links: list[tuple[int, int]]
    """The neighbouring years that few sites link, or none."""
    is_rotating: bool

    @classmethod
    def of(cls, counts: Counts | None, totals: Counts | None) -> Self:
        """Recognise the design of a species' visits, its annual totals, or both."""
        tables = [table for table in (counts, totals) if table is not None]
        site = pd.factorize(np.concatenate([table.site for table in tables]))[0]
        year = np.concatenate([table.year for table in tables])
        weak_links = _weak_links(site, year)
        has_revisits = len(np.unique(site)) < len(site)
        is_rotating = has_revisits and len(weak_links) >= max(2, (len(np.unique(year)) - 1) / 3)
        frequency, thin_years = ("annual totals", []) if counts is None else _frequency(counts)
        return cls(
            frequency=frequency,
            thin_years=thin_years,
            is_walked=None if counts is None else _walked_weeks(counts),
            weak_links=weak_links,
            is_rotating=is_rotating,
        )

    @property
    def name(self) -> str:
        """The design in a few words."""
        return f"{self.frequency} in rotating panels" if self.is_rotating else self.frequency


def _frequency(counts: Counts) -> tuple[Frequency, list[int]]:
    """Return how often the sites are counted and, if that is weekly, the years in which it was less."""
    if _is_monthly(counts):
        return "monthly counts", []
    is_visited = counts.visits > 0
    n_weeks = is_visited.sum(axis=1)
    if (n_weeks == 1).sum() >= _NEARLY_ALL * n_weeks.sum():
        return "one count a year", []
    years = np.unique(counts.year).tolist()
    thin_years = [year for year in years if not _is_dense(is_visited[counts.year == year])]
    if len(thin_years) > len(years) / 2:
        return "a few walks a year", []
    return "weekly walks", thin_years


def _is_monthly(counts: Counts) -> bool:
    """Return whether the visits have only a month, or are dated but are made once a month for most of the year."""
    if MONTH not in counts.visit_covariates:
        return False
    if DAY not in counts.visit_covariates:
        return True
    month = counts.visit_covariates[MONTH].astype(int)
    if np.count_nonzero(np.bincount(month)) < _FEWEST_MONTHS:
        return False
    n_site_months = len(np.unique(counts.entry * 13 + month))
    return n_site_months >= 0.9 * len(month) and len(month) >= _ENOUGH_WEEKS * len(counts)


def _is_dense(is_visited: Array) -> bool:
    """Judge one year's visits, on (site, week), by the site to which the middle one of its walks belongs."""
    n_weeks = is_visited.sum(axis=1)
    typical = np.median(np.repeat(n_weeks, n_weeks))
    return bool(typical >= _MANY_WEEKS or typical >= max(_ENOUGH_WEEKS, is_visited.any(axis=0).sum() / 2))


def _walked_weeks(counts: Counts) -> Array:
    """Return whether the scheme walks each week. One week between two that it walks counts too."""
    years, year = np.unique(counts.year, return_inverse=True)
    walks = np.zeros((len(years), len(counts.times)))
    np.add.at(walks, year, counts.visits)
    is_busy = walks.sum(axis=0) >= _SHARE_OF_BUSIEST * walks.sum(axis=0).max()
    is_walked = is_busy | ((walks > 0).mean(axis=0) >= 0.5)
    is_walked[1:-1] |= is_walked[:-2] & is_walked[2:]
    return is_walked


def _weak_links(site: Array, year: Array) -> list[tuple[int, int]]:
    """Find the neighbouring years whose difference a model of site and year can hardly tell.

    Two years that share n sites and no others give that difference a variance of 2/n. So 2 over the variance is the
    number of shared sites that all the links between them, through any other years, are worth.
    """
    years, year_number = np.unique(year, return_inverse=True)
    surveyed = sparse.csr_array((np.ones(len(site)), (site, year_number)))
    n_sites = surveyed.sum(axis=0)
    lost_to_sites = (surveyed.T @ (sparse.diags_array(1 / surveyed.sum(axis=1)) @ surveyed)).toarray()
    covariance = np.linalg.inv(np.diag(n_sites + 1e-6) - lost_to_sites)
    steps = np.diff(np.eye(len(years)), axis=0)
    worth = 2 / np.vecdot(steps @ covariance, steps)
    is_weak = worth < _WEAK_LINK * np.minimum(n_sites[:-1], n_sites[1:])
    return list(zip(years[:-1][is_weak].tolist(), years[1:][is_weak].tolist(), strict=True))
