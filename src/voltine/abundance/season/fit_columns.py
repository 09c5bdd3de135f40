"""The columns of the tables that describe one fitted count model."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from scipy.special import expit

from voltine.abundance.counts import Counts
from voltine.abundance.season.curve_fit import CurveFit
from voltine.abundance.season.phenology import describe
from voltine.inference.arrays import Array
from voltine.inference.estimate import FLAT_SE, derived, undetermined

LEAST_COVERAGE = 0.01
"""Below this share of its flight curve, a site still enters the collation but has no index of its own."""


@dataclass(frozen=True, kw_only=True)
class FitSummary:
    """How a season's fit went. This is a row of `abundance_fits.csv`, less the species, year and region."""

    model: str
    status: str
    loglik: float = np.nan
    aic: float = np.nan
    dispersion: float = np.nan
    n_parameters: float = np.nan
    n_parameters_with_sites: float = np.nan
    """This counts each N too, as Matechou et al. do."""
    n_sites: int
    n_positive: int
    n_visits: int
    usable: bool
    reason: str

    @classmethod
    def of(cls, fit: CurveFit) -> Self:
        """Summarise the fit of a flight curve."""
        counts = fit.setup.counts
        model = fit.setup.model
        n_positive = int((counts.totals > 0).sum())
        n_abundances = 0 if model.hierarchical else n_positive
        return cls(
            model=model.label,
            status=fit.estimate.status,
            loglik=fit.estimate.loglik,
            aic=fit.aic,
            dispersion=fit.dispersion,
            n_parameters=float(fit.n_parameters),
            n_parameters_with_sites=float(fit.n_parameters + n_abundances),
            n_sites=len(counts),
            n_positive=n_positive,
            n_visits=len(counts.count),
            usable=fit.usable,
            reason=fit.reason,
        )

    @classmethod
    def without_curve(cls, method: str, counts: Counts, *, usable: bool = True, reason: str = "") -> Self:
        """Summarise a season whose site indices come from no shared curve, and so from no likelihood."""
        return cls(
            model=method,
            status="ok" if usable else "too_few_data",
            n_sites=len(counts),
            n_positive=int((counts.totals > 0).sum()),
            n_visits=len(counts.count),
            usable=usable,
            reason=reason,
        )


@dataclass(frozen=True, kw_only=True)
class CurveParameters:
    """A fit's parameters with their standard errors."""

    names: list[str]
    estimate: Array
    se: Array
    se_adjusted: Array

    def columns(self) -> dict[str, Array | list[str]]:
        """Return them under the headings of their table."""
        return {"parameter": self.names, "estimate": self.estimate, "se": self.se, "se_adjusted": self.se_adjusted}


def parameters_of(fit: CurveFit) -> CurveParameters:
    """List the coefficients on their link scales, and then the natural parameters at the covariates' typical values.

    `se_adjusted` is `se` times the square root of the dispersion, where that is above one. A parameter that
    the data do not determine has no standard error.
    """
    if not fit.fitted:
        return CurveParameters(names=[], estimate=np.zeros(0), se=np.zeros(0), se_adjusted=np.zeros(0))
    estimate = fit.estimate
    curve = fit.setup.typical_curve()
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
    return CurveParameters(
        names=[*estimate.names, *natural],
        estimate=np.concatenate([estimate.values, values]),
        se=se,
        se_adjusted=se * np.sqrt(np.fmax(fit.dispersion, 1)),
    )


def family_parameters(names: tuple[str, ...], theta: Array) -> dict[str, Array]:
    """Return r, ψ, shape and rate on their natural scales, for each row of `theta`."""
    own = dict(zip(names, theta.T, strict=True))
    found = {name: np.exp(own[f"log_{name}"]) for name in ("r", "shape") if f"log_{name}" in own}
    if "log_shape" in own:
        found["rate"] = np.exp(own["log_shape"] - own["log_mean"])
    if "logit_psi" in own:
        found["psi"] = expit(own["logit_psi"])
    return found


def site_table(fit: CurveFit) -> pd.DataFrame:
    """Tabulate each entry's total, coverage, abundance and site index."""
    counts = fit.setup.counts
    coverage = np.full(len(counts), np.nan)
    if fit.usable:
        coverage = fit.setup.layout.over(counts).coverage(fit.estimate.values[None])[0]
    columns = {
        "site": counts.site,
        "year": counts.year,
        "total": counts.totals,
        "coverage": coverage,
        "N": fit.abundance,
        "site_index": site_index(counts.totals, coverage),
    }
    return pd.DataFrame(columns)


def site_index(totals: Array, coverage: Array) -> Array:
    """Return the count expected had every week been walked. It is NaN where too little of the flight curve was."""
    return totals / np.where(coverage >= LEAST_COVERAGE, coverage, np.nan)
