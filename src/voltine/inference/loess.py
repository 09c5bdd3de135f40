"""Cleveland's LOESS in one variable, as a matrix."""

import numpy as np
from scipy.interpolate import CubicHermiteSpline

from voltine.inference.arrays import Array

_CELL, _MARGIN = 0.2, 0.005


def loess_matrix(x: Array, *, span: float = 0.75, degree: int = 2) -> Array:
    """From values at the distinct, sorted `x` to the smooth there.

    As in Cleveland and Grosse (1991), and by default in R, the local regressions are fitted only where the points are
    halved into small cells, and cubics join their values and slopes.

    >>> x = np.arange(12.0)
    >>> bool(np.allclose(loess_matrix(x) @ x**2, x**2))
    True
    """
    neighbours, margin = min(len(x), int(len(x) * span + 1e-5)), _MARGIN * np.ptp(x)
    if neighbours <= degree + 1:
        return np.eye(len(x))
    vertices = [x[0] - margin, *np.unique(_cuts(x, int(len(x) * span * _CELL))), x[-1] + margin]
    local = np.array([_local_fit(x - vertex, neighbours, degree, max(span, 1) ** 0.5) for vertex in vertices])
    return CubicHermiteSpline(vertices, local[:, 0], local[:, 1])(x)


def _cuts(x: Array, most: int) -> list[float]:
    if len(x) <= max(most, 1):
        return [] if most else x.tolist()
    half = (len(x) + 1) // 2
    return [*_cuts(x[:half], most), x[half - 1], *_cuts(x[half:], most)]


def _local_fit(offsets: Array, neighbours: int, degree: int, widening: float) -> Array:
    """The weights that give the value and the slope at offset zero."""
    scaled = offsets / (reach := np.sort(np.abs(offsets))[neighbours - 1] * widening)
    root = np.maximum(1 - np.abs(scaled) ** 3, 0) ** 1.5
    return (np.linalg.pinv(root[:, None] * np.vander(scaled, degree + 1, increasing=True)) * root)[:2] / [[1], [reach]]
