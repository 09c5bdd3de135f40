"""A low-rank spatial field whose knots and range follow the size of the area."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from voltine.inference.arrays import Array, blocks

MOST_KNOTS = 150
PLACES_PER_KNOT = 6
"""The fewest places with data for each knot."""

_RANGE = 1.2
"""The correlation at distance r is (1 + r/ρ) exp(−r/ρ), where ρ is this many times the knots' spacing."""

_BROAD_SHARE = 0.2
_SAMPLE = 20_000


@dataclass(frozen=True)
class SpatialBasis:
    """A Matérn field of order 3/2, interpolated from its values at the knots.

    The columns run from the broadest pattern to the finest. The first `n_broad` and the rest are each scaled to a
    mean square of one over the area, so that they can have a deviation each: the data then choose the field's range.
    """

    knots: Array
    spacing: float
    rotation: Array
    means: Array
    n_broad: int

    @classmethod
    def of(cls, points: Array, n_places: int) -> Self | None:
        """Return the basis for an area with these points, of which `n_places` have data, or None if too few do."""
        wanted = min(MOST_KNOTS, n_places // PLACES_PER_KNOT)
        if wanted < 4 or not np.ptp(points, axis=0).any():
            return None
        stride = math.ceil(len(points) / _SAMPLE)
        sample = points[np.lexsort(points.T)[::stride]]
        knots, spacing = _knots(sample, wanted)
        if len(knots) < 3:
            return None
        variances, patterns = np.linalg.eigh(_correlation(knots, knots, spacing))
        rotation = (patterns / np.sqrt(np.maximum(variances, 1e-6)))[:, ::-1]
        columns = _correlation(sample, knots, spacing) @ rotation
        n_broad = max(2, round(_BROAD_SHARE * len(knots)))
        spread = columns.var(axis=0)
        scale = np.where(np.arange(len(knots)) < n_broad, spread[:n_broad].sum(), spread[n_broad:].sum()) ** -0.5
        return cls(knots, spacing, rotation * scale, columns.mean(axis=0) * scale, n_broad)

    def __len__(self) -> int:
        return len(self.knots)

    def at(self, points: Array) -> Array:
        """Return the columns on (point, column), in single precision."""
        columns = np.empty((len(points), len(self)), np.float32)
        for rows in blocks(len(points), 1024):
            columns[rows] = _correlation(points[rows], self.knots, self.spacing) @ self.rotation - self.means
        return columns


def _correlation(first: Array, second: Array, spacing: float) -> Array:
    east = first[:, 0, None] - second[:, 0]
    north = first[:, 1, None] - second[:, 1]
    distance = np.sqrt(east * east + north * north) / (_RANGE * spacing)
    return (1 + distance) * np.exp(-distance)


def _knots(points: Array, most: int) -> tuple[Array, float]:
    """Return the points' centre in each square of the finest lattice with at most `most`, and the squares' side."""
    offsets = points - points.min(axis=0)

    def square_of_point(side: float) -> Array:
        column, row = (offsets // side).astype(np.int64).T
        return np.unique(column * (row.max() + 1) + row, return_inverse=True)[1]

    too_fine = offsets.max() / (4 * most)
    fine = offsets.max()
    for _ in range(12):
        side = np.sqrt(too_fine * fine)
        if square_of_point(side).max() < most:
            fine = side
        else:
            too_fine = side
    square = square_of_point(fine)
    return np.column_stack([np.bincount(square, axis) / np.bincount(square) for axis in points.T]), float(fine)
