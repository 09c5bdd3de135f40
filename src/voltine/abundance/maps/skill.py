"""How well a map predicts the sites that its fit did not see."""

import numpy as np
from scipy.special import xlogy

from voltine.inference.arrays import Array

FOLDS = 5


def held_out_skill(site_index: Array, coverage: Array, fold: Array, predicted: Array) -> dict[str, float]:
    """For one year: the coverage-weighted root mean square error, and the share of deviance explained.

    That is one less the deviance over that of the other folds' mean. Below zero, the map is worse than no map.
    """
    others = coverage * (fold != np.arange(FOLDS)[:, None])
    constant = (np.maximum(others @ site_index, 1e-9) / np.maximum(others.sum(axis=1), 1e-9))[fold]

    def deviance(mean: Array) -> float:
        return float(coverage @ (xlogy(site_index, site_index / np.maximum(mean, 1e-300)) - site_index + mean))

    rmse = float(np.sqrt(np.average((site_index - predicted) ** 2, weights=coverage)))
    explained = 1 - deviance(predicted) / max(deviance(constant), 1e-12) if site_index.any() else np.nan
    return {"heldout_rmse": rmse, "heldout_deviance_explained": explained}
