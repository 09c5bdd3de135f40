"""An N-mixture model's estimates as a result and its tables."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import expit

from voltine.abundance.nmixture.likelihood import NMixtureLikelihood
from voltine.abundance.nmixture.moments import Moments
from voltine.inference.arrays import Array
from voltine.inference.estimate import FLAT_SE, Estimate, delta_se

_FIT_COLUMNS = (
    *("status", "loglik", "aic", "abundance", "detection", "lambda_p", "upper", "poisson_limit"),
    *("covariance_diagnostic", "second_diagnostic", "moment_abundance", "moment_detection", "reason"),
)


@dataclass(frozen=True)
class NMixtureFit:
    """`status` is `ok`, `unbounded`, `boundary`, `singular`, `not_converged` or `too_few_data`."""

    status: str
    reason: str
    loglik: float
    aic: float
    abundance: float
    """The mean over sites of expected abundance. NaN, never a large number, where the estimate is infinite."""
    detection: float
    lambda_p: float
    """The mean expected count, which is estimable even where abundance is not."""
    upper: int | None
    """K, if the summed form was used."""
    poisson_limit: bool
    """Whether the negative binomial or zero-inflated fit has collapsed to the Poisson."""
    covariance_diagnostic: float
    second_diagnostic: float
    moment_abundance: float
    moment_detection: float
    parameters: pd.DataFrame
    sites: pd.DataFrame


def tabulate(
    found: Estimate,
    likelihood: NMixtureLikelihood,
    transform: Array,
    sites: Array,
    moments: Moments,
    known: bool,
    upper: int | None,
) -> NMixtureFit:
    """`transform` takes the working parameters to the real ones. Unless λ is `known`, only λp is given."""
    x, v, site = (
        likelihood.site_columns,
        likelihood.visit_columns,
        np.repeat(np.arange(len(sites)), np.diff(likelihood.starts)),
    )
    split, end = x.shape[1], x.shape[1] + v.shape[1]
    occupied = expit(-found.values[end:]) if likelihood.family == "zero_inflated" else np.ones(len(found.values) - end)
    expected, p = np.exp(x @ found.values[:split]) * occupied.prod(), expit(v @ found.values[split:end])
    slopes = np.hstack([x, np.zeros((len(x), end - split)), np.tile(occupied - 1, (len(x), 1))])
    by_visit = slopes[site]
    by_visit[:, split:end] = (1 - p)[:, None] * v
    lambda_p = float((expected[site] * p).mean())
    parameters = pd.DataFrame(
        {
            "parameter": ["lambda_p"],
            "estimate": lambda_p,
            "se": delta_se(expected[site] * p @ by_visit / len(p), found.covariance),
        }
    )
    if known:
        real = found.transformed(transform)
        parameters = pd.concat(
            [real.table().assign(se=np.where(found.se > FLAT_SE, np.nan, real.se)), parameters], ignore_index=True
        )
    else:
        expected, p = expected * np.nan, p * np.nan
    guess = moments.detection(likelihood.family)
    guess = guess if 0 < guess <= 1 else np.nan
    by_site = pd.DataFrame({"site": sites, "abundance": expected, "se": expected * delta_se(slopes, found.covariance)})
    towards_poisson = found.values[end:] * (1 if likelihood.family == "negative_binomial" else -1)
    collapsed = bool(((found.se[end:] > FLAT_SE) & (towards_poisson > 5)).any())
    averages = float(expected.mean()), float(p.mean()), lambda_p
    diagnostics = moments.covariance, moments.second, moments.mean / guess, guess
    return NMixtureFit(
        found.status,
        found.reason,
        found.loglik,
        found.aic,
        *averages,
        upper,
        collapsed,
        *diagnostics,
        parameters,
        by_site,
    )


def fit_table(fits: Mapping[str, NMixtureFit]) -> pd.DataFrame:
    """Give each species' fit a row of `nmixture_fits.csv`."""
    columns = {name: [getattr(fit, name) for fit in fits.values()] for name in _FIT_COLUMNS}
    return pd.DataFrame({"species": list(fits), **columns})
