"""Smooths in one dimension, as columns whose coefficients are independent normals with one deviation."""

import numpy as np

from voltine.inference.arrays import Array


def walk_basis(times: Array, rank: int | None = None) -> Array:
    """Return a first-order random walk about its mean, on (time, column).

    The deviation is that of a step of unit time. Columns run from the slowest to the quickest, and `rank` keeps
    only the first few.

    >>> steps = np.diff(walk_basis(np.array([2000, 2001, 2005])), axis=0)
    >>> np.diag(steps @ steps.T).round(6).tolist()
    [1.0, 4.0]
    """
    walk = np.tril(np.ones((len(times), len(times) - 1)), -1) * np.sqrt(np.diff(times))
    return _principal(walk - walk.mean(axis=0))[:, :rank]


def spline_basis(values: Array, size: int) -> Array:
    """Return a cubic P-spline about its mean, on (value, column). The deviation is the curve's root mean square.

    Its second differences are penalised, and so is its slope, though only as much as its slowest bend.
    """
    from scipy.interpolate import BSpline

    points, place = np.unique(values, return_inverse=True)
    size = min(size, len(points))
    if size < 4:
        return np.zeros((len(values), 0))
    knots = np.arange(-3, size + 1) / (size - 3)
    splines = BSpline.design_matrix((points - points[0]) / np.ptp(points), knots, 3).toarray()
    bends = np.diff(np.eye(size), 2, axis=0)
    roughness, shapes = np.linalg.eigh(bends.T @ bends)
    columns = splines @ shapes / np.sqrt(np.maximum(roughness, roughness[2]))
    return unit_mean_square(_principal(columns - columns.mean(axis=0))[:, : size - 1])[place]


def unit_mean_square(columns: Array) -> Array:
    """Scale the columns together, so that standard normal coefficients give a term with a mean square of one."""
    return columns / np.sqrt(max(np.square(columns).sum(axis=1).mean(), 1e-300))


def _principal(columns: Array) -> Array:
    """Return orthogonal columns with the same product XX', the largest first."""
    shapes, sizes, _ = np.linalg.svd(columns, full_matrices=False)
    return shapes * np.where(shapes[:1] < 0, -sizes, sizes)
