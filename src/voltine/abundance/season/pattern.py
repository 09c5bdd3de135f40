"""What the collation needs of any model of how counts vary through the season."""

from typing import Protocol

from voltine.abundance.counts import Counts
from voltine.inference.arrays import Array


class LaidPattern(Protocol):
    """A seasonal pattern laid over one year's counts."""

    def coverage(self, theta: Array) -> Array:
        """Return the share of a whole season's count that each entry's visits saw, on (row of `theta`, entry)."""

    def visit_shares(self, theta: Array) -> Array:
        """Return each visit's share of what its entry saw, under one set of coefficients."""

    def mean_curve(self, theta: Array) -> Array | None:
        """Return the share of the season's count in each week, or None if the pattern is not one of weeks."""


class Pattern(Protocol):
    """A seasonal pattern that all of a species' years share. It is plain data, so that it can be cached."""

    def over(self, counts: Counts) -> LaidPattern:
        """Lay the pattern over some counts of one year."""
