"""What a line describes badly: a species that arrives, one that vanishes, and a year of outbreak.

Each function takes an index that is in the order of its years, and none reads a replicate.
"""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter

from voltine.inference.arrays import Array

END_YEARS = 3
"""The years at either end of a series that give its level there."""

NEXT_TO_NOTHING = 0.01
"""An index below this share of the level at the series' other end stands for a species that is not there."""

OUTBREAK_FACTOR = 3
_YEARS_AROUND = np.array([True, True, False, True, True])


@dataclass(frozen=True)
class Arrival:
    """A rise from next to nothing, for which a percentage would only say how small the start was."""

    year: int | None
    """The first year in which the species was more than next to nothing, unless that is the series' first."""
    level: float
    """The mean index of the last years."""

    @classmethod
    def of(cls, years: Array, index: Array) -> "Arrival":
        level = float(index[-END_YEARS:].mean())
        first_place = int(np.argmax(index > NEXT_TO_NOTHING * level))
        return cls(int(years[first_place]) if first_place else None, level)

    @property
    def reason(self) -> str:
        start = f"arrived in {self.year}" if self.year else "rose too steeply for a percentage"
        return f"{start}, and its index averages {level_in_words(self.level)} in the last {END_YEARS} years"


def level_in_words(level: float) -> str:
    """Write an index to two figures, or in whole numbers if it is large.

    >>> level_in_words(0.7634), level_in_words(1250.4)
    ('0.76', '1,250')
    """
    return f"{level:,.0f}" if level >= 10 else f"{level:.2g}"


def share_left(index: Array) -> float | None:
    """Return the highest of the last years as a share of the first years' mean, if that is next to nothing."""
    if len(index) < 2 * END_YEARS or not index[:END_YEARS].any():
        return None
    share = float(index[-END_YEARS:].max() / index[:END_YEARS].mean())
    return share if share <= NEXT_TO_NOTHING else None


def starts_from_nothing(index: Array) -> bool:
    """Return whether every one of the first years is next to nothing, beside the last years' mean."""
    return share_left(index[::-1]) is not None


def outbreak_ceilings(index: Array) -> Array:
    """Return the most that each year may count for in a log-link line.

    That is three times the highest of the two years on either side, or of the median year in which the species was
    found. Such a line follows the numbers themselves, so a single year of a hundred times the rest would set it.

    >>> outbreak_ceilings(np.array([2.0, 0, 1, 90, 2, 1])).tolist()
    [6.0, 270.0, 270.0, 6.0, 270.0, 270.0]
    """
    highest_around = maximum_filter(index, footprint=_YEARS_AROUND, mode="constant")
    usual = np.median(index[index > 0]) if index.any() else 0.0
    return OUTBREAK_FACTOR * np.maximum(highest_around, usual)
