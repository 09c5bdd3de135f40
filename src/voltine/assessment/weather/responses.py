"""A species' log numbers or flight dates, as what each year shares and how each site departs from that."""

from dataclasses import dataclass

import numpy as np

from voltine.assessment.weather.two_way import TwoWay
from voltine.inference.arrays import Array
from voltine.inference.clumping import excess_variance

_HALF = 0.5
"""This much of an individual is added to each year's total, which keeps the log of a small total nearly unbiased."""

_MOST_STEPS = 50
_SETTLED = 1e-7


@dataclass(frozen=True, kw_only=True)
class Response:
    """Values by year and on (site, year), for consecutive years."""

    is_dynamic: bool
    """Whether a year depends on the one before, as numbers do."""
    shared: Array
    """Each year's value at a typical site, or NaN."""
    variances: Array
    """The sampling variances of `shared`."""
    local: Array
    """Each site's departure from its usual value and from the year's."""
    split: TwoWay
    """Its weights are the information in each site-year."""


def log_numbers(totals: Array, exposure: Array) -> Response:
    """Fit total ~ Poisson(exposure × site × year) to the sites that have counted the species.

    No site's count is logged, so zeros and small counts need no constant and do not flatten an effect. A site's
    departure is (total − fitted) / fitted, which is the log of their ratio to first order.
    """
    by_site = totals.sum(axis=1) / np.maximum(exposure.sum(axis=1), 1e-300)
    steady = exposure * by_site[:, None]
    padded = totals + _HALF * steady / np.maximum(steady.sum(axis=0), 1e-300)
    effects = np.zeros(totals.shape[1])
    for _ in range(_MOST_STEPS):
        fitted = _fitted(padded, exposure * np.exp(effects))
        step = np.nan_to_num(TwoWay(fitted).year_effects(padded / np.maximum(fitted, 1e-300)))
        effects += step / max(np.abs(step).max(), 1)
        if np.abs(step).max() < _SETTLED:
            break
    return Response(
        is_dynamic=True,
        shared=np.where(fitted.any(axis=0), effects, np.nan),
        variances=_count_variances(totals, fitted, effects),
        local=(totals - fitted) / np.maximum(fitted, 1e-300),
        split=TwoWay(fitted),
    )


def flight_dates(days: Array, weights: Array) -> Response:
    """Split the sites' own dates, which count by their weights."""
    split = TwoWay(weights)
    local = split.residuals(days)
    freedom = np.count_nonzero(weights) - weights.any(axis=1).sum() - weights.any(axis=0).sum() + 1
    dispersion = np.sum(weights * local**2) / max(freedom, 1)
    return Response(
        is_dynamic=False,
        shared=split.year_effects(days),
        variances=dispersion / np.maximum(weights.sum(axis=0), 1e-300),
        local=local,
        split=split,
    )


def _fitted(totals: Array, relative: Array) -> Array:
    """Share each site's total among its years, in proportion to `relative`."""
    return relative * (totals.sum(axis=1) / np.maximum(relative.sum(axis=1), 1e-300))[:, None]


def _count_variances(totals: Array, fitted: Array, effects: Array) -> Array:
    """Return the variance of each year's log total, as it would be if the year lay on the trend.

    Its own total would give a good year more weight than a bad one.
    """
    is_counted = fitted > 0
    means = fitted[is_counted]
    excess = excess_variance((totals[is_counted] - means) ** 2, poisson=means, extra=means**2)
    years = np.flatnonzero(is_counted.any(axis=0))
    line = np.polyval(np.polyfit(years, effects[years], 1), np.arange(len(effects)))
    usual = fitted * np.exp(line - effects)
    expected = usual.sum(axis=0)
    return 1 / (expected + _HALF) + excess * np.sum(usual**2, axis=0) / np.maximum(expected**2, 1e-300)
