"""A dynamic model's estimates as tables."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit

from voltine.abundance.curves.broods import GAP, SPREAD, SURVIVAL
from voltine.abundance.dynamic.design import Chain
from voltine.abundance.dynamic.spec import DynamicModel
from voltine.covariates.grid import NATIONAL
from voltine.inference.arrays import Array, quantiles
from voltine.inference.estimate import FLAT_SE, Estimate, derived, undetermined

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


def _quantities(chain: Chain, theta: Array) -> dict[str, Array]:
    """Natural parameters at the typical site, on (row, year, brood)."""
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
    """The weighted mean of each brood's abundance over sites, on (row, year, brood)."""
    rows = []
    for point, weight in zip(theta, weights, strict=True):
        abundance = chain.problem.abundance(point[None])[0]
        rows.append(np.tensordot(weight * abundance, chain.brood_sizes(point), 1) / weight.sum())
    return np.array(rows)


def _fit_table(model: DynamicModel, chain: Chain | None, estimate: Estimate, usable: int = 0) -> pd.DataFrame:
    row: dict[str, Any] = {
        "status": estimate.status,
        "loglik": estimate.loglik,
        "aic": estimate.aic,
        "model": model.season.label,
    }
    row |= {"n_parameters": len(estimate.names), "n_sites": len(chain.sites[0]) if chain else 0, "n_replicates": usable}
    return pd.DataFrame([row | {"reason": estimate.noting(*(chain.notes if chain else ())).reason}])


def unfitted(model: DynamicModel, chain: Chain | None, estimate: Estimate) -> DynamicFit:
    """The status alone."""
    empty = pd.DataFrame(columns=_INDEX), pd.DataFrame(columns=_ESTIMATES)
    return DynamicFit(_fit_table(model, chain, estimate), estimate.table().head(0), *empty)


def tabulate(chain: Chain, estimate: Estimate, trust: Array, replicates: Array) -> DynamicFit:
    """`trust` is each site's weight in the index. A replicate is its parameters, followed by its indices."""
    size, broods = len(estimate.names), chain.model.season.broods
    replicates = replicates.reshape(-1, size + len(chain.years) * broods)
    where = {"year": np.repeat(chain.years, broods), "brood": np.tile(np.arange(1, broods + 1), len(chain.years))}
    indices = np.vstack(
        [
            brood_indices(chain, estimate.values[None], trust[None]),
            replicates[:, size:].reshape(-1, len(chain.years), broods),
        ]
    )
    growth, indices = (values.reshape(len(indices), -1) for values in (indices / indices[:, :1], indices))
    columns = [NATIONAL, *where.values(), indices[0], *quantiles(indices[1:]), growth[0], *quantiles(growth[1:])]
    index = pd.DataFrame(
        dict(zip(_INDEX, [*columns, np.where(np.isnan(indices[0]), "too_few_data", estimate.status)], strict=True))
    )

    def stacked(theta: Array) -> Array:
        return np.hstack(
            [
                values.reshape(len(theta), values[:1].size if len(theta) else len(index))
                for values in _quantities(chain, theta).values()
            ]
        )

    names = list(_quantities(chain, estimate.values[None]))
    values, se = derived(stacked, estimate)
    errors = np.where(undetermined(stacked, estimate, values), np.nan, [se, *quantiles(stacked(replicates[:, :size]))])
    columns = [
        *(np.tile(labels, len(names)) for labels in where.values()),
        np.repeat(names, len(index)),
        values,
        *errors,
    ]
    estimates = (
        pd.DataFrame(dict(zip(_ESTIMATES, columns, strict=True))).dropna(subset="estimate").reset_index(drop=True)
    )
    parameters = estimate.table().assign(se=np.where(estimate.se > FLAT_SE, np.nan, estimate.se))
    return DynamicFit(
        _fit_table(chain.model, chain, estimate, int(np.isfinite(replicates[:, 0]).sum())), parameters, index, estimates
    )
