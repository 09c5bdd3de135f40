"""A dynamic model's estimates as tables."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import expit

from voltine.abundance.curves.broods import GAP, SPREAD, SURVIVAL
from voltine.abundance.dynamic.design import Chain
from voltine.abundance.dynamic.spec import DynamicModel
from voltine.covariates.grid import NATIONAL
from voltine.inference.arrays import Array, quantiles
from voltine.inference.estimate import FLAT_SE, Estimate, derived, undetermined
from voltine.inference.frames import table_of

_INDEX = ["region", "year", "brood", "index", "lower", "upper", "growth", "growth_lower", "growth_upper", "status"]
_ESTIMATES = ["year", "brood", "quantity", "estimate", "se", "lower", "upper"]


@dataclass(frozen=True)
class DynamicFit:
    """One species' results. The tables have the columns of the workflow's, less `species`."""

    fits: pd.DataFrame
    parameters: pd.DataFrame
    index: pd.DataFrame
    estimates: pd.DataFrame

    @property
    def status(self) -> str:
        return str(self.fits["status"].iloc[0])

    @property
    def loglik(self) -> float:
        return float(self.fits["loglik"].iloc[0])


@dataclass(frozen=True, kw_only=True)
class _FitRow:
    """The row of `dynamic_fits.csv`, less the species."""

    status: str
    loglik: float
    aic: float
    model: str
    n_parameters: int
    n_sites: int
    n_replicates: int
    """The number that converged."""
    reason: str


def _quantities(chain: Chain, theta: Array) -> dict[str, Array]:
    """Return the natural parameters at the typical site, on (row, year, brood)."""
    design, steps = chain.typical
    theta = theta[:, : design.shape[3]]
    predictors = np.moveaxis(design @ theta.T, -1, 0)
    found = {
        "productivity": np.exp(np.moveaxis(steps @ theta.T, -1, 0)),
        "mu": np.cumsum(np.exp(predictors[..., GAP]), axis=2),
        "sigma": np.exp(predictors[..., SPREAD]),
    }
    if predictors.shape[3] > SURVIVAL:
        found |= {"phi": expit(predictors[..., SURVIVAL]), "life_expectancy": 1 + np.exp(predictors[..., SURVIVAL])}
    return found


def brood_indices(chain: Chain, theta: Array, weights: Array) -> Array:
    """Return the weighted mean of each brood's abundance over sites, on (row, year, brood)."""
    rows = []
    for point, weight in zip(theta, weights, strict=True):
        abundance = chain.problem.abundance(point[None])[0]
        rows.append(np.tensordot(weight * abundance, chain.brood_sizes(point), 1) / weight.sum())
    return np.array(rows)


def _fit_table(model: DynamicModel, chain: Chain | None, estimate: Estimate, n_replicates: int) -> pd.DataFrame:
    notes = chain.notes if chain else ()
    row = _FitRow(
        status=estimate.status,
        loglik=estimate.loglik,
        aic=estimate.aic,
        model=model.season.label,
        n_parameters=len(estimate.names),
        n_sites=len(chain.sites) if chain else 0,
        n_replicates=n_replicates,
        reason=estimate.noting(*notes).reason,
    )
    return table_of(_FitRow, [row])


def unfitted(model: DynamicModel, chain: Chain | None, estimate: Estimate) -> DynamicFit:
    """Return a result that has only its status, and no rows in its other tables."""
    return DynamicFit(
        fits=_fit_table(model, chain, estimate, n_replicates=0),
        parameters=estimate.table().head(0),
        index=pd.DataFrame(columns=_INDEX),
        estimates=pd.DataFrame(columns=_ESTIMATES),
    )


def tabulate(chain: Chain, estimate: Estimate, trust: Array, replicates: Array) -> DynamicFit:
    """Turn a fitted dynamic model into tables.

    Args:
        chain: The model, laid over its sites and years.
        estimate: Its parameters.
        trust: Each site's weight in the index.
        replicates: A row for each replicate, with its parameters and then its indices.

    Returns:
        The species' tables.
    """
    n_parameters = len(estimate.names)
    shape = len(chain.years), chain.model.season.broods
    replicates = replicates.reshape(-1, n_parameters + shape[0] * shape[1])
    refits = replicates[:, :n_parameters]
    replicate_indices = replicates[:, n_parameters:].reshape(-1, *shape)
    indices = np.vstack([brood_indices(chain, estimate.values[None], trust[None]), replicate_indices])
    return DynamicFit(
        fits=_fit_table(chain.model, chain, estimate, n_replicates=int(np.isfinite(refits[:, 0]).sum())),
        parameters=estimate.table().assign(se=np.where(estimate.se > FLAT_SE, np.nan, estimate.se)),
        index=_index_table(chain, indices, estimate.status),
        estimates=_estimate_table(chain, estimate, refits),
    )


def _years_and_broods(chain: Chain) -> tuple[Array, Array]:
    """Return the year and the brood of each generation, in order."""
    n_broods = chain.model.season.broods
    return np.repeat(chain.years, n_broods), np.tile(np.arange(1, n_broods + 1), len(chain.years))


def _index_table(chain: Chain, indices: Array, status: str) -> pd.DataFrame:
    """Tabulate indices on (row, year, brood), whose first row is the estimate. Growth is since the first year."""
    year, brood = _years_and_broods(chain)
    growth = (indices / indices[:, :1]).reshape(len(indices), -1)
    index = indices.reshape(len(indices), -1)
    lower, upper = quantiles(index[1:])
    growth_lower, growth_upper = quantiles(growth[1:])
    columns = {
        "region": NATIONAL,
        "year": year,
        "brood": brood,
        "index": index[0],
        "lower": lower,
        "upper": upper,
        "growth": growth[0],
        "growth_lower": growth_lower,
        "growth_upper": growth_upper,
        "status": np.where(np.isnan(index[0]), "too_few_data", status),
    }
    return pd.DataFrame(columns)


def _estimate_table(chain: Chain, estimate: Estimate, refits: Array) -> pd.DataFrame:
    """Tabulate the natural parameters at the typical site. One that the data do not determine has no errors."""
    year, brood = _years_and_broods(chain)

    def stacked(theta: Array) -> Array:
        return np.hstack([values.reshape(len(theta), len(year)) for values in _quantities(chain, theta).values()])

    names = list(_quantities(chain, estimate.values[None]))
    values, se = derived(stacked, estimate)
    lower, upper = quantiles(stacked(refits))
    is_undetermined = undetermined(stacked, estimate, values)
    columns = {
        "year": np.tile(year, len(names)),
        "brood": np.tile(brood, len(names)),
        "quantity": np.repeat(names, len(year)),
        "estimate": values,
        "se": np.where(is_undetermined, np.nan, se),
        "lower": np.where(is_undetermined, np.nan, lower),
        "upper": np.where(is_undetermined, np.nan, upper),
    }
    return pd.DataFrame(columns).dropna(subset="estimate").reset_index(drop=True)
