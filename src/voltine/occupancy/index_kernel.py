"""Sums of ψ over cells for many coefficient vectors.

Single precision is enough. Each ψ is right to about one part in a million, and blocks are added in double.
"""

import numpy as np

from voltine.inference.arrays import Array, Out1, Single1, Single2
from voltine.inference.compiled import kernel

_PRODUCTS = 160_000
"""Cells times replicates in a block, which keeps it inside the second-level cache."""
_PIECE = 32
"""Cells per call to BLAS, which has a quicker way with small products."""
_LONGEST = 320
"""The most cells that are added in single precision."""

# 2^f on [−½, ½] as a polynomial, highest power first.
_C5, _C4, _C3, _C2, _C1, _C0 = (
    np.polynomial.Chebyshev.interpolate(np.exp2, 5, domain=[-0.5, 0.5])
    .convert(kind=np.polynomial.Polynomial)
    .coef[::-1]
).astype(np.float32)


def psi_sums(matrix: Array, weights: Array, starts: Array, coefficients: Array) -> Array:
    """Σ weight × ψ within each run of cells, on (replicate, run). `matrix` and `weights` are single precision."""
    usable = np.isfinite(coefficients).all(axis=1)
    exponents = np.ascontiguousarray(np.where(usable, coefficients.T, 0) * -np.log2(np.e), dtype=np.float32)
    size = int(np.clip(_PRODUCTS // max(len(coefficients), 1), _PIECE, _LONGEST)) // _PIECE * _PIECE
    sums, products = np.zeros((len(starts) - 1, len(coefficients))), np.empty((size, len(coefficients)), np.float32)
    for run in range(len(sums)):
        for first in range(starts[run], starts[run + 1], size):
            last = min(first + size, starts[run + 1])
            out = products[: last - first]
            pieces = (size // _PIECE, _PIECE) if len(out) == size else (len(out),)
            np.matmul(
                matrix[first:last].reshape(*pieces, len(exponents)),
                exponents,
                out=out.reshape(*pieces, len(coefficients)),
            )
            _add_logistic(out, weights[first:last], sums[run])
    return np.where(usable, sums, np.nan).T


@kernel
def _add_logistic(exponents: Single2, weights: Single1, sums: Out1) -> None:
    """Add Σ weight / (1 + 2^x) down each column. The power is spelt out, because a library call would not vectorise."""
    block = np.zeros(exponents.shape[1], np.float32)
    for cell in range(len(weights)):
        row, weight = exponents[cell], weights[cell]
        for replicate in range(len(block)):
            x = min(max(row[replicate], np.float32(-100)), np.float32(100))
            whole = np.rint(x)
            f = x - whole
            scale = np.int32((np.int32(whole) + 127) << 23).view(np.float32)
            power = ((((_C5 * f + _C4) * f + _C3) * f + _C2) * f + _C1) * f + _C0
            block[replicate] += weight / (np.float32(1) + power * scale)
    for replicate in range(len(block)):
        sums[replicate] += block[replicate]
