"""How well an occupancy model predicts sites it has not seen, and whether its residuals cluster."""

from typing import Any

import numpy as np
from scipy.special import ndtr

from voltine.inference.arrays import Array
from voltine.occupancy.yearly.likelihood import OccupancyLikelihood
from voltine.occupancy.yearly.site_model import SiteFit

NEIGHBOURS = 8
SPLITS = 5


def roc_curve(score: Array, seen: Array) -> tuple[Array, Array]:
    """False and true positive rates at every distinct threshold, from (0, 0) to (1, 1)."""
    rank = np.unique(-score, return_inverse=True)[1]
    false, true = (np.concatenate([[0], np.cumsum(np.bincount(rank, side))]) for side in (~seen, seen))
    return false / false[-1], true / true[-1]


def morans_i(values: Array, points: Array) -> tuple[float, float]:
    """Moran's I over each point's nearest neighbours, and its one-sided p-value under randomisation."""
    from scipy import sparse
    from scipy.spatial import KDTree

    n, k = len(values), min(NEIGHBOURS, len(values) - 2)
    z = values - values.mean()
    if n < 5 or not z.any():
        return np.nan, np.nan
    near = KDTree(points).query(points, k + 1)[1][:, 1:]
    weights = sparse.csr_array((np.full(n * k, 1 / k), near.ravel(), np.arange(n + 1) * k), shape=(n, n))
    statistic, expected = z @ (weights @ z) / (z @ z), -1 / (n - 1)
    s1, s2 = (weights + weights.T).power(2).sum() / 2, ((1 + weights.sum(axis=0)) ** 2).sum()
    kurtosis = n * (z**4).sum() / (z @ z) ** 2
    moment = n * ((n * n - 3 * n + 3) * s1 - n * s2 + 3 * n * n) - kurtosis * (
        (n * n - n) * s1 - 2 * n * s2 + 6 * n * n
    )
    variance = moment / ((n - 1) * (n - 2) * (n - 3) * n * n) - expected**2
    return float(statistic), float(ndtr((expected - statistic) / np.sqrt(variance)))


def diagnose(
    fit: SiteFit, points: Array | None, random: np.random.Generator, sites: slice = slice(None)
) -> dict[str, Any]:
    """AUC and the mean ROC curve over 70/30 splits of the sites (thesis, 2.2.3), and Moran's I of residuals.

    `auc` ranks held-out sites by ψ. `auc_detection` ranks them by the chance of a detection, which also uses
    how hard they were searched. A residual is whether the species was seen, less that chance.
    """
    likelihood = fit.fit.likelihood
    assert isinstance(likelihood, OccupancyLikelihood)
    seen, grid = likelihood.seen[sites] > 0, np.linspace(0, 1, 21)
    training = np.array([random.permutation(fit.fit.n_sites) < 0.7 * fit.fit.n_sites for _ in range(SPLITS)])
    areas, curves = [], []
    for theta, held_out in zip(fit.fit.refit(training.astype(float)), ~training[:, sites], strict=True):
        if np.isfinite(theta).all() and 0 < seen[held_out].sum() < held_out.sum():
            scores = theta[: len(likelihood.psi_columns)] @ likelihood.psi_columns, likelihood.chance_seen(theta)
            rates = [roc_curve(score[sites][held_out], seen[held_out]) for score in scores]
            areas.append([np.trapezoid(true, false) for false, true in rates])
            curves.append(np.interp(grid, *rates[0]))
    auc, auc_detection = np.mean(areas, axis=0) if areas else (np.nan, np.nan)
    residual: Array = seen - likelihood.chance_seen(fit.fit.working.values)[sites]
    statistic, p_value = (np.nan, np.nan) if points is None else morans_i(residual, points)
    return {
        "auc": float(auc),
        "auc_detection": float(auc_detection),
        "morans_i": statistic,
        "morans_p": p_value,
        "roc": {
            "false_positive_rate": grid,
            "true_positive_rate": np.mean(curves, axis=0) if curves else grid * np.nan,
        },
    }
