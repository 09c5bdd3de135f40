"""The interface between a flight curve and the solver.

A *profile* is a distinct combination of site covariates, and a *cell* is one profile at one time. Without
covariates there is one profile, so the curve's cost does not grow with the number of sites.
"""

from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from voltine.inference.arrays import Array


class CurveValues(NamedTuple):
    """A curve at a block of parameter vectors."""

    log_value: Array
    """On (problem, cell)."""
    jacobian: Array
    """Derivatives of `log_value`, on (problem, cell, parameter)."""
    curvature: Callable[[Array], Array | float]
    """Takes a score per cell, and sums the second derivatives of `log_value` with those weights."""


class Curve(Protocol):
    """Any function of parameters that gives the expected share of a site's abundance in each cell."""

    @property
    def names(self) -> list[str]:
        """The parameters."""

    @property
    def n_cells(self) -> int:
        """The number of cells."""

    def values(self, theta: Array) -> Array:
        """Return the curve itself on (problem, cell), without the cost of its derivatives."""

    def evaluate(self, theta: Array) -> CurveValues:
        """Values and derivatives at `theta` (problem, parameter)."""


def gathered_scores(score: Array, cell: Array, n_cells: int) -> Array:
    """Scores on (problem, visit), summed into the cells that the visits fall in."""
    places = (np.arange(len(score))[:, None] * n_cells + cell).ravel()
    return np.bincount(places, score.ravel(), len(score) * n_cells).reshape(len(score), -1)
