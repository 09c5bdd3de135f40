"""How well an occupancy model predicts sites it has not seen, and whether its residuals cluster."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from voltine.inference.arrays import Array
from voltine.occupancy.yearly.likelihood import OccupancyLikelihood
from voltine.occupancy.yearly.site_model import SiteFit

NEIGHBOURS = 8
SPLITS = 5


@dataclass(frozen=True)
class Roc:
    """The mean ROC curve of the held-out sites, at evenly spaced false positive rates."""

    false_positive_rate: Array
    true_positive_rate: Array


@dataclass(frozen=True, kw_only=True)
class Diagnostics:
    """The areas under the ROC curves of held-out sites, and the clustering of the residuals."""

    auc: float
    """This ranks the sites by ψ."""
    auc_detection: float
    """This ranks them by the chance of a detection, which also uses how hard they were searched."""
    morans_i: float
    morans_p: float
    roc: Roc


def roc_curve(score: Array, seen: Array) -> tuple[Array, Array]:
    """Return the false and true positive rates at every distinct threshold, from (0, 0) to (1, 1)."""
    rank = np.unique(-score, return_inverse=True)[1]
    false = np.concatenate([[0], np.cumsum(np.bincount(rank, ~seen))])
    true = np.concatenate([[0], np.cumsum(np.bincount(rank, seen))])
    return false / false[-1], true / true[-1]


def morans_i(values: Array, points: Array) -> tuple[float, float]:
    """Return Moran's I over each point's nearest neighbours, and its one-sided p-value under randomisation."""
    from scipy import sparse
    from scipy.spatial import KDTree

    n = len(values)
    k = min(NEIGHBOURS, n - 2)
    z = values - values.mean()
    if n < 5 or not z.any():
        return np.nan, np.nan
    near = KDTree(points).query(points, k + 1)[1][:, 1:]
    weights = sparse.csr_array((np.full(n * k, 1 / k), near.ravel(), np.arange(n + 1) * k), shape=(n, n))
    statistic = z @ (weights @ z) / (z @ z)
    expected = -1 / (n - 1)
    s1 = (weights + weights.T).power(2).sum() / 2
    s2 = ((1 + weights.sum(axis=0)) ** 2).sum()
    kurtosis = n * (z**4).sum() / (z @ z) ** 2
    moment = n * ((n * n - 3 * n + 3) * s1 - n * s2 + 3 * n * n) - kurtosis * (
        (n * n - n) * s1 - 2 * n * s2 + 6 * n * n
    )
    variance = moment / ((n - 1) * (n - 2) * (n - 3) * n * n) - expected**2
    return float(statistic), float(ndtr((expected - statistic) / np.sqrt(variance)))


def diagnose(
    fit: SiteFit, points: Array | None, random: np.random.Generator, sites: slice = slice(None)
) -> Diagnostics:
    """Test a fit on 70/30 splits of its sites (thesis, 2.2.3), and test its residuals for clustering.

    A residual is whether the species was seen at a site, less the chance of that.

    Args:
        fit: A usable fit of the model with detection.
        points: The places of the `sites`. Without them there is no Moran's I.
        random: The source of the splits.
        sites: The sites to judge, such as one year's of a fit to several.

    Returns:
        The means over the splits whose held-out sites have both outcomes. They are NaN if none has.
    """
    likelihood = fit.fit.likelihood
    assert isinstance(likelihood, OccupancyLikelihood)
    seen = likelihood.seen[sites] > 0
    false_rates = np.linspace(0, 1, 21)
    training = np.array([random.permutation(fit.fit.n_sites) < 0.7 * fit.fit.n_sites for _ in range(SPLITS)])
    areas = []
    curves = []
    for theta, held_out in zip(fit.fit.refit(training.astype(float)), ~training[:, sites], strict=True):
        has_both_outcomes = 0 < seen[held_out].sum() < held_out.sum()
        if not (np.isfinite(theta).all() and has_both_outcomes):
            continue
        logit_psi = theta[: len(likelihood.psi_columns)] @ likelihood.psi_columns
        by_psi = roc_curve(logit_psi[sites][held_out], seen[held_out])
        by_detection = roc_curve(likelihood.chance_seen(theta)[sites][held_out], seen[held_out])
        areas.append([np.trapezoid(true, false) for false, true in (by_psi, by_detection)])
        curves.append(np.interp(false_rates, *by_psi))
    auc, auc_detection = np.mean(areas, axis=0) if areas else (np.nan, np.nan)
    true_rates = np.mean(curves, axis=0) if curves else np.full_like(false_rates, np.nan)
    residual: Array = seen - likelihood.chance_seen(fit.fit.working.values)[sites]
    statistic, p_value = (np.nan, np.nan) if points is None else morans_i(residual, points)
    return Diagnostics(
        auc=float(auc),
        auc_detection=float(auc_detection),
        morans_i=statistic,
        morans_p=p_value,
        roc=Roc(false_rates, true_rates),
    )
