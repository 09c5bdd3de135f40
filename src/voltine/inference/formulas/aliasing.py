"""Drop aliased columns from a design matrix and make the rest orthonormal."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from voltine.inference.arrays import F1, F2, Array, blocks
from voltine.inference.compiled import kernel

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
        return cls.of_moments(*_moments(matrix))

    @classmethod
    def of_moments(cls, means: Array, covariance: Array) -> Self:
        """The basis of a design whose columns have these means and covariances."""
        return cls(*_orthonormalise(means, covariance))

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
        transform = np.zeros((n_columns, len(self.kept)))
        transform[self.kept] = self.transform
        return transform

    def names(self, prefix: str, columns: Sequence[str]) -> list[str]:
        """Names for the kept coefficients."""
        return [f"{prefix}:{columns[column]}" for column in self.kept.tolist()]

    def notes(self, prefix: str, columns: Sequence[str]) -> list[str]:
        """A sentence naming the dropped columns, if there are any."""
        if len(self.kept) == len(columns):
            return []
        kept = self.kept.tolist()
        dropped = [name for column, name in enumerate(columns) if column not in kept]
        return [f"dropped from {prefix} as constant or aliased: {', '.join(dropped)}"]


@kernel
def _orthonormalise(means: F1, covariance: F2) -> tuple[Array, Array]:
    """Return the kept columns and their transform, by Gram and Schmidt's method. The first column is the intercept."""
    size = len(means)
    kept = np.zeros(size, np.int64)
    directions = np.zeros((size, size))  # the working columns so far, as sums of the given ones
    with_columns = np.zeros((size, size))  # their covariances with each of the given ones
    n_kept = 1
    for column in range(1, size):
        left = covariance[column, column]
        for earlier in range(1, n_kept):
            left -= with_columns[earlier, column] ** 2
        if not left > max(ALIASED * covariance[column, column], 1e-20 * (1 + means[column] ** 2)):
            continue
        scale = 1 / math.sqrt(left)
        directions[n_kept, column] = scale
        for other in range(size):
            with_columns[n_kept, other] = scale * covariance[column, other]
        for earlier in range(1, n_kept):
            share = scale * with_columns[earlier, column]
            for other in range(size):
                directions[n_kept, other] -= share * directions[earlier, other]
                with_columns[n_kept, other] -= share * with_columns[earlier, other]
        kept[n_kept] = column
        n_kept += 1
    transform = np.zeros((n_kept, n_kept))
    transform[0, 0] = 1.0
    for working in range(1, n_kept):
        for place in range(1, working + 1):
            transform[place, working] = directions[working, kept[place]]
            transform[0, working] -= means[kept[place]] * transform[place, working]
    return kept[:n_kept], transform


def _moments(matrix: Array) -> tuple[Array, Array]:
    """The columns' means and covariance. Centring costs a copy, so it is done only where digits would be lost."""
    products = matrix.T @ matrix / len(matrix)
    means, covariance = products[0], products - np.outer(products[0], products[0])
    if (means**2 > 100 * np.diag(covariance))[1:].any():
        centred = (matrix[rows] - means for rows in blocks(len(matrix), _PIECE // len(means)))
        covariance = np.sum([piece.T @ piece for piece in centred], axis=0) / len(matrix)
    return means, covariance
