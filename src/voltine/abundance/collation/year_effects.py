"""The collated index: a Poisson regression of site indices on site and year, weighted by coverage.

A site index is total / coverage, so this is the model total ~ Poisson(coverage × site × year). Site effects
are profiled out, and no dummy matrix is built.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from voltine.abundance.collation.residuals import Residuals
from voltine.abundance.collation.year_effects_kernel import (
    expectations,
    linked_years,
    margins,
    whole_information,
    zero_years,
)
from voltine.inference.arrays import Array, run_starts
from voltine.inference.newton import Derivatives, Objective, maximise


@dataclass(frozen=True)
class Collation:
    """Some of a species' entries, sorted by site and year."""

    entries: Array
    """Their places among all the entries."""
    sites: Array
    starts: Array
    year: Array
    n_years: int

    @classmethod
    def of(cls, site: Array, year: Array, chosen: Array, n_years: int) -> Self:
        """`site` and `year` are every entry's numbers, counted from zero."""
        entries = np.flatnonzero(chosen)
        entries = entries[np.lexsort((year[entries], site[entries]))]
        sites, run = np.unique(site[entries], return_inverse=True)
        return cls(entries, sites, run_starts(run, len(sites)), year[entries], n_years)

    @cached_property
    def run(self) -> Array:
        """Each entry's place in `sites`."""
        return np.repeat(np.arange(len(self.sites)), np.diff(self.starts))

    def effects(self, totals: Array, coverage: Array, weights: Array, start: Array | None = None) -> Array:
        """Log year effects on (replicate, year), each row up to a constant.

        They are −∞ where a year's colonies all had zeros, and NaN where a year cannot be compared.

        `totals` and `coverage` are on (replicate, entry), and `weights` on (replicate, site). With a `start`,
        the rows are replicates, and need less precision. Arrays in Fortran order are used without a copy.
        """
        data = totals.T, np.ascontiguousarray(coverage.T), weights.T[self.sites]
        linked = linked_years(self.entries, self.starts, self.year, self.n_years, *data)
        first = np.zeros(linked.T.shape) + (0 if start is None else np.nan_to_num(start, neginf=0))
        maxima = maximise(self.objective(linked, *data), first, tolerance=1e-10 if start is None else 1e-3)
        effects = np.where(linked.T > 0, maxima.where_converged(), np.nan)
        if (linked == 0).any():
            effects[zero_years(self.entries, self.starts, self.year, linked, *data).T] = -np.inf
        return effects

    def objective(self, linked: Array, totals: Array, coverage: Array, weights: Array) -> Objective:
        """The log-likelihood of the year effects, up to a constant. The arguments are laid out as for the kernels."""
        layout = self.entries, self.starts, self.year
        by_site, by_year = margins(*layout, linked, totals, coverage, weights)

        def evaluate(effects: Array, rows: Array) -> Derivatives:
            free, sites, years = (part.take(rows, axis=1) for part in (linked, by_site, by_year))
            level = np.where(free > 0, np.exp(effects.T), 0)
            exposure, expected, lower = expectations(*layout, level, coverage, rows, sites)
            value = np.vecdot(years.T, effects) - np.einsum("sr,sr->r", sites, np.log(exposure))
            return value, np.where(free == 1, years - expected, 0).T, whole_information(lower, free)

        return evaluate

    def objective_in(self, is_known: Array, totals: Array, coverage: Array, weights: Array) -> Objective:
        """Return the log-likelihood of some years' effects, linked or not. The other arguments are as for `effects`."""
        known = np.repeat(is_known[:, None], len(weights), axis=1).astype(float)
        of_all = self.objective(known, totals.T, np.ascontiguousarray(coverage.T), weights.T[self.sites])

        def evaluate(effects: Array, rows: Array) -> Derivatives:
            value, gradient, information = of_all(effects, rows)
            return value, gradient, information * is_known

        return evaluate

    def residuals(self, effects: Array, totals: Array, coverage: Array) -> Residuals:
        """Compare the totals with their fit under one row of year effects."""
        site_effects = self.site_effects(effects[None], totals, coverage)[0]
        fitted = site_effects[self.run] * coverage[0, self.entries] * np.exp(effects[self.year])
        kept = fitted > 0
        counted = totals[0, self.entries]
        return Residuals(site=self.run[kept], year=self.year[kept], counted=counted[kept], fitted=fitted[kept])

    def site_effects(self, effects: Array, totals: Array, coverage: Array) -> Array:
        """Site effects on (replicate, site of this collation), given the year effects."""
        exposure = np.nan_to_num(coverage[:, self.entries] * np.exp(effects)[:, self.year])
        counted = np.add.reduceat(np.where(exposure > 0, totals[:, self.entries], 0), self.starts[:-1], axis=1)
        return counted / np.maximum(np.add.reduceat(exposure, self.starts[:-1], axis=1), 1e-300)

    def influence(self, effects: Array, totals: Array, coverage: Array) -> Array:
        """The change in the year effects per extra copy of each site, on (site, year): score times inverse Hessian."""
        run = self.run
        site_effects = self.site_effects(effects, totals, coverage)[0]
        fitted, counted = np.zeros((2, len(self.sites), self.n_years))
        fitted[run, self.year] = np.nan_to_num(
            site_effects[run] * coverage[0, self.entries] * np.exp(effects[0, self.year])
        )
        counted[run, self.year] = totals[0, self.entries]
        information = np.diag(fitted.sum(axis=0)) - (fitted.T / (fitted.sum(axis=1) + 1e-300)) @ fitted
        return np.where(fitted > 0, counted - fitted, 0) @ np.linalg.pinv(information, rtol=1e-10, hermitian=True)


def centred(effects: Array, replicates: Array) -> tuple[Array, Array]:
    """log10 indices with a mean of 2, from log effects (…, year) and their replicates (replicate, …, year).

    Each replicate is centred on its own mean. One that lacks some years, or has zeros in them, is centred so that its
    other years have the same mean as the estimate's.
    """

    def mean(values: Array) -> Array:
        finite = np.isfinite(values)
        return np.where(finite, values, 0).sum(axis=-1, keepdims=True) / np.maximum(finite.sum(-1, keepdims=True), 1)

    index, replicates = (effects - mean(effects)) / np.log(10) + 2, replicates / np.log(10)
    with np.errstate(invalid="ignore"):
        return index, np.where(np.isnan(index), np.nan, replicates - mean(replicates - index))
