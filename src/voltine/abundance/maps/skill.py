"""How well a map predicts the sites that its fit did not see."""

from dataclasses import dataclass

import numpy as np
from scipy.special import xlogy

from voltine.abundance.maps.sites import FOLDS, YearIndices
from voltine.inference.arrays import Array


@dataclass(frozen=True, kw_only=True)
class Skill:
    """One year's errors at held-out sites, in which a site has the weight of its coverage."""

    rmse: float = np.nan
    """The root mean square error."""
    deviance_explained: float = np.nan
    """One less the deviance over that of the other folds' mean. Below zero, the map is worse than no map."""


def held_out_skill(observed: YearIndices, predicted: Array) -> Skill:
    """Compare each site's index with what a fit to the other folds predicts for it."""
    if not observed.n_sites:
        return Skill()
    mean_square = np.average((observed.site_index - predicted) ** 2, weights=observed.coverage)
    rmse = float(np.sqrt(mean_square))
    if not observed.site_index.any():
        return Skill(rmse=rmse)
    deviance_of_constant = _deviance(observed, _mean_of_other_folds(observed))
    explained = 1 - _deviance(observed, predicted) / max(deviance_of_constant, 1e-12)
    return Skill(rmse=rmse, deviance_explained=explained)


def _mean_of_other_folds(observed: YearIndices) -> Array:
    """Predict each site's index without a map, as the weighted mean of the sites outside its fold."""
    weights = observed.coverage * (observed.fold != np.arange(FOLDS)[:, None])
    by_fold = np.maximum(weights @ observed.site_index, 1e-9) / np.maximum(weights.sum(axis=1), 1e-9)
    return by_fold[observed.fold]


def _deviance(observed: YearIndices, mean: Array) -> float:
    """Return half the Poisson deviance, Σ coverage × (y log(y / mean) − y + mean)."""
    index = observed.site_index
    return float(observed.coverage @ (xlogy(index, index / np.maximum(mean, 1e-300)) - index + mean))
