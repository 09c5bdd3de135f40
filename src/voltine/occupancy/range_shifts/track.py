"""One quantity's positions over the years, and the distance between the ends of a period.

A shift runs between two points of a local line through the yearly positions, so that one odd year does not set it.
Its limits carry the error of the maps, and the scatter of the years about that line: a warm last year is no shift.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from voltine.inference.arrays import Array, quantiles
from voltine.inference.estimate import square_root
from voltine.occupancy.range_shifts.fitted_maps import FittedMaps
from voltine.occupancy.range_shifts.land import Land
from voltine.occupancy.range_shifts.quantities import Quantity

_NEIGHBOURS = 7
"""The line at a year is fitted to this many of the nearest years."""

_DRAWS = 2000


@dataclass(frozen=True, kw_only=True)
class Distance:
    """A shift with its 95% limits, and the position from which it starts."""

    start: float
    shift: float
    lower: float
    upper: float


@dataclass(frozen=True, kw_only=True)
class Track:
    """The `position` in each year, and `draws` of it on (draw, year)."""

    years: Array
    position: Array
    draws: Array
    smoother: Array
    """The matrix that takes the yearly positions to the local line."""
    scatter: Array
    """Draws of a year's own departure from the line."""

    @classmethod
    def of(
        cls, quantity: Quantity, land: Land, maps: FittedMaps, covariance: Array, random: np.random.Generator
    ) -> Self:
        """Follow a quantity through three or more years of maps, given the covariance of its errors between them."""
        position = quantity.position(land, maps.psi)
        errors = random.standard_normal((_DRAWS, len(position))) @ square_root(covariance)
        draws = quantity.moved(land, maps.psi, errors)
        variance = draws.var(axis=0)
        weights = 1 / (variance + np.median(variance) + 1e-12)
        smoother = local_line(maps.years, weights)

        to_residuals = np.eye(len(position)) - smoother
        squares = (to_residuals @ position) ** 2
        freedom = (to_residuals**2).sum(axis=1)
        deviation = np.sqrt(weights @ squares / (weights @ freedom))
        scatter = deviation * random.standard_t(max(freedom.sum(), 1), _DRAWS)
        return cls(years=maps.years, position=position, draws=draws, smoother=smoother, scatter=scatter)

    def between(self, first_year: int, last_year: int) -> Distance:
        """Return how far the line moves between two of the years."""
        at_first, at_last = self.smoother[np.searchsorted(self.years, [first_year, last_year])]
        contrast = at_last - at_first
        lower, upper = quantiles(self.draws @ contrast + self.scatter * np.linalg.norm(contrast)).tolist()
        shift = float(contrast @ self.position)
        return Distance(
            start=float(at_first @ self.position), shift=shift, lower=min(lower, shift), upper=max(upper, shift)
        )


def local_line(years: Array, weights: Array) -> Array:
    """Return the matrix from yearly values with these weights to a local line through them, with a tricube kernel.

    >>> years = np.array([1, 2, 3, 5, 8, 9, 10, 11, 12, 20])
    >>> bool(np.allclose(local_line(years, np.ones(10)) @ years, years))
    True
    """
    offsets = (years - years[:, None]).astype(float)
    reach = np.sort(np.abs(offsets))[:, :_NEIGHBOURS].max(axis=1, keepdims=True) + 1
    kernel = np.maximum(1 - np.abs(offsets / reach) ** 3, 0) ** 3 * weights
    kernel /= kernel.sum(axis=1, keepdims=True)
    centre = (kernel * offsets).sum(axis=1, keepdims=True)
    spread = (kernel * (offsets - centre) ** 2).sum(axis=1, keepdims=True)
    return kernel * (1 - centre * (offsets - centre) / spread)
