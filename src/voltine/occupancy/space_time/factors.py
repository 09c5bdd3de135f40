"""The derivatives in the levels of a factor of detection, which are held sparsely however many levels there are.

The coefficient γ of a level acts on a cell-year only through the log chance that its visits miss the species:

    ∂ log_missed / ∂γ = −S,    where S is the sum of p over the cell-year's visits at that level

A cell-year meets few levels, so S is sparse, and the derivatives here are products of it.
"""

from functools import cached_property

import numpy as np
from scipy import sparse

from voltine.inference.arrays import Array
from voltine.occupancy.space_time.cell_integrals import CellIntegrals


def indicators(codes: Array, n_levels: int, values: Array | None = None) -> sparse.csr_array:
    """Return a matrix on (row, level) with each row's value, or 1, in the column of its code. A code of −1 has none.

    >>> indicators(np.array([1, -1, 0]), 2).toarray().tolist()
    [[0.0, 1.0], [0.0, 0.0], [1.0, 0.0]]
    """
    rows = np.flatnonzero(codes >= 0)
    entries = np.ones(len(rows)) if values is None else values[rows]
    return sparse.csr_array((entries, (rows, codes[rows])), shape=(len(codes), n_levels))


class LevelSums:
    """The sums S on (cell-year, level) for some cells. Only the levels that their visits have are kept."""

    def __init__(self, sums: sparse.csr_array, numbers: Array, integrals: CellIntegrals) -> None:
        """`sums` has a column for every level, and `numbers` has those levels' coefficients."""
        present = np.unique(sums.indices)
        self.sums = sums[:, present]
        self.numbers = numbers[present]
        self._integrals = integrals

    def gradient(self) -> Array:
        """Return the gradient −Σ z S, without the odds of the detections."""
        return -(self._integrals.occupied[:, 0] @ self.sums)

    @cached_property
    def doubted(self) -> sparse.sparray:
        """z(1 − z) S, on (level, cell-year)."""
        return self.sums.T @ sparse.diags_array(self._integrals.doubt)

    @cached_property
    def projections(self) -> sparse.sparray:
        """The projection of each cell's score −Σ z S on each mode, on (mode and then cell, level)."""
        occupied = self._integrals.occupied[:, 1:].T
        n_modes, n_cell_years = occupied.shape
        n_cells = len(self._integrals.logit)
        rows = (n_cells * np.arange(n_modes)[:, None] + self._integrals.searches.cell).ravel()
        cell_years = np.tile(np.arange(n_cell_years), n_modes)
        weights = sparse.csr_array((-occupied.ravel(), (rows, cell_years)), shape=(n_modes * n_cells, n_cell_years))
        return weights @ self.sums

    def information(self) -> sparse.sparray:
        """Return the information among the levels, without the curvature of each visit's p."""
        return -(self.doubted @ self.sums) - self.projections.T @ self.projections
