"""The Bayesian occupancy model for one species: its checks and tables, as the Python API presents them."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from voltine.covariates.grid import NATIONAL
from voltine.errors import InputError
from voltine.inference.arrays import Array, quantiles
from voltine.inference.frames import require_columns, whole_counts
from voltine.inference.streams import stream
from voltine.occupancy.site_effects import Tallies, occupied_shares, sample

LARGEST_RHAT = 1.05
_FITS = [
    "status",
    "max_rhat",
    "min_ess",
    "divergences",
    "n_sites",
    "n_visits",
    "first_year",
    "last_year",
    "percent_change",
    "lower",
    "upper",
    "reason",
]


@dataclass(frozen=True)
class BayesianFit:
    """One species' results. The tables have the columns of the workflow's, less `species`."""

    fits: pd.DataFrame
    parameters: pd.DataFrame
    index: pd.DataFrame
    draws: Array
    """The posterior of the index, on (chain, draw, year)."""

    @property
    def status(self) -> str:
        return str(self.fits["status"].iloc[0])


def posterior_summary(draws: Array) -> dict[str, Array]:
    """For draws on (chain, draw, quantity): the mean, deviation, 95% limits, split R-hat and effective size."""
    from numpyro.diagnostics import effective_sample_size, split_gelman_rubin

    pooled = draws.reshape(-1, draws.shape[2]).astype(float)
    with np.errstate(all="ignore"):
        mixing = {"rhat": split_gelman_rubin(draws), "ess": effective_sample_size(draws)}
    return (
        dict(
            zip(
                ("estimate", "se", "lower", "upper"),
                (pooled.mean(axis=0), pooled.std(axis=0), *quantiles(pooled)),
                strict=True,
            )
        )
        | mixing
    )


def unfitted(years: Any, reason: str) -> BayesianFit:
    """The result for a species with too few detections."""
    index = pd.DataFrame({"region": NATIONAL, "year": years, "status": "too_few_data"})
    return BayesianFit(
        pd.DataFrame([{"status": "too_few_data", "reason": reason}], columns=_FITS),
        pd.DataFrame(columns=["parameter", "estimate", "se", "lower", "upper", "rhat", "ess"]),
        index.reindex(columns=["region", "year", "index", "se", "lower", "upper", "rhat", "ess", "status"]),
        np.zeros((0, 0, len(index))),
    )


def fit_bayesian_occupancy(
    visits: pd.DataFrame, *, chains: int = 2, warmup: int = 500, samples: int = 1000, seed: int = 1
) -> BayesianFit:
    """Sample model B for one species. The index is the share of sites that are occupied in each year.

    `visits` has `site`, `year`, `detected` and `list_length`. Without `list_length`, detection is constant, as in
    the paper's simulations. The trend is the posterior change in the index from the first year to the last.
    """
    by_length = "list_length" in visits
    require_columns(visits, ["site", "year", "detected", *(["list_length"] if by_length else [])])
    detected = whole_counts(visits["detected"], "detected")
    lengths = whole_counts(visits["list_length"], "list_length") if by_length else np.ones(len(visits))
    if detected.max() > 1 or lengths.min() < 1 or chains < 2:
        raise InputError("'detected' must be 0 or 1, 'list_length' at least 1, and chains at least 2.")
    (year, years), (site, _) = (pd.factorize(visits[name], sort=True) for name in ("year", "site"))
    if not detected.any():
        return unfitted(years, "the species was never detected")
    tallies = Tallies.of(year, site, detected, lengths)
    draws, divergences = sample(tallies, by_length, chains, warmup, samples, seed)
    shares = occupied_shares(tallies, draws, stream(seed, "z"))
    named = {name: values.reshape(chains, samples, -1) for name, values in sorted(draws.items()) if name[0] != "_"}
    names = [
        f"{name}[{label}]" if draws[name].ndim == 3 else name
        for name in named
        for label in years[: named[name].shape[2]]
    ]
    parameters = pd.DataFrame({"parameter": names} | posterior_summary(np.concatenate(list(named.values()), axis=2)))
    index = pd.DataFrame({"region": NATIONAL, "year": years} | posterior_summary(shares)).rename(
        columns={"estimate": "index"}
    )
    both = pd.concat([parameters, index])
    faults = [f"R-hat exceeds {LARGEST_RHAT}"] * bool(both["rhat"].max() > LARGEST_RHAT)
    faults += ["over 1% of transitions diverged"] * (divergences > 0.01 * chains * samples)
    with np.errstate(all="ignore"):
        change = 100 * (shares[..., -1] / shares[..., 0] - 1).ravel()
    trend = [change.mean(), *quantiles(change)] if np.isfinite(change).all() else [np.nan] * 3
    status = "not_converged" if faults else "ok"
    row = [
        status,
        both["rhat"].max(),
        both["ess"].min(),
        divergences,
        tallies.n_sites,
        len(visits),
        years[0],
        years[-1],
        *trend,
        "; ".join(faults),
    ]
    return BayesianFit(pd.DataFrame([row], columns=_FITS), parameters, index.assign(status=status), shares)
