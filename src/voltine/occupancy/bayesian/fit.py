"""The Bayesian occupancy model for one species: its checks and tables, as the Python API presents them."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from voltine.covariates.grid import NATIONAL
from voltine.errors import InputError
from voltine.inference.arrays import Array, quantiles
from voltine.inference.frames import require_columns, table_of, whole_counts
from voltine.inference.streams import stream
from voltine.inference.tasks import Plan, Task
from voltine.occupancy.bayesian.site_effects import Tallies, occupied_shares, sample

LARGEST_RHAT = 1.05


@dataclass(frozen=True, kw_only=True)
class _FitRow:
    """The row of `bayesian_fits.csv`, less the species. One that was not fitted has only its status and reason."""

    status: str
    max_rhat: float = np.nan
    min_ess: float = np.nan
    divergences: float = np.nan
    n_sites: float = np.nan
    n_visits: float = np.nan
    first_year: float = np.nan
    last_year: float = np.nan
    percent_change: float = np.nan
    lower: float = np.nan
    upper: float = np.nan
    reason: str


@dataclass(frozen=True)
class _Change:
    """The posterior mean of a percentage change, and its 95% limits."""

    mean: float = np.nan
    lower: float = np.nan
    upper: float = np.nan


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

    def with_change_over(self, is_counted: Array) -> Self:
        """Return the fit with its change measured between the first and last of some rows of `index`."""
        if not self.draws.size or not is_counted.any():
            return self
        years = self.index["year"].to_numpy()[is_counted]
        change = _change(self.draws[..., is_counted])
        fits = self.fits.assign(
            first_year=years[0], last_year=years[-1], percent_change=change.mean, lower=change.lower, upper=change.upper
        )
        return replace(self, fits=fits)


def posterior_summary(draws: Array) -> dict[str, Array]:
    """Return the mean, deviation, 95% limits, split R-hat and effective size of draws on (chain, draw, quantity)."""
    from numpyro.diagnostics import effective_sample_size, split_gelman_rubin

    pooled = draws.reshape(-1, draws.shape[2]).astype(float)
    with np.errstate(all="ignore"):
        mixing = {"rhat": split_gelman_rubin(draws), "ess": effective_sample_size(draws)}
    lower, upper = quantiles(pooled)
    return {"estimate": pooled.mean(axis=0), "se": pooled.std(axis=0), "lower": lower, "upper": upper} | mixing


def unfitted(years: list[int] | pd.Index, reason: str) -> BayesianFit:
    """Return the result for a species with too few detections."""
    index = pd.DataFrame({"region": NATIONAL, "year": years, "status": "too_few_data"})
    return BayesianFit(
        fits=table_of(_FitRow, [_FitRow(status="too_few_data", reason=reason)]),
        parameters=pd.DataFrame(columns=["parameter", "estimate", "se", "lower", "upper", "rhat", "ess"]),
        index=index.reindex(columns=["region", "year", "index", "se", "lower", "upper", "rhat", "ess", "status"]),
        draws=np.zeros((0, 0, len(index))),
    )


def fit_bayesian_occupancy(
    visits: pd.DataFrame, *, chains: int = 2, warmup: int = 500, samples: int = 1000, seed: int = 1
) -> BayesianFit:
    """Sample model B for one species. The index is the share of sites that are occupied in each year.

    Args:
        visits: A table with `site`, `year`, `detected` and `list_length`. Without `list_length`, detection is
            constant, as in the paper's simulations.
        chains: The number of chains, which must be at least 2.
        warmup: The number of steps in which each chain adapts.
        samples: The number of draws that each chain then keeps.
        seed: The source of all random numbers.

    Returns:
        The tables and the draws. The trend is the posterior change in the index from the first year to the last.
    """
    by_length = "list_length" in visits
    needed = ["site", "year", "detected"]
    if by_length:
        needed.append("list_length")
    require_columns(visits, needed)
    detected = whole_counts(visits["detected"], "detected")
    lengths = whole_counts(visits["list_length"], "list_length") if by_length else np.ones(len(visits))
    if detected.max() > 1 or lengths.min() < 1 or chains < 2:
        raise InputError("'detected' must be 0 or 1, 'list_length' at least 1, and chains at least 2.")
    year, years = pd.factorize(visits["year"], sort=True)
    site, _ = pd.factorize(visits["site"], sort=True)
    if not detected.any():
        return unfitted(years, "the species was never detected")
    tallies = Tallies.of(year, site, detected, lengths)
    draws, divergences = sample(tallies, by_length, chains, warmup, samples, seed)
    shares = occupied_shares(tallies, draws, stream(seed, "z"))
    parameters = _parameter_table(draws, years)
    index = pd.DataFrame({"region": NATIONAL, "year": years} | posterior_summary(shares))
    index = index.rename(columns={"estimate": "index"})
    summaries = pd.concat([parameters, index])
    max_rhat = summaries["rhat"].max()
    faults = _faults(max_rhat, divergences, transitions=chains * samples)
    change = _change(shares)
    row = _FitRow(
        status="not_converged" if faults else "ok",
        max_rhat=max_rhat,
        min_ess=summaries["ess"].min(),
        divergences=divergences,
        n_sites=tallies.n_sites,
        n_visits=len(visits),
        first_year=years[0],
        last_year=years[-1],
        percent_change=change.mean,
        lower=change.lower,
        upper=change.upper,
        reason="; ".join(faults),
    )
    return BayesianFit(
        fits=table_of(_FitRow, [row]), parameters=parameters, index=index.assign(status=row.status), draws=shares
    )


def _parameter_table(draws: dict[str, Array], years: Array) -> pd.DataFrame:
    names = []
    columns = []
    for name in sorted(name for name in draws if not name.startswith("_")):
        names += [f"{name}[{year}]" for year in years] if draws[name].ndim == 3 else [name]
        columns.append(np.atleast_3d(draws[name]))
    return pd.DataFrame({"parameter": names} | posterior_summary(np.concatenate(columns, axis=2)))


def _faults(max_rhat: float, divergences: int, *, transitions: int) -> list[str]:
    """List the signs that the chains have not converged."""
    faults = []
    if max_rhat > LARGEST_RHAT:
        faults.append(f"R-hat exceeds {LARGEST_RHAT}")
    if divergences > 0.01 * transitions:
        faults.append("over 1% of transitions diverged")
    return faults


def _change(shares: Array) -> _Change:
    """Summarise the percentage change from the first year to the last. It is NaN if any draw starts from zero."""
    with np.errstate(all="ignore"):
        change = 100 * (shares[..., -1] / shares[..., 0] - 1).ravel()
    if not np.isfinite(change).all():
        return _Change()
    lower, upper = quantiles(change)
    return _Change(change.mean(), lower, upper)


def bayesian_task(
    visits: pd.DataFrame, years: list[int], species: str, *, min_sites: int, **sampler: int
) -> Task[BayesianFit]:
    """Describe the fit as work for the cache. `sampler` takes the keywords of `fit_bayesian_occupancy`."""

    def fit(_: Array) -> BayesianFit:
        if visits.loc[visits["detected"], "site"].nunique() < min_sites:
            return unfitted(years, f"detected in fewer than {min_sites} cells")
        return fit_bayesian_occupancy(visits, **sampler)

    identity = ([column.to_numpy() for _, column in visits.items()], years, min_sites, sampler)
    return Task("fit", identity, lambda: Plan(fit), label=(species,))
