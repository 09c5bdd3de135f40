"""An abundance map from all years together.

    site index(place, t) = national index(t) × exp(covariates + field(place) + trend_field(place) × t)

A site's years are far from independent, so each site enters once, with its own trend and then its own level.
"""

from dataclasses import dataclass, replace

import numpy as np

from voltine.inference.arrays import Array
from voltine.inference.smooths.laplace import LogLikelihood, SmoothFit, fit_smooths
from voltine.inference.smooths.penalties import Penalty

POWER = 1.5
"""A site's level has a variance that grows as this power of its mean, between the Poisson's and the gamma's."""

_FEWEST_TREND_PATTERNS = 10


@dataclass(frozen=True, kw_only=True)
class SiteSeries:
    """The located sites. `totals` and `exposure` are on (site, year), and are zero where a site has no index."""

    totals: Array
    coverage: Array
    national: Array
    """Each year's index."""
    time: Array
    """From −½ in the first year to ½ in the last."""
    columns: Array
    """On (site, column): 1, the covariates, the broad field and the fine field."""
    n_covariates: int
    n_broad: int

    def select(self, sites: Array) -> "SiteSeries":
        return replace(self, totals=self.totals[sites], coverage=self.coverage[sites], columns=self.columns[sites])

    @property
    def trend_columns(self) -> Array:
        """The intercept and the broad patterns. With few knots those may all run one way, so finer ones join them."""
        field = np.arange(1 + self.n_covariates, self.columns.shape[1])
        return np.append(0, field[: max(self.n_broad, _FEWEST_TREND_PATTERNS)])


@dataclass(frozen=True)
class AbundanceSurface:
    """Coefficients of the log level on the columns, and of its change over the whole series on the trend columns."""

    level: Array
    trend: Array
    trend_covariance: Array
    deviations: tuple[Array, Array]
    trend_columns: Array

    def level_and_trend(self, columns: Array) -> tuple[Array, Array]:
        level, trend = self.level.astype(columns.dtype), self.trend.astype(columns.dtype)
        return columns @ level, columns[:, self.trend_columns] @ trend

    def trend_se(self, columns: Array) -> Array:
        rows = columns[:, self.trend_columns]
        return np.sqrt(np.maximum(np.vecdot(rows @ self.trend_covariance.astype(rows.dtype), rows), 0))


def fit_abundance_surface(sites: SiteSeries, like: AbundanceSurface | None = None) -> AbundanceSurface | None:
    """None if it does not converge. The smoothing starts from that of `like`."""
    trend = _fit_trend(sites, None if like is None else like.deviations[1])
    local = sites.columns[:, sites.trend_columns] @ trend.mode
    exposure = sites.coverage * sites.national * np.exp(np.outer(local, sites.time))
    level = _fit_level(sites, exposure.sum(axis=1), None if like is None else like.deviations[0])
    if not (trend.converged and level.converged):
        return None
    coefficients = level.mode + np.eye(len(level.mode))[0] * np.log(sites.totals.sum() / exposure.sum())
    deviations = level.deviations, trend.deviations
    return AbundanceSurface(coefficients, trend.mode, trend.covariance, deviations, sites.trend_columns)


def _fit_trend(sites: SiteSeries, deviations: Array | None) -> SmoothFit:
    """Each site's departure from the national trend is one scoring step, with an error of its own and a shared one."""
    exposure = sites.coverage * sites.national
    fitted = exposure * (sites.totals.sum(axis=1) / (exposure.sum(axis=1) + 1e-300))[:, None]
    time = sites.time - (fitted @ sites.time / (fitted.sum(axis=1) + 1e-300))[:, None]
    score, information = np.vecdot(sites.totals - fitted, time), np.vecdot(fitted, time**2)
    known = information > 1e-6
    freedom = np.maximum((fitted > 0).sum(axis=1) - 1, 1)
    dispersion = np.maximum(((sites.totals - fitted) ** 2 / np.maximum(fitted, 1)).sum(axis=1) / freedom, 1)
    slope, variance = (
        (score / np.maximum(information, 1e-6))[known],
        (dispersion / np.maximum(information, 1e-6))[known],
    )
    spreads, columns = np.geomspace(0.05, 100, 40)[:, None] + variance, sites.columns[known][:, sites.trend_columns]
    # The intercept is held near zero, as the national index has the national trend.
    penalties = [
        Penalty("intercept", 1, scale=0.1, estimated=False),
        Penalty("trend_field", columns.shape[1] - 1, scale=0.3),
    ]
    weight = 1 / spreads[(np.log(spreads) + slope**2 / spreads).sum(axis=1).argmin()]
    return fit_smooths(_normal(columns, slope, weight), penalties, np.zeros(columns.shape[1]), deviations)


def _normal(columns: Array, observed: Array, weight: Array) -> LogLikelihood:
    curvature = columns.T @ (weight[:, None] * columns)

    def log_likelihood(theta: Array) -> tuple[float, Array, Array]:
        residual = observed - columns @ theta
        return -0.5 * float(weight @ residual**2), (weight * residual) @ columns, curvature

    return log_likelihood


def _fit_level(sites: SiteSeries, exposure: Array, deviations: Array | None) -> SmoothFit:
    """Of each site's total against its exposure, relative to the mean. A site counts in full after a whole season."""
    level = sites.totals.sum(axis=1) / (exposure + 1e-300) / (sites.totals.sum() / exposure.sum())
    weight = np.minimum(sites.coverage @ (sites.national > 0), 1)
    n_fine = sites.columns.shape[1] - 1 - sites.n_covariates - sites.n_broad
    penalties = [
        Penalty("intercept", 1, scale=5.0, estimated=False),
        Penalty("covariates", sites.n_covariates, scale=0.3),
        Penalty("broad_field", sites.n_broad, scale=1.0),
        Penalty("fine_field", n_fine, scale=0.3),
    ]
    theta = np.zeros(sites.columns.shape[1])
    for _ in range(2):  # the dispersion is measured about a constant, and then about the first fit
        mean = np.exp(sites.columns @ theta)
        dispersion = max(weight @ _deviance(level, mean) / weight.sum(), 1e-3)
        fit = fit_smooths(_tweedie(sites.columns, level, weight / dispersion), penalties, theta, deviations)
        theta, deviations = fit.mode, fit.deviations
    return fit


def _deviance(level: Array, mean: Array) -> Array:
    rising, falling = 2 - POWER, 1 - POWER
    return 2 * (level**rising / (falling * rising) - level * mean**falling / falling + mean**rising / rising)


def _tweedie(columns: Array, level: Array, weight: Array) -> LogLikelihood:
    def log_likelihood(theta: Array) -> tuple[float, Array, Array]:
        log_mean = columns @ theta
        seen, expected = weight * level * np.exp((1 - POWER) * log_mean), weight * np.exp((2 - POWER) * log_mean)
        root = columns * np.sqrt((POWER - 1) * seen + (2 - POWER) * expected)[:, None]
        return (
            float(seen.sum() / (1 - POWER) - expected.sum() / (2 - POWER)),
            (seen - expected) @ columns,
            root.T @ root,
        )

    return log_likelihood


def held_out(sites: SiteSeries, surface: AbundanceSurface, fold: Array) -> Array:
    """Each site's index in each year, on (site, year), as a fit to the other folds predicts it."""
    predicted = np.full(sites.totals.shape, np.nan)
    for number in np.unique(fold):
        others = sites.select(fold != number)
        if others.totals.any() and (trained := fit_abundance_surface(others, like=surface)):
            level, trend = trained.level_and_trend(sites.columns[fold == number])
            predicted[fold == number] = sites.national * np.exp(level[:, None] + np.outer(trend, sites.time))
    return predicted
