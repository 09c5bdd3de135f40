"""The error of a year's index that resampling its sites cannot show, because they are few or hold few individuals."""

import numpy as np
from scipy.special import gammaincinv

from voltine.abundance.collation.residuals import Residuals
from voltine.inference.arrays import Array

FEW_SITES = 5
"""The resamples of fewer sites than this say too little of a year's error to be relied on."""


def count_limits(effects: Array, year: Array, totals: Array, per_effect: Array, n_sites: int) -> Array:
    """Return exact Poisson limits of the log year effects, with individuals in clumps as large as the dispersion.

    They serve the years in which the sites' resamples cannot: those with no individuals, or with all at a few sites.
    """
    fitted = per_effect * np.exp(effects[year])
    freedom = (fitted > 0).sum() - n_sites - np.isfinite(effects).sum() + 1
    misfit = ((totals - fitted)[fitted > 0] ** 2 / fitted[fitted > 0]).sum()
    counted, exposed = (np.bincount(year, values, len(effects)) for values in (totals, per_effect))
    clump = max(misfit / freedom, 1) if freedom > 0 else 1.0
    clump = np.where(counted > 0, np.minimum(clump, np.maximum(counted, 1)), clump)
    with np.errstate(all="ignore"):
        limits = np.nan_to_num(gammaincinv(counted / clump + [[0], [1]], [[0.025], [0.975]]))
        return np.where(np.isnan(effects), np.nan, np.log(limits * clump / exposed))


def unseen_variance(residuals: Residuals, weights: Array, *, has_few_sites: Array, times_absorbed: int) -> Array:
    """Return the squared coefficient of variation that each year's replicates lack.

    Args:
        residuals: The region's counted and fitted totals.
        weights: Each of those entries' weight.
        has_few_sites: Whether each year has under `FEW_SITES`. Such a year lacks all of its counts' variance.
        times_absorbed: How many times the other years lack the variance that their own effects absorb. A site that is
            expected to hold half of a year's count leaves only half of its error in the residuals.

    Returns:
        A value for each year, from 0 to 1.
    """
    n_years = len(has_few_sites)
    if not len(residuals.year) or not (times_absorbed or has_few_sites.any()):
        return np.zeros(n_years)
    total = np.bincount(residuals.year, weights * residuals.fitted, n_years) + 1e-100
    expected = np.bincount(residuals.year, weights**2 * residuals.variance, n_years) / total**2
    share = weights * residuals.fitted / total[residuals.year]
    absorbed = np.bincount(residuals.year, share * weights**2 * residuals.variance, n_years) / total**2
    return np.minimum(np.where(has_few_sites, expected, times_absorbed * absorbed), 1)


def log_noise(variance: float, n_replicates: int, random: np.random.Generator) -> Array:
    """Draw the log of a factor with this squared coefficient of variation and a median of 1, as a count's error is."""
    shape = 1 / variance
    return np.log(random.gamma(shape + 1 / 3, size=n_replicates) / shape)
