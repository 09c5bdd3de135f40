"""Hulls and squares of points that are given in metres, on (point, axis)."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from scipy.spatial import ConvexHull, KDTree, QhullError

from voltine.assessment.red_list.records import SQUARE_KM2, SQUARE_METRES
from voltine.inference.arrays import Array

_OUTLYING_METRES = 50_000
_OUTLYING_FACTOR = 5
_FEWEST_SQUARES = 5
"""A species with fewer squares than this has no outliers."""


def hull_corners(metres: Array) -> Array:
    """Return the corners of some points' convex hull, in order. Points in a line give at most its two ends."""
    if len(metres) < 3:
        return metres
    try:
        return metres[ConvexHull(metres - metres[0]).vertices]
    except QhullError:
        return metres[np.lexsort(metres.T)[[0, -1]]]


def hull_area(metres: Array) -> float:
    """Return the area of some points' convex hull, in km². Points in a line have none."""
    corners = hull_corners(metres)
    if len(corners) < 3:
        return 0.0
    x, y = (corners - corners[0]).T
    return float(x @ np.roll(y, -1) - y @ np.roll(x, -1)) / 2e6


@dataclass(frozen=True)
class Squares:
    """The 2 km squares that hold some points."""

    number: Array
    """The square of each point."""
    centres: Array
    is_outlying: Array
    """Whether each square lies far from the others."""

    @classmethod
    def of(cls, metres: Array) -> Self:
        """Find the squares of at least one point."""
        column, row = (metres // SQUARE_METRES).astype(np.int64).T
        number, _ = pd.factorize(column * 2**24 + row)
        centres = np.zeros((number.max() + 1, 2))
        centres[number] = (np.column_stack([column, row]) + 0.5) * SQUARE_METRES
        return cls(number, centres, _outlying(centres))

    @property
    def in_core(self) -> Array:
        """Whether each point is in a square that is no outlier."""
        return ~self.is_outlying[self.number]

    def holding(self, points: Array) -> Array:
        """Return whether each square holds any of the points of a mask."""
        return np.bincount(self.number[points], minlength=len(self.centres)) > 0

    def area(self, points: Array) -> float:
        """Return the area of the squares that hold the points of a mask, in km²."""
        return int(self.holding(points).sum()) * SQUARE_KM2


def _outlying(centres: Array) -> Array:
    """Return whether each square's second nearest neighbour is far away, both in itself and for this species."""
    if len(centres) < _FEWEST_SQUARES:
        return np.zeros(len(centres), bool)
    distances, _ = KDTree(centres).query(centres, k=[3])  # the nearest of the three is the square itself
    distance = distances[:, 0]
    usual_distance = np.quantile(distance, 0.75, method="lower")
    return distance > max(_OUTLYING_METRES, _OUTLYING_FACTOR * usual_distance)
