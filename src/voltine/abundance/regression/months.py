"""An effect of each calendar month, which all sites and years share."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import sparse
from scipy.special import softmax

from voltine.abundance.counts import Counts
from voltine.abundance.regression.fit import one_hot
from voltine.abundance.regression.overlap import Overlap
from voltine.abundance.visit_columns import MONTH
from voltine.inference.arrays import Array
from voltine.inference.smooths.penalties import Penalty

_VAGUE = 10.0
"""The prior's deviation, which only keeps a month without individuals finite."""


@dataclass(frozen=True)
class MonthEffects:
    """The months that were counted, and the contrasts between them that the counts can tell."""

    months: Array
    contrasts: Array
    """On (month, coefficient)."""

    @classmethod
    def learn(cls, counts: Counts) -> Self:
        """Find the months of a species' counts."""
        overlap = Overlap.of([counts], MONTH)
        return cls(overlap.levels, overlap.contrasts)

    @property
    def penalties(self) -> list[Penalty]:
        return [Penalty("months", self.contrasts.shape[1], _VAGUE, estimated=False)]

    def shares(self, theta: Array) -> Array:
        """Return each month's share of the year's count, on (row of `theta`, month)."""
        return softmax(theta @ self.contrasts.T, axis=1)

    def over(self, counts: Counts) -> "MonthlyCounts":
        """Lay the effects over some counts."""
        return MonthlyCounts(self, counts, np.searchsorted(self.months, counts.visit_covariates[MONTH]))


@dataclass(frozen=True)
class MonthlyCounts:
    """The months' effects laid over counts."""

    effects: MonthEffects
    counts: Counts
    month: Array
    """Each visit's place among the months."""

    def terms(self, theta: Array) -> tuple[Array, sparse.csr_array]:
        """Return the log effect at each visit, and its derivatives on (visit, coefficient)."""
        columns = one_hot(self.month, len(self.effects.months)) @ sparse.csr_array(self.effects.contrasts)
        return columns @ theta, columns

    def coverage(self, theta: Array) -> Array:
        """Return the share of a whole year's count that each entry's months hold, on (row of `theta`, entry)."""
        visits = np.zeros((len(self.effects.months), len(self.counts)))
        np.add.at(visits, (self.month, self.counts.entry), self._effort)
        return self.effects.shares(theta) @ visits

    def visit_shares(self, theta: Array) -> Array:
        """Return each visit's share of what its entry is expected to count, under one set of coefficients."""
        seen = self._effort * self.effects.shares(theta[None])[0, self.month]
        return seen / np.bincount(self.counts.entry, seen)[self.counts.entry]

    def mean_curve(self, theta: Array) -> None:
        """Months give no curve by the week."""

    @property
    def _effort(self) -> Array | float:
        return 1.0 if self.counts.relative_effort is None else self.counts.relative_effort
