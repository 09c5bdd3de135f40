"""The trend that is being checked, and the rules for when another look at it matters.

A change is handled as the log of its end-to-end ratio, and another look as the *shift* that it would add to that.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from voltine.assessment.index_series import IndexSeries
from voltine.assessment.trend_lines import TrendLine

SLIGHT = np.log(1.1)
LARGE = np.log(1.25)
"""A shift of less than `SLIGHT` is never a caveat, and one of less than `LARGE` only if it undoes the verdict."""

_FEWEST_POINTS = 5
"""Changes that differ by fewer percentage points tell the same story, as −94% and −97% do."""

_WIDEST_SHIFT = 20


@dataclass(frozen=True)
class Published:
    """A species' national trend over the whole series."""

    line: TrendLine

    @property
    def series(self) -> IndexSeries:
        return self.line.series

    @cached_property
    def percent(self) -> float:
        return float(self.line.percent_change().estimate)

    @property
    def change(self) -> float:
        """The log of the line's ratio."""
        with np.errstate(divide="ignore"):
            return float(np.log(self.line.ratio))

    @property
    def direction(self) -> int:
        """1 for an increase, −1 for a decline, and 0 for no clear change."""
        return {"increase": 1, "decline": -1}.get(self.line.verdict, 0)

    def percent_after(self, shift: float) -> float:
        """Return the percentage change that another look gives."""
        return float((100 + self.percent) * np.exp(min(shift, _WIDEST_SHIFT)) - 100)

    def rate_after(self, shift: float) -> float:
        """Return the yearly percentage change that another look gives."""
        return float(100 * np.expm1((self.change + shift) / self.line.span))

    def in_words(self, shift: float) -> str:
        """Set the change that another look gives beside the published one."""
        return f"{signed(self.percent_after(shift))}, against the published {signed(self.percent)}"

    def is_undone_by(self, shift: float) -> bool:
        """Return whether a shift takes away at least half of an increase or a decline."""
        return self._is_noticeable(shift) and -self.direction * shift > abs(self.change) / 2

    def is_upset_by(self, shift: float, *, share_of_limit: float = 1.0) -> bool:
        """Return whether a shift undoes the verdict, or is large and passes this share of the way to its limit."""
        is_large = abs(shift) > max(LARGE, share_of_limit * self._reach(shift))
        return self.is_undone_by(shift) or (is_large and self._is_noticeable(shift))

    def _is_noticeable(self, shift: float) -> bool:
        return abs(shift) > SLIGHT and abs(self.percent_after(shift) - self.percent) > _FEWEST_POINTS

    def _reach(self, shift: float) -> float:
        """Return how far the verdict's limit lies from the estimate, on the side of a shift."""
        limits = self.line.verdict_change()
        limit = limits.upper if shift > 0 else limits.lower
        with np.errstate(all="ignore"):
            reach = abs(np.log(100 + limit) - np.log(100 + self.percent))
        return float(np.nan_to_num(reach, nan=np.inf))


def signed(percent: float, decimals: int = 0) -> str:
    """Write a percentage change with its sign.

    >>> signed(-41.2), signed(1250), signed(3e6)
    ('−41%', '+1,250%', '+10,000% or more')
    """
    return "+10,000% or more" if percent > 10_000 else f"{percent:+z,.{decimals}f}%".replace("-", "−")
