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


def fit_log_link_slopes(x: Array, y: Array) -> Array:
    """Slopes of log E[y] in x along the last axis of `y`, by Poisson quasi-likelihood, skipping NaN.

    Zeros are data. The fitted ends differ by a factor of e²⁰ at most, and a series of only zeros has no slope.

    >>> fit_log_link_slopes(np.arange(3.0), np.array([[1, 2, 4], [4, np.nan, 1]])).round(4).tolist()
    [0.6931, -0.6931]
    """
    known, span = ~np.isnan(y), np.ptp(x)
    y, time = np.where(known, y, 0.0), (x - x.mean()) / span
    with np.errstate(invalid="ignore", divide="ignore"):
        observed, slope = y @ time / y.sum(axis=-1), np.zeros(y.shape[:-1])
        for _ in range(40):  # the fitted mean time must be the observed one, and Newton's steps never overshoot it
            fitted = known * np.exp(slope[..., None] * time)
            mean = fitted @ time / fitted.sum(axis=-1)
            step = (observed - mean) / (fitted @ time**2 / fitted.sum(axis=-1) - mean**2)
            before, slope = slope, (slope + step.clip(-4, 4)).clip(-20, 20)
            if not (np.abs(slope - before) > 1e-9).any():
                break
    return np.where(known.sum(axis=-1) > 1, slope / span, np.nan)
