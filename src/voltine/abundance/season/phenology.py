"""What a flight curve says in an ecologist's terms: timing, spread, shares, peak, length and survival."""

import numpy as np
from scipy.special import expit, softmax

from voltine.abundance.curves.base import Curve
from voltine.abundance.curves.broods import GAP, SIZE, SPREAD, SURVIVAL, BroodCurve
from voltine.abundance.curves.stopover import StopoverShape
from voltine.inference.arrays import Array


def describe(curve: Curve, times: Array, theta: Array) -> dict[tuple[str, int], Array]:
    """Quantities per row of `theta`, for a curve with one profile, keyed by name and brood (0 for the season)."""
    theta = theta[:, : len(curve.names)]
    with np.errstate(all="ignore"):
        log_value = curve.evaluate(theta).log_value
        value = np.exp(log_value)
        found = describe_season(times, log_value)
        if not isinstance(curve, BroodCurve):
            return found
        predictors = curve.predictors(theta)[:, 0]
        mean, share = np.cumsum(np.exp(predictors[:, :, GAP]), axis=1), softmax(predictors[:, :, SIZE], axis=1)
        for brood in range(predictors.shape[1]):
            found["mu", brood + 1] = mean[:, brood]
            found["sigma", brood + 1] = np.exp(predictors[:, brood, SPREAD])
            if predictors.shape[1] > 1:
                found["weight", brood + 1] = share[:, brood]
        if isinstance(curve.shape, StopoverShape):
            if predictors.shape[2] == SURVIVAL + 1:
                found["phi", 0] = expit(predictors[:, 0, SURVIVAL])
            else:  # the share of butterfly-weeks that are followed by another
                found["phi", 0] = (value.sum(axis=1) - 1) / (value.sum(axis=1) - value[:, -1])
            found["stopover_duration", 0] = value.sum(axis=1)  # each butterfly counts once in every week it is alive
    return found


def describe_season(times: Array, log_value: Array) -> dict[tuple[str, int], Array]:
    """Return the peak, the mean and the length of the flight, for each row of log values on (row, time)."""
    with np.errstate(all="ignore"):
        value = np.exp(log_value)
        cumulative = np.cumsum(value, axis=1) / value.sum(axis=1, keepdims=True)
        return {
            ("peak_week", 0): _peak(times, log_value),
            ("mean_week", 0): value @ times / value.sum(axis=1),
            ("flight_length", 0): _crossing(cumulative, 0.95) - _crossing(cumulative, 0.05),
        }


def _peak(times: Array, log_value: Array) -> Array:
    """The highest week, refined by the parabola through it and its neighbours."""
    rows, top = np.arange(len(log_value)), np.argmax(log_value, axis=1)
    before, at, after = (log_value[rows, np.clip(top + shift, 0, len(times) - 1)] for shift in (-1, 0, 1))
    inner = (top > 0) & (top < len(times) - 1)
    return times[top] + np.where(inner, 0.5 * (before - after) / (before - 2 * at + after), 0 * at)


def _crossing(cumulative: Array, level: float) -> Array:
    """The number of weeks, with fractions, until the cumulative share reaches `level`."""
    rows, whole = np.arange(len(cumulative)), np.minimum((cumulative < level).sum(axis=1), cumulative.shape[1] - 1)
    before = np.where(whole > 0, cumulative[rows, whole - 1], 0)
    return whole + (level - before) / (cumulative[rows, whole] - before)
