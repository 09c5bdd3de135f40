"""Each site's own trend: a log-link line through its yearly counts, with limits that count its good and bad years.

A site's total in the year t has the mean exposure × exp(a + b t). The limits of b are those of the Poisson profile
likelihood, widened by the ratio of b's true variance to its Poisson one. The true variance allows for the site's own
scatter, and for the runs of good and bad years that the species shows over all its sites.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from voltine.inference.arrays import Array
from voltine.inference.clumping import excess_variance

FEWEST_YEARS = 5
"""A site's trend needs this many years in which enough of the flight was walked."""

FEWEST_INDIVIDUALS = 10

_STEEPEST = 20.0
"""The line's two ends differ by a factor of e²⁰ at most."""

_UNBOUNDED = 15.0
"""A log change beyond this is reported as −100%, or as no upper limit."""

_CORRELATIONS = np.linspace(0, 0.8, 9)
"""The lag-one correlations that are tried."""


@dataclass(frozen=True, kw_only=True)
class SiteCounts:
    """A species' counts on (site, year). The exposure is 0 in the years that do not count."""

    sites: Array
    years: Array
    totals: Array
    exposure: Array

    @classmethod
    def from_table(cls, table: pd.DataFrame, years: Array) -> Self:
        """Lay out what `as_table` gave, over some years that include all of its own."""
        site, sites = pd.factorize(table["site"])
        year = np.searchsorted(years, table["year"])
        totals = np.zeros((len(sites), len(years)))
        exposure = np.zeros(totals.shape)
        totals[site, year] = table["total"]
        exposure[site, year] = table["exposure"]
        return cls(sites=np.asarray(sites), years=years, totals=totals, exposure=exposure)

    def as_table(self) -> pd.DataFrame:
        """List the site-years that count, at the sites that have ever counted the species."""
        is_counted = self.exposure > 0
        is_colony = np.any(self.totals * is_counted, axis=1, keepdims=True)
        site, year = np.nonzero(is_counted & is_colony)
        columns = {
            "site": self.sites[site],
            "year": self.years[year],
            "total": self.totals[site, year],
            "exposure": self.exposure[site, year],
        }
        return pd.DataFrame(columns)


def site_trends(counts: SiteCounts) -> pd.DataFrame:
    """Return a row for each site that has ever counted the species, as in `site_trends.csv`."""
    is_counted = counts.exposure > 0
    totals = counts.totals * is_counted
    has_row = totals.any(axis=1)
    is_counted = is_counted[has_row]
    first_year = counts.years[is_counted.argmax(axis=1)]
    last_year = counts.years[::-1][is_counted[:, ::-1].argmax(axis=1)]
    n_years = is_counted.sum(axis=1)
    n_individuals = totals[has_row].sum(axis=1)
    reason = np.select(
        [n_years < FEWEST_YEARS, n_individuals < FEWEST_INDIVIDUALS],
        [f"fewer than {FEWEST_YEARS} years were counted", f"fewer than {FEWEST_INDIVIDUALS} individuals were counted"],
        "",
    )
    is_fitted = reason == ""
    log_changes = np.full((3, len(reason)), np.nan)
    if is_fitted.any():
        time = (counts.years - first_year[is_fitted, None]) / (last_year - first_year)[is_fitted, None]
        rows = np.flatnonzero(has_row)[is_fitted]
        log_changes[:, is_fitted] = _Lines(totals[rows], counts.exposure[rows], time.clip(0, 1), counts.years).changes()
    change, lower, upper = np.where(log_changes > _UNBOUNDED, np.nan, 100 * np.expm1(log_changes))
    verdict = np.select(
        [~is_fitted, log_changes[1] > 0, log_changes[2] < 0], ["not assessed", "increase", "decline"], "no clear change"
    )
    columns = {
        "site": counts.sites[has_row],
        "first_year": first_year,
        "last_year": last_year,
        "percent_change": change,
        "lower": lower,
        "upper": upper,
        "verdict": verdict,
        "n_years": n_years,
        "n_individuals": n_individuals.astype(int),
        "status": np.where(is_fitted, "ok", "too_few_data"),
        "reason": np.where(log_changes[0] > _UNBOUNDED, "all but absent until the last year", reason),
    }
    return pd.DataFrame(columns)


def changes_in_sites_years(counts: SiteCounts, index: Array) -> Array:
    """Return the percentage change that each site would show if its counts had followed an index exactly.

    A region's trend can be set beside a site's in this form, as it then has the same years and the same kind of line.

    Args:
        counts: The sites' counts, of which only the exposure is read.
        index: A value on (site, year), or NaN where there is none.

    Returns:
        Each site's change from its first year to its last, or NaN if the index lacks either or has too few.
    """
    is_counted = counts.exposure > 0
    first_year = np.where(is_counted, counts.years, counts.years[-1]).min(axis=1, keepdims=True)
    last_year = np.where(is_counted, counts.years, counts.years[0]).max(axis=1, keepdims=True)
    exposure = np.where(np.isnan(index), 0, counts.exposure)
    totals = exposure * np.nan_to_num(index)
    is_end = (counts.years == first_year) | (counts.years == last_year)
    reaches_ends = ~np.any(is_end & np.isnan(index), axis=1)
    rows = reaches_ends & ((exposure > 0).sum(axis=1) >= FEWEST_YEARS) & totals.any(axis=1)
    time = (counts.years - first_year[rows]) / (last_year - first_year)[rows]
    log_change = np.full(len(rows), np.nan)
    log_change[rows] = _Lines(totals[rows], exposure[rows], time.clip(0, 1), counts.years).slope()
    return np.where(log_change > _UNBOUNDED, np.nan, 100 * np.expm1(log_change))


@dataclass(frozen=True)
class _Lines:
    """Arrays on (site, year). Each site's `time` runs from 0 in its first year to 1 in its last."""

    totals: Array
    exposure: Array
    time: Array
    years: Array

    def changes(self) -> Array:
        """Return each site's log change from its first year to its last, and then its lower and upper limits."""
        slope = self.slope()
        fitted = self._fitted(slope)
        n_years = (self.exposure > 0).sum(axis=1)
        allowed_drop = 0.5 * stdtrit(n_years - 2, 0.975) ** 2 * self._inflation(fitted)
        target = self._loglik(slope) - allowed_drop
        return np.array([slope, self._limit(slope, target, -_STEEPEST), self._limit(slope, target, _STEEPEST)])

    def _fitted(self, slope: Array) -> Array:
        shape = self.exposure * np.exp(slope[:, None] * self.time)
        return shape * (self.totals.sum(axis=1) / shape.sum(axis=1))[:, None]

    def _loglik(self, slope: Array) -> Array:
        exposed = np.vecdot(self.exposure, np.exp(slope[:, None] * self.time))
        return slope * np.vecdot(self.totals, self.time) - self.totals.sum(axis=1) * np.log(exposed)

    def slope(self) -> Array:
        """Find where the fitted counts have the mean time of the real ones."""
        least = np.full(len(self.totals), -_STEEPEST)
        return _boundary(lambda slope: np.vecdot(self.totals - self._fitted(slope), self.time) > 0, least, -least)

    def _limit(self, slope: Array, target: Array, furthest: float) -> Array:
        return _boundary(lambda tried: self._loglik(tried) > target, slope, np.full(len(slope), furthest))

    def _inflation(self, fitted: Array) -> Array:
        """Return the ratio of each slope's variance to its Poisson variance, which is at least 1."""
        mean_time = np.vecdot(fitted, self.time) / fitted.sum(axis=1)
        lever = self.time - mean_time[:, None]
        information = np.vecdot(fitted, lever**2) + 1e-300
        # A residual is its count's error less this matrix's two columns times the errors' sum and their moment in time.
        leverage = np.stack([fitted / fitted.sum(axis=1)[:, None], fitted * lever / information[:, None]], axis=2)
        moments = np.stack([np.ones(lever.shape), lever], axis=2)
        scatter = _Scatter(self.totals - fitted, fitted, leverage, moments, self.years)
        return np.maximum(scatter.variance_of(lever) / information, 1)


def _boundary(holds: Callable[[Array], Array], inside: Array, outside: Array) -> Array:
    """Find by bisection how far a condition holds, from each value `inside` toward the one `outside`."""
    for _ in range(30):
        middle = (inside + outside) / 2
        is_inside = holds(middle)
        inside = np.where(is_inside, middle, inside)
        outside = np.where(is_inside, outside, middle)
    return (inside + outside) / 2


@dataclass(frozen=True)
class _Scatter:
    """The residuals about the sites' lines, on (site, year), as evidence of the counts' covariance.

    That is μ(t) if s = t, plus c μ(s) μ(t) ρ^|s − t|. All the sites share ρ and a typical c, and each then has its own
    scale. A line takes up part of any run of years, so each moment is compared with what the line would leave of it.
    """

    residuals: Array
    fitted: Array
    leverage: Array
    moments: Array
    """These two are on (site, year, 2)."""
    years: Array

    def variance_of(self, weights: Array) -> Array:
        """Return the variance of each site's weighted sum of counts."""
        is_counted = self.fitted > 0
        squares = self.residuals**2
        poisson = self._left(None)
        correlation, excess, extra = self._runs(poisson)
        scale = self.fitted + excess * self.fitted**2 + 0.5
        expected = poisson.squares + excess * extra.squares
        own_scale = (squares / scale).sum(axis=1) / ((is_counted * expected / scale).sum(axis=1) + 1e-300)
        of_luck = np.vecdot((weights * self.fitted) @ self._correlations(correlation), weights * self.fitted)
        return own_scale * (np.vecdot(weights**2, self.fitted) + excess * of_luck)

    def _runs(self, poisson: "_Moments") -> tuple[float, float, "_Moments"]:
        """Choose the ρ under which the residuals of neighbouring years would be as alike as they are, with its c."""
        products = self.residuals[:, 1:] * self.residuals[:, :-1]
        for correlation in _CORRELATIONS:
            extra = self._left(correlation)
            excess = excess_variance(
                (self.residuals**2).ravel(), poisson=poisson.squares.ravel(), extra=extra.squares.ravel()
            )
            deviation = np.sqrt(self.fitted + excess * self.fitted**2 + 0.5)
            weights = 1 / (deviation[:, 1:] * deviation[:, :-1])
            if ((poisson.products + excess * extra.products - products) * weights).sum() >= 0:
                break
        return correlation, excess, extra

    def _correlations(self, correlation: float) -> Array:
        return correlation ** np.abs(self.years[:, None] - self.years)

    def _left(self, correlation: float | None) -> "_Moments":
        """Return what the lines leave of the covariance μ(s) μ(t) ρ^|s − t|, or of the Poisson one if ρ is None."""
        fitted = self.fitted
        if correlation is None:
            own = _Moments(fitted, np.zeros(fitted[:, 1:].shape))
            with_moments = fitted[:, :, None] * self.moments
        else:
            matrix = self._correlations(correlation)
            own = _Moments(fitted**2, fitted[:, 1:] * fitted[:, :-1] * np.diag(matrix, 1))
            with_moments = fitted[:, :, None] * (matrix @ (fitted[:, :, None] * self.moments))
        taken = with_moments - 0.5 * self.leverage @ (self.moments.mT @ with_moments)
        forward = np.vecdot(self.leverage[:, 1:], taken[:, :-1])
        backward = np.vecdot(self.leverage[:, :-1], taken[:, 1:])
        squares = own.squares - 2 * np.vecdot(self.leverage, taken)
        return _Moments(squares.clip(0), own.products - forward - backward)


@dataclass(frozen=True)
class _Moments:
    """The expected square of each residual, and its expected product with the next year's."""

    squares: Array
    products: Array
