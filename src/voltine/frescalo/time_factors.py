"""A species' time factors: how often it was recorded in each period, for the effort that was made."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from voltine.inference.arrays import Array
from voltine.inference.estimate import Z95

_LOW_EFFORT = 0.0995
_HIGHEST_CHANCE = 0.98
_MOST_STEPS = 200
_PRECISION = 1e-9


@dataclass(frozen=True, kw_only=True)
class Chances:
    """One species' records and its chances of being recorded, on (period, site), at the sites that could hold it."""

    sites: Array
    """The number of each of those sites."""
    rescaled: Array
    """g at each of those sites."""
    effort: Array
    exposure: Array
    """Q = −ln(1 − min(sg, 0.98)), so that a time factor x gives the chance P = 1 − exp(−Qx)."""
    weight: Array
    """v, which is 1 unless the site was hardly searched."""
    recorded: Array

    @classmethod
    def of(cls, recorded: Array, effort: Array, rescaled: Array) -> Self:
        """Combine a species' records and the effort, both on (period, site), with its rescaled frequency g."""
        sites = np.flatnonzero(rescaled > 0)
        effort = effort[:, sites]
        return cls(
            sites=sites,
            rescaled=rescaled[sites],
            effort=effort,
            exposure=-np.log1p(-np.minimum(effort * rescaled[sites], _HIGHEST_CHANCE)),
            weight=np.where(effort < _LOW_EFFORT, 10 * effort + 0.005, 1),
            recorded=recorded[:, sites],
        )

    @property
    def observed(self) -> Array:
        """Σvy in each period."""
        return (self.weight * self.recorded).sum(axis=1)

    @property
    def most(self) -> Array:
        """What ΣvP tends to in each period as the time factor grows."""
        return (self.weight * (self.exposure > 0)).sum(axis=1)

    def chance(self, factor: Array) -> Array:
        """Return P, given a finite time factor for each period."""
        return -np.expm1(-self.exposure * factor[:, None])

    def factor_for(self, target: Array) -> Array:
        """Solve ΣvP = target in each period. The time factor is infinite where no finite one is enough.

        The sum is concave in x, so Newton's steps from 0 rise to the root and never pass it.
        """
        is_reachable = target < self.most * (1 - _PRECISION)
        factor = np.where(is_reachable | (target == 0), 0.0, np.inf)
        periods = np.flatnonzero(is_reachable & (target > 0))
        for _ in range(_MOST_STEPS):
            if not len(periods):
                break
            exposure = self.exposure[periods]
            weight = self.weight[periods]
            chance = -np.expm1(-exposure * factor[periods, None])
            shortfall = target[periods] - (weight * chance).sum(axis=1)
            step = shortfall / (weight * (1 - chance) * exposure).sum(axis=1)
            factor[periods] += step
            periods = periods[step > _PRECISION * factor[periods]]
        return factor


@dataclass(frozen=True, kw_only=True)
class TimeFactors:
    """A value for each period. NaN stands for one that is infinite or cannot be known."""

    time_factor: Array
    se: Array
    lower: Array
    upper: Array
    n_sites: Array
    """The sites at which it was recorded."""
    n_searched: Array
    """The sites at which a benchmark was recorded, and whose neighbourhood ever held the species."""
    status: Array
    reason: Array


def time_factors(chances: Chances) -> TimeFactors:
    """Estimate each period's time factor x from ΣvP = Σvy, with Hill's error and with 95% limits.

    The error is the rise in x when the target rises by √(Σv²P(1 − P)). It is 0 in a period without a record, so the
    limits come from Wilson's interval for the target instead.
    """
    observed = chances.observed
    factor = chances.factor_for(observed)
    is_finite = np.isfinite(factor)
    chance = chances.chance(np.where(is_finite, factor, 0))
    variance = (chances.weight**2 * chance * (1 - chance)).sum(axis=1)
    raised = chances.factor_for(observed + np.sqrt(variance))
    fewest, most = _wilson_limits(chances, variance)
    upper = chances.factor_for(most)

    n_searched = (chances.exposure > 0).sum(axis=1)
    cases = [n_searched == 0, ~is_finite, observed == 0, np.isinf(upper)]
    reasons = [
        "no square near its records was searched in this period, so nothing is known",
        "it was recorded in as many squares as were searched, so the time factor has no upper bound",
        "it was not recorded in this period",
        "it was recorded in nearly all the squares that were searched, so there is no upper limit",
    ]
    return TimeFactors(
        time_factor=_finite(factor),
        se=_finite(raised) - _finite(factor),
        lower=_finite(chances.factor_for(fewest)),
        upper=np.where(n_searched > 0, _finite(upper), np.nan),
        n_sites=chances.recorded.sum(axis=1),
        n_searched=n_searched,
        status=np.select(cases, ["too_few_data", "unbounded", "boundary", "boundary"], "ok"),
        reason=np.select(cases, reasons, ""),
    )


def _wilson_limits(chances: Chances, variance: Array) -> tuple[Array, Array]:
    """Return the limits of Σvy, as those of a binomial share of `most` that has the same variance."""
    most = chances.most
    share = np.minimum(chances.observed / np.where(most > 0, most, 1), 1)
    is_inside = (share > 0) & (variance > 0) & (share < 1)
    size = np.maximum(most, _PRECISION)
    size[is_inside] = (most**2 * share * (1 - share))[is_inside] / variance[is_inside]
    pull = Z95**2 / size
    centre = (share + pull / 2) / (1 + pull)
    reach = np.sqrt(pull * share * (1 - share) + pull**2 / 4) / (1 + pull)
    return most * np.where(share > 0, centre - reach, 0), most * (centre + reach)


def _finite(values: Array) -> Array:
    return np.where(np.isfinite(values), values, np.nan)
