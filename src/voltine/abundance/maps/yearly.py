"""An abundance map: a coverage-weighted Poisson regression of one year's site indices on the grid's covariates."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from voltine.abundance.maps.result import CountMap, MapQuality
from voltine.abundance.maps.sites import FOLDS, YearIndices, within_range_of_sites
from voltine.abundance.maps.skill import held_out_skill
from voltine.covariates.landscape import Landscape
from voltine.inference.arrays import Array
from voltine.inference.formulas.aliasing import Basis
from voltine.inference.formulas.syntax import variables
from voltine.inference.newton import Derivatives, maximise, penalised


@dataclass(frozen=True)
class MappedYear:
    """How a year's regression went, and its map if it converged."""

    quality: MapQuality
    counts: CountMap | None = None


@dataclass(frozen=True, kw_only=True)
class _Regression:
    """Coefficients of the log expected count, and each site's index as the other folds predict it."""

    coefficients: Array
    held_out: Array


def default_formula(covariates: Sequence[str]) -> str:
    """Return the formula with every covariate of the grid, and with the squares of position in place of a field."""
    return f"~ {' + '.join(covariates)} + I(east**2) + I(north**2)"


def obstacle(observed: YearIndices, landscape: Landscape, formula: str, min_sites: int) -> MapQuality | None:
    """Say why a year cannot be mapped, or return None if it has its covariates and `min_sites` positive indices."""
    lacking = landscape.missing(variables(formula))
    if lacking:
        return MapQuality.unmapped(observed, "missing_covariate", f"no {', '.join(lacking)} for {observed.year}")
    if (observed.site_index > 0).sum() < min_sites:
        return MapQuality.too_few_sites(observed, min_sites)
    return None


def map_year(observed: YearIndices, landscape: Landscape, formula: str) -> MappedYear:
    """Map one year's expected counts.

    Args:
        observed: The year's site indices.
        landscape: The year's covariates.
        formula: The terms of the log expected count.

    Returns:
        The map and its skill. Only the cells whose covariates are within the sites' range are mapped.
    """
    regression = _regress(landscape.columns(formula).matrix[observed.cell], observed)
    if regression is None:
        return MappedYear(MapQuality.not_converged(observed))
    covariates = [landscape.covariate(name).values for name in variables(formula)]
    inside = within_range_of_sites(covariates, observed.cell, landscape.n_cells)
    log_expected = landscape.single(formula) @ regression.coefficients.astype(np.float32)
    expected = np.exp(np.minimum(log_expected, 80))
    skill = held_out_skill(observed, regression.held_out)
    quality = MapQuality.mapped(observed, skill, share_mapped=float(inside.mean()))
    return MappedYear(quality, CountMap(np.where(inside, expected, np.nan)))


def _regress(matrix: Array, observed: YearIndices) -> _Regression | None:
    """Fit all sites and each of the folds as one block, or return None if the fit to all sites does not converge.

    A ridge worth one average site keeps a covariate from running away where the species is absent.
    """
    basis = Basis.of(matrix)
    columns = basis.working(matrix)
    coverage = observed.coverage
    totals = observed.site_index * coverage
    # The first fit has every site, and each of the others leaves out a fold.
    is_included = np.vstack([np.ones(observed.n_sites), observed.fold != np.arange(FOLDS)[:, None]])

    def objective(theta: Array, fits: Array) -> Derivatives:
        log_index = theta @ columns
        counted = is_included[fits] * totals
        expected = is_included[fits] * coverage * np.exp(log_index)
        value = np.vecdot(counted, log_index) - expected.sum(axis=1)
        gradient = (counted - expected) @ columns.T
        information = (columns * expected[:, None]) @ columns.T
        return value, gradient, information

    mean_index = np.maximum(is_included @ totals, 1e-9) / np.maximum(is_included @ coverage, 1e-9)
    start = np.zeros((len(is_included), len(columns)))
    start[:, 0] = np.log(mean_index)
    is_slope = np.arange(len(columns)) > 0
    ridge = np.diag(is_slope) * totals.mean()
    theta = maximise(penalised(objective, ridge), start, tolerance=1e-6).where_converged()
    of_all_sites = theta[0]
    if np.isnan(of_all_sites).any():
        return None
    without_own_fold = theta[1 + observed.fold]
    return _Regression(
        coefficients=basis.to_all(matrix.shape[1]) @ of_all_sites,
        held_out=np.exp(np.vecdot(without_own_fold, columns.T)),
    )
