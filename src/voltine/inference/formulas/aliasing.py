"""Drop aliased columns from a design matrix and make the rest orthonormal."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from voltine.inference.arrays import Array, blocks

ALIASED = 1e-4
"""A column is dropped when earlier ones explain all but this share of its variance (a VIF of 10,000)."""

_PIECE = 16_000
"""Numbers at a time, so that they stay in the processor's cache."""


@dataclass(frozen=True)
class Basis:
    """Maps working coefficients to those of the kept columns: `beta[kept] = transform @ working`.

    Working columns are uncorrelated with a mean square of one. So the solver's steps, a penalty and the test
    for a flat direction all mean the same whatever the covariates' units.
    """

    kept: Array
    transform: Array

    @classmethod
    def of(cls, matrix: Array) -> Self:
        """The basis of a design matrix whose first column is the intercept. Earlier columns have priority."""
        means, covariance = _moments(matrix)
        kept, directions = [0], np.zeros((matrix.shape[1], 0))
        for column in range(1, matrix.shape[1]):
            direction = -directions @ (directions.T @ covariance[column])
            direction[column] = 1.0
            left = direction @ covariance @ direction
            if left > max(ALIASED * covariance[column, column], 1e-20 * (1 + means[column] ** 2)):
                kept.append(column)
                directions = np.column_stack([directions, direction / np.sqrt(left)])
        transform = np.column_stack([np.eye(len(means))[:, 0], directions])
        transform[0, 1:] = -means @ directions
        return cls(np.array(kept), transform[kept])

    def working(self, matrix: Array, *, overwrite: bool = False) -> Array:
        """The working columns of `matrix`, transposed to (column, row). Fresh memory can cost more than the product."""
        columns = (matrix if len(self.kept) == matrix.shape[1] else matrix[:, self.kept]).T
        if not (overwrite and columns.flags.c_contiguous and columns.flags.writeable):
            return self.transform.T @ columns
        for rows in blocks(len(matrix), _PIECE // len(columns)):
            columns[:, rows] = self.transform.T @ columns[:, rows]
        return columns

    def to_all(self, n_columns: int) -> Array:
        """Like `transform`, but to the coefficients of every column, with zeros for the dropped ones."""
        return np.eye(n_columns)[:, self.kept] @ self.transform

    def names(self, prefix: str, columns: Sequence[str]) -> list[str]:
        """Names for the kept coefficients."""
        return [f"{prefix}:{columns[column]}" for column in self.kept]

    def notes(self, prefix: str, columns: Sequence[str]) -> list[str]:
        """A sentence naming the dropped columns, if there are any."""
        dropped = [name for column, name in enumerate(columns) if column not in self.kept]
        return [f"dropped from {prefix} as constant or aliased: {', '.join(dropped)}"] if dropped else []


def _moments(matrix: Array) -> tuple[Array, Array]:
    """The columns' means and covariance. Centring costs a copy, so it is done only where digits would be lost."""
    products = matrix.T @ matrix / len(matrix)
    means, covariance = products[0], products - np.outer(products[0], products[0])
    if (means**2 > 100 * np.diag(covariance))[1:].any():
        centred = (matrix[rows] - means for rows in blocks(len(matrix), _PIECE // len(means)))
        covariance = np.sum([piece.T @ piece for piece in centred], axis=0) / len(matrix)
    return means, covariance
