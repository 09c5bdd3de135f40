"""Straight lines through many series at once."""

import numpy as np

from voltine.inference.arrays import Array


def fit_lines(x: Array, y: Array, weights: Array | float = 1.0) -> tuple[Array, Array]:
    """Weighted least-squares intercepts and slopes along the last axis of `y`, skipping NaN."""
    known = np.isfinite(y)
    weight, y = np.where(known, weights, 0.0), np.where(known, y, 0.0)
    with np.errstate(invalid="ignore", divide="ignore"):
        total = weight.sum(axis=-1)
        mean_x, mean_y = weight @ x / total, np.vecdot(weight, y) / total
        centred = x - mean_x[..., None]
        slope = np.vecdot(weight * centred, y) / np.vecdot(weight * centred, centred)
    slope = np.where(known.sum(axis=-1) > 1, slope, np.nan)
    return mean_y - slope * mean_x, slope
