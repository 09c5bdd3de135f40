"""An abundance map: a coverage-weighted Poisson regression of one year's site indices on the grid's covariates."""

from dataclasses import dataclass

import numpy as np
from scipy.special import xlogy

from voltine.inference.arrays import Array
from voltine.inference.formulas.aliasing import Basis
from voltine.inference.newton import Derivatives, maximise, penalised

FOLDS = 5


@dataclass(frozen=True)
class Surface:
    """Coefficients of the log expected count, and how well they predict sites that the fit did not see."""

    coefficients: Array
    rmse: float
    """Coverage-weighted root mean square error of held-out site indices."""
    deviance_explained: float
    """One less the held-out deviance over that of a constant. Below zero, the map is worse than no map."""


def fit_surface(matrix: Array, site_index: Array, coverage: Array, fold: Array) -> Surface | None:
    """Fit all sites and each of the folds as one block. None if the fit to all sites does not converge.

    A ridge worth one average site keeps a covariate from running away where the species is absent.
    """
    basis = Basis.of(matrix)
    columns, totals = basis.working(matrix), site_index * coverage
    weights = np.vstack([np.ones(len(fold)), fold != np.arange(FOLDS)[:, None]])

    def objective(theta: Array, rows: Array) -> Derivatives:
        linear = theta @ columns
        observed, mean = weights[rows] * totals, weights[rows] * coverage * np.exp(linear)
        value = np.vecdot(observed, linear) - mean.sum(axis=1)
        return value, (observed - mean) @ columns.T, (columns * mean[:, None]) @ columns.T

    level = np.maximum(weights @ totals, 1e-9) / np.maximum(weights @ coverage, 1e-9)
    start = np.outer(np.log(level), np.eye(len(columns))[0])
    ridge = np.diag(np.arange(len(columns)) > 0) * totals.mean()
    theta = maximise(penalised(objective, ridge), start, tolerance=1e-6).where_converged()
    if np.isnan(theta[0]).any():
        return None
    predicted, constant = np.exp(np.vecdot(theta[1 + fold], columns.T)), level[1 + fold]

    def deviance(mean: Array) -> float:
        return float(coverage @ (xlogy(site_index, site_index / mean) - site_index + mean))

    rmse = float(np.sqrt(np.average((site_index - predicted) ** 2, weights=coverage)))
    coefficients = basis.to_all(matrix.shape[1]) @ theta[0]
    return Surface(coefficients, rmse, 1 - deviance(predicted) / max(deviance(constant), 1e-12))
