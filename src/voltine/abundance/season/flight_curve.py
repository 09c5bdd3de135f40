"""A flight curve laid over counts: what it expects of each visit, and how much of it each site saw."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from voltine.abundance.counts import Counts
from voltine.abundance.curves.base import Curve
from voltine.abundance.curves.broods import BroodCurve
from voltine.abundance.curves.normal import NormalShape
from voltine.abundance.families.base import Observations
from voltine.abundance.season.site_curves.coverage import SiteCoverage
from voltine.abundance.season.site_curves.terms import Terms
from voltine.inference.arrays import Array, blocks


@dataclass(frozen=True)
class Flight:
    """A curve laid over some counts."""

    counts: Counts
    season: Curve
    """The whole season, for each profile."""
    profile: Array
    """The profile of each entry."""
    seen: Curve
    """What the visits saw: `season` itself, unless detection or effort varies."""
    cell: Array
    """The cell of `seen` in which each observation falls."""

    def observations(self) -> Observations:
        """The counts, with one group per entry."""
        return Observations(self.cell, self.counts.count, self.counts.starts, self.seen.n_cells)

    def values(self, theta: Array) -> Array:
        """The curve on (problem, profile, time)."""
        return self.season.values(theta[:, : len(self.season.names)]).reshape(len(theta), -1, len(self.counts.times))

    def mean_curve(self, theta: Array) -> Array:
        """The share of the season's counts at each time under one parameter vector, averaged over entries."""
        values = self.values(theta[None])[0] + 1e-300
        return np.bincount(self.profile) @ (values / values.sum(axis=1, keepdims=True)) / len(self.profile)

    def visit_shares(self, theta: Array) -> Array:
        """Return each visit's share of what its entry saw of the curve, under one parameter vector."""
        seen = self.seen.values(theta[None, : len(self.seen.names)])[0, self.cell] + 1e-300
        return seen / self.observations().sums(seen)[self.counts.entry]

    @cached_property
    def exposure(self) -> Array:
        """The relative effort on (entry, time)."""
        effort = self.counts.relative_effort
        return self.counts.visits if effort is None else self.counts.by_time(effort)

    @property
    def _has_detection(self) -> bool:
        return self.seen.names != self.season.names

    @property
    def is_shared(self) -> bool:
        """Whether all entries have the same curve."""
        return self.season.n_cells == len(self.counts.times)

    @cached_property
    def site_terms(self) -> Terms | None:
        """The design, if this is a normal mixture that differs among sites and has no model of detection."""
        season = self.season
        if self.is_shared or self._has_detection:
            return None
        if not isinstance(season, BroodCurve) or not isinstance(season.shape, NormalShape):
            return None
        return Terms.of(season, self.profile)

    @cached_property
    def _site_coverage(self) -> SiteCoverage | None:
        return None if self.site_terms is None else SiteCoverage.of(self.counts, self.site_terms, self.exposure)

    def coverage(self, theta: Array) -> Array:
        """The share of each entry's flight curve that its visits saw, on (problem, entry).

        The whole is the part of the curve that the index covers.
        """
        with np.errstate(all="ignore"):
            if self.is_shared and not self._has_detection:
                values = self.values(theta)[:, 0]
                return (self.exposure @ (values.T / values[:, self.counts.is_covered].sum(axis=1))).T
            if self._site_coverage is None:
                return self._general_coverage(theta)
            shares = self._site_coverage.shares(theta)
            beyond = ~np.isfinite(shares).all(axis=1) & ~np.isnan(theta).all(axis=1)
            shares[beyond] = self._general_coverage(theta[beyond])
            return shares

    def _general_coverage(self, theta: Array) -> Array:
        shares = np.empty((len(theta), len(self.counts)))
        for piece in blocks(len(theta), 50_000 // max(self.season.n_cells, len(self.cell))):
            values = self.values(theta[piece])
            whole = values[:, :, self.counts.is_covered].sum(axis=2)
            if self._has_detection:
                by_visit = self.seen.values(theta[piece, : len(self.seen.names)])[:, self.cell]
                seen = self.observations().sums(by_visit)
            else:
                seen = np.vecdot(values[:, self.profile], self.exposure)
            shares[piece] = seen / whole[:, self.profile]
        return shares
