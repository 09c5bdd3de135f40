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
from voltine.inference.tasks import Plan, Task
from voltine.occupancy.bayesian.site_effects import Tallies, occupied_shares, sample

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
    lower, upper = quantiles(pooled)
    return {"estimate": pooled.mean(axis=0), "se": pooled.std(axis=0), "lower": lower, "upper": upper} | mixing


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
    parameters = _parameter_table(draws, years)
    index = pd.DataFrame({"region": NATIONAL, "year": years} | posterior_summary(shares))
    index = index.rename(columns={"estimate": "index"})
    row = _convergence(pd.concat([parameters, index]), divergences, transitions=chains * samples)
    row |= {"n_sites": tallies.n_sites, "n_visits": len(visits), "first_year": years[0], "last_year": years[-1]}
    fits = pd.DataFrame([row | _change(shares)], columns=_FITS)
    return BayesianFit(fits, parameters, index.assign(status=row["status"]), shares)


def _parameter_table(draws: dict[str, Array], years: Array) -> pd.DataFrame:
    names, columns = [], []
    for name in sorted(name for name in draws if not name.startswith("_")):
        names += [f"{name}[{year}]" for year in years] if draws[name].ndim == 3 else [name]
        columns.append(np.atleast_3d(draws[name]))
    return pd.DataFrame({"parameter": names} | posterior_summary(np.concatenate(columns, axis=2)))


def _convergence(summaries: pd.DataFrame, divergences: int, *, transitions: int) -> dict[str, Any]:
    faults = []
    if summaries["rhat"].max() > LARGEST_RHAT:
        faults.append(f"R-hat exceeds {LARGEST_RHAT}")
    if divergences > 0.01 * transitions:
        faults.append("over 1% of transitions diverged")
    return {
        "status": "not_converged" if faults else "ok",
        "max_rhat": summaries["rhat"].max(),
        "min_ess": summaries["ess"].min(),
        "divergences": divergences,
        "reason": "; ".join(faults),
    }


def _change(shares: Array) -> dict[str, float]:
    """The posterior of the percentage change from the first year to the last, if no draw starts from zero."""
    with np.errstate(all="ignore"):
        change = 100 * (shares[..., -1] / shares[..., 0] - 1).ravel()
    if not np.isfinite(change).all():
        return {}
    lower, upper = quantiles(change)
    return {"percent_change": change.mean(), "lower": lower, "upper": upper}


def bayesian_task(
    visits: pd.DataFrame, years: list[int], species: str, *, min_sites: int, **sampler: int
) -> Task[BayesianFit]:
    """The fit as work for the cache. `sampler` takes the keywords of `fit_bayesian_occupancy`."""

    def fit(_: Array) -> BayesianFit:
        if visits.loc[visits["detected"], "site"].nunique() < min_sites:
            return unfitted(years, f"detected in fewer than {min_sites} cells")
        return fit_bayesian_occupancy(visits, **sampler)

    identity = ([column.to_numpy() for _, column in visits.items()], years, min_sites, sampler)
    return Task("fit", identity, lambda: Plan(fit), label=(species,))
