"""An abundance map: a coverage-weighted Poisson regression of one year's site indices on the grid's covariates."""

from dataclasses import dataclass

import numpy as np

from voltine.abundance.maps.skill import FOLDS
from voltine.inference.arrays import Array
from voltine.inference.formulas.aliasing import Basis
from voltine.inference.newton import Derivatives, maximise, penalised


@dataclass(frozen=True)
class YearSurface:
    """Coefficients of the log expected count, and each site's index as the other folds predict it."""

    coefficients: Array
    held_out: Array


def fit_surface(matrix: Array, site_index: Array, coverage: Array, fold: Array) -> YearSurface | None:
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
    return YearSurface(basis.to_all(matrix.shape[1]) @ theta[0], np.exp(np.vecdot(theta[1 + fold], columns.T)))
