"""The columns of the tables that describe one fitted count model."""

from typing import Any

import numpy as np
from scipy.special import expit

from voltine.abundance.season.curve_fit import CurveFit
from voltine.abundance.season.phenology import describe
from voltine.inference.arrays import Array
from voltine.inference.estimate import FLAT_SE, derived, undetermined

LEAST_COVERAGE = 0.01
"""Below this share of its flight curve, a site still enters the collation but has no index of its own."""


def fit_row(fit: CurveFit) -> dict[str, Any]:
    """The fit's status and measures of fit. `n_parameters_with_sites` counts each N too, as Matechou et al. do."""
    counts, model = fit.setup.counts, fit.setup.model
    positive = int((counts.totals > 0).sum())
    return {
        "model": model.label,
        "status": fit.estimate.status,
        "loglik": fit.estimate.loglik,
        "aic": fit.aic,
        "dispersion": fit.dispersion,
        "n_parameters": float(fit.n_parameters),
        "n_parameters_with_sites": float(fit.n_parameters + (0 if model.hierarchical else positive)),
        "n_sites": len(counts),
        "n_positive": positive,
        "n_visits": len(counts.count),
        "usable": fit.usable,
        "reason": fit.reason,
    }


def parameter_columns(fit: CurveFit) -> dict[str, Any]:
    """Coefficients on their link scales, then natural parameters at the covariates' typical values.

    `se_adjusted` is `se` times the square root of the dispersion, where that is above one. A parameter that
    the data do not determine has no standard error.
    """
    if not fit.fitted:
        return {"parameter": [], "estimate": np.zeros(0), "se": np.zeros(0), "se_adjusted": np.zeros(0)}
    estimate, curve = fit.estimate, fit.setup.typical_curve()

    natural: dict[str, Array] = {}

    def stacked(theta: Array) -> Array:
        described = describe(curve, fit.setup.counts.times, theta)
        natural.update({f"{name}{brood or ''}": values for (name, brood), values in described.items()})
        natural.update(family_parameters(estimate.names, theta))
        return np.column_stack(list(natural.values()))

    values, natural_se = derived(stacked, estimate)
    se = np.concatenate([estimate.se, natural_se])
    hidden = (estimate.se > FLAT_SE) | (estimate.status == "not_converged")
    se[np.concatenate([hidden, undetermined(stacked, estimate, values)])] = np.nan
    return {
        "parameter": [*estimate.names, *natural],
        "estimate": np.concatenate([estimate.values, values]),
        "se": se,
        "se_adjusted": se * np.sqrt(np.fmax(fit.dispersion, 1)),
    }


def family_parameters(names: tuple[str, ...], theta: Array) -> dict[str, Array]:
    """r, ψ, shape and rate on their natural scales, for each row of `theta`."""
    own = dict(zip(names, theta.T, strict=True))
    found = {name: np.exp(own[f"log_{name}"]) for name in ("r", "shape") if f"log_{name}" in own}
    if "log_shape" in own:
        found["rate"] = np.exp(own["log_shape"] - own["log_mean"])
    if "logit_psi" in own:
        found["psi"] = expit(own["logit_psi"])
    return found


def site_columns(fit: CurveFit) -> dict[str, Array]:
    """Each entry's total, coverage, abundance and site index."""
    counts = fit.setup.counts
    coverage = np.full(len(counts), np.nan)
    if fit.usable:
        coverage = fit.setup.layout.over(counts).coverage(fit.estimate.values[None])[0]
    return {
        "site": counts.site,
        "year": counts.year,
        "total": counts.totals,
        "coverage": coverage,
        "N": fit.abundance,
        "site_index": site_index(counts.totals, coverage),
    }


def site_index(totals: Array, coverage: Array) -> Array:
    """The count expected had every week been walked. NaN where too little of the flight curve was."""
    return totals / np.where(coverage >= LEAST_COVERAGE, coverage, np.nan)
