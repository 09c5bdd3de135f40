"""A flight curve laid over counts: what it expects of each visit, and how much of it each site saw."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from voltine.abundance.counts import Counts
from voltine.abundance.curves.base import Curve
from voltine.abundance.families.base import Observations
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
        log_value = self.season.evaluate(theta[:, : len(self.season.names)]).log_value
        return np.exp(log_value).reshape(len(theta), -1, len(self.counts.times))

    def mean_curve(self, theta: Array) -> Array:
        """The share of the season's counts at each time under one parameter vector, averaged over entries."""
        values = self.values(theta[None])[0] + 1e-300
        return np.bincount(self.profile) @ (values / values.sum(axis=1, keepdims=True)) / len(self.profile)

    def visit_shares(self, theta: Array) -> Array:
        """Return each visit's share of what its entry saw of the curve, under one parameter vector."""
        seen = np.exp(self.seen.evaluate(theta[None, : len(self.seen.names)]).log_value[0, self.cell]) + 1e-300
        return seen / self.observations().sums(seen)[self.counts.entry]

    @cached_property
    def _exposure(self) -> Array:
        effort = self.counts.relative_effort
        return self.counts.visits if effort is None else self.counts.by_time(effort)

    def coverage(self, theta: Array) -> Array:
        """The share of each entry's flight curve that its visits saw, on (problem, entry).

        The whole is the part of the curve that the index covers.
        """
        is_covered = self.counts.is_covered
        with np.errstate(all="ignore"):
            if self.season.n_cells == len(self.counts.times) and self.seen.names == self.season.names:
                values = self.values(theta)[:, 0]
                return (self._exposure @ (values.T / values[:, is_covered].sum(axis=1))).T
            shares = np.empty((len(theta), len(self.counts)))
            for piece in blocks(len(theta), 50_000 // max(self.season.n_cells, len(self.cell))):
                seen = np.exp(self.seen.evaluate(theta[piece, : len(self.seen.names)]).log_value)[:, self.cell]
                whole = self.values(theta[piece])[:, :, is_covered].sum(axis=2)
                shares[piece] = self.observations().sums(seen) / whole[:, self.profile]
            return shares
