"""An abundance map from all years together.

    site index(place, t) = national index(t) × exp(covariates + field(place) + trend_field(place) × t)

A site's years are far from independent, so each site enters once, with its own trend and then its own level.
"""

from dataclasses import dataclass, replace

import numpy as np

from voltine.abundance.maps.terms import MapPredictors
from voltine.inference.arrays import Array
from voltine.inference.smooths.laplace import LogLikelihood, SmoothFit, fit_smooths

POWER = 1.5
"""A site's level has a variance that grows as this power of its mean, between the Poisson's and the gamma's."""


@dataclass(frozen=True, kw_only=True)
class SiteSeries:
    """The located sites. `totals` and `coverage` are on (site, year), and are zero where a site has no index."""

    totals: Array
    coverage: Array
    national: Array
    """Each year's index."""
    time: Array
    """Each year's time, from −½ in the first year to ½ in the last."""
    predictors: MapPredictors

    def select(self, sites: Array) -> "SiteSeries":
        """Return some of the sites."""
        return replace(
            self, totals=self.totals[sites], coverage=self.coverage[sites], predictors=self.predictors.select(sites)
        )


@dataclass(frozen=True, kw_only=True)
class AbundanceSurface:
    """The coefficients of the two predictors, and the deviations of their priors."""

    level: Array
    trend: Array
    trend_covariance: Array
    level_deviations: Array
    trend_deviations: Array

    def level_and_trend(self, predictors: MapPredictors) -> tuple[Array, Array]:
        """Return each place's log level and its trend, in the precision of the columns."""
        precision = predictors.level.columns.dtype
        level = predictors.level.columns @ self.level.astype(precision)
        trend = predictors.trend.columns @ self.trend.astype(precision)
        return level, trend

    def trend_se(self, predictors: MapPredictors) -> Array:
        """Return the standard error of each place's trend."""
        columns = predictors.trend.columns
        variance = np.vecdot(columns @ self.trend_covariance.astype(columns.dtype), columns)
        return np.sqrt(np.maximum(variance, 0))


def fit_abundance_surface(sites: SiteSeries, like: AbundanceSurface | None = None) -> AbundanceSurface | None:
    """Fit the trend and then the level, or return None if either does not converge.

    The smoothing starts from that of `like`.
    """
    trend = _fit_trend(sites, None if like is None else like.trend_deviations)
    local_trend = sites.predictors.trend.columns @ trend.mode
    exposure = sites.coverage * sites.national * np.exp(np.outer(local_trend, sites.time))
    level = _fit_level(sites, exposure.sum(axis=1), None if like is None else like.level_deviations)
    if not (trend.converged and level.converged):
        return None
    # The levels were fitted relative to their mean.
    coefficients = level.mode.copy()
    coefficients[sites.predictors.level.slots["intercept"]] += np.log(sites.totals.sum() / exposure.sum())
    return AbundanceSurface(
        level=coefficients,
        trend=trend.mode,
        trend_covariance=trend.covariance,
        level_deviations=level.deviations,
        trend_deviations=trend.deviations,
    )


def _fit_trend(sites: SiteSeries, deviations: Array | None) -> SmoothFit:
    """Fit each site's departure from the national trend.

    That departure is one scoring step, and has an error of its own and one that all the sites share.
    """
    exposure = sites.coverage * sites.national
    fitted = exposure * (sites.totals.sum(axis=1) / (exposure.sum(axis=1) + 1e-300))[:, None]
    time = sites.time - (fitted @ sites.time / (fitted.sum(axis=1) + 1e-300))[:, None]
    score = np.vecdot(sites.totals - fitted, time)
    information = np.vecdot(fitted, time**2)
    freedom = np.maximum((fitted > 0).sum(axis=1) - 1, 1)
    dispersion = np.maximum(((sites.totals - fitted) ** 2 / np.maximum(fitted, 1)).sum(axis=1) / freedom, 1)
    known = information > 1e-6
    slope = score[known] / information[known]
    own_variance = dispersion[known] / information[known]

    # The shared variance is the likeliest of these, for slopes that are normal about zero.
    tried_variances = np.geomspace(0.05, 100, 40)[:, None] + own_variance
    deviances = (np.log(tried_variances) + slope**2 / tried_variances).sum(axis=1)
    weight = 1 / tried_variances[deviances.argmin()]
    trend = sites.predictors.trend.select(known)
    start = np.zeros(len(trend.slots))
    return fit_smooths(_normal(trend.columns, slope, weight), trend.slots.penalties, start, deviations)


def _normal(columns: Array, observed: Array, weight: Array) -> LogLikelihood[Array]:
    curvature = columns.T @ (weight[:, None] * columns)

    def log_likelihood(theta: Array) -> tuple[float, Array, Array]:
        residual = observed - columns @ theta
        return -0.5 * float(weight @ residual**2), (weight * residual) @ columns, curvature

    return log_likelihood


def _fit_level(sites: SiteSeries, exposure: Array, deviations: Array | None) -> SmoothFit:
    """Fit each site's total against its exposure, relative to the mean. A site counts in full after a whole season."""
    level = sites.totals.sum(axis=1) / (exposure + 1e-300) / (sites.totals.sum() / exposure.sum())
    weight = np.minimum(sites.coverage @ (sites.national > 0), 1)
    predictor = sites.predictors.level
    theta = np.zeros(len(predictor.slots))
    for _ in range(2):  # the dispersion is measured about a constant, and then about the first fit
        mean = np.exp(predictor.columns @ theta)
        dispersion = max(weight @ _deviance(level, mean) / weight.sum(), 1e-3)
        log_likelihood = _tweedie(predictor.columns, level, weight / dispersion)
        fit = fit_smooths(log_likelihood, predictor.slots.penalties, theta, deviations)
        theta = fit.mode
        deviations = fit.deviations
    return fit


def _deviance(level: Array, mean: Array) -> Array:
    rising = 2 - POWER
    falling = 1 - POWER
    return 2 * (level**rising / (falling * rising) - level * mean**falling / falling + mean**rising / rising)


def _tweedie(columns: Array, level: Array, weight: Array) -> LogLikelihood[Array]:
    def log_likelihood(theta: Array) -> tuple[float, Array, Array]:
        log_mean = columns @ theta
        seen = weight * level * np.exp((1 - POWER) * log_mean)
        expected = weight * np.exp((2 - POWER) * log_mean)
        value = float(seen.sum() / (1 - POWER) - expected.sum() / (2 - POWER))
        root = columns * np.sqrt((POWER - 1) * seen + (2 - POWER) * expected)[:, None]
        return value, (seen - expected) @ columns, root.T @ root

    return log_likelihood


def held_out(sites: SiteSeries, surface: AbundanceSurface, fold: Array) -> Array:
    """Return each site's index in each year, on (site, year), as a fit to the other folds predicts it."""
    predicted = np.full(sites.totals.shape, np.nan)
    for number in np.unique(fold):
        in_fold = fold == number
        others = sites.select(~in_fold)
        trained = fit_abundance_surface(others, like=surface) if others.totals.any() else None
        if trained is not None:
            level, trend = trained.level_and_trend(sites.predictors.select(in_fold))
            predicted[in_fold] = sites.national * np.exp(level[:, None] + np.outer(trend, sites.time))
    return predicted
