"""Model B of Dennis et al. (2017): year effects and random site effects, sampled by NumPyro with z summed out.

logit ψ = b(year) + u(site), and logit p = a(year) + k log(list length), with a and u normal.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit

from voltine.covariates.grid import NATIONAL
from voltine.errors import InputError
from voltine.inference.arrays import Array, quantiles
from voltine.inference.frames import require_columns, whole_counts
from voltine.inference.streams import key, stream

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


@dataclass(frozen=True)
class Tallies:
    """Visits reduced to what the likelihood needs. Site-years without a detection are `blank`."""

    n_sites: int
    log_lengths: Array
    seen: tuple[Array, Array]
    """The year and site of each site-year with a detection."""
    hits: Array
    misses: Array
    """Visits with and without a detection to those, on (year, list length)."""
    blank: tuple[Array, Array]
    blank_visits: Array
    """On (blank site-year, list length)."""

    @classmethod
    def of(cls, year: Array, site: Array, detected: Array, list_length: Array) -> "Tallies":
        lengths, length = np.unique(list_length, return_inverse=True)
        n_sites = int(site.max()) + 1
        pairs, pair = np.unique(year * n_sites + site, return_inverse=True)
        found = np.bincount(pair, detected) > 0
        hits, misses = np.zeros((2, year.max() + 1, len(lengths)))
        np.add.at(hits, (year, length), detected)
        np.add.at(misses, (year, length), (1 - detected) * found[pair])
        visits = np.bincount(pair * len(lengths) + length, minlength=len(pairs) * len(lengths)).reshape(len(pairs), -1)
        seen, blank = np.divmod(pairs[found], n_sites), np.divmod(pairs[~found], n_sites)
        return cls(n_sites, np.log(lengths), seen, hits, misses, blank, visits[~found].astype(np.float32))

    def loglik(self, logit_psi_year: Any, site_effect: Any, logit_p: Any) -> Any:
        """In JAX. `logit_p` is on (year, list length)."""
        from jax.nn import softplus

        missed = -softplus(logit_p)
        seen, blank = (logit_psi_year[year] + site_effect[site] for year, site in (self.seen, self.blank))
        hidden = blank + (self.blank_visits * missed[self.blank[0]]).sum(axis=1)
        detections = (self.hits * logit_p + (self.hits + self.misses) * missed).sum()
        return detections - softplus(-seen).sum() + (softplus(hidden) - softplus(blank)).sum()


def _sample(
    tallies: Tallies, by_length: bool, chains: int, warmup: int, samples: int, seed: int
) -> tuple[dict[str, Array], int]:
    try:
        import jax
        import numpyro
        from numpyro.distributions import Normal, Uniform
    except ImportError:
        raise InputError("The Bayesian model needs NumPyro. Install Voltine with its 'bayes' extra.") from None
    n_years = len(tallies.hits)

    def model() -> None:
        b = numpyro.sample("b", Uniform(-10, 10).expand([n_years]))
        sigma_u = numpyro.sample("sigma_u", Uniform(0, 5 if by_length else 25))
        u = sigma_u * numpyro.sample("_u", Normal().expand([tallies.n_sites]))
        if by_length:
            mu, sigma = numpyro.sample("mu", Normal(0, 10)), numpyro.sample("sigma", Uniform(0, 5))
            a = numpyro.deterministic("a", mu + sigma * numpyro.sample("_a", Normal().expand([n_years])))
            logit_p = a[:, None] + numpyro.sample("k", Uniform(-10, 10)) * tallies.log_lengths
        else:
            logit_p = numpyro.sample("logit_p", Uniform(-10, 10)) * np.ones((n_years, 1))
        numpyro.deterministic("_logit_p", logit_p)
        numpyro.factor("visits", tallies.loglik(b, u, logit_p))

    kernel = numpyro.infer.NUTS(model, init_strategy=numpyro.infer.init_to_uniform(radius=0.3))
    run = numpyro.infer.MCMC(
        kernel, num_warmup=warmup, num_samples=samples, num_chains=chains, chain_method="sequential", progress_bar=False
    )
    run.run(jax.random.PRNGKey(key(seed) % 2**31), extra_fields=("diverging",))
    draws = {name: np.asarray(values) for name, values in run.get_samples(group_by_chain=True).items()}
    return draws, int(run.get_extra_fields()["diverging"].sum())


def _occupied_shares(tallies: Tallies, draws: dict[str, Array], random: np.random.Generator) -> Array:
    """Draw every z given each sample and the visits, and average over sites."""
    shares = np.empty(draws["b"].shape)
    for at in np.ndindex(shares.shape[:2]):
        log_odds = draws["b"][at][:, None] + draws["sigma_u"][at] * draws["_u"][at]
        missed = -np.logaddexp(0, draws["_logit_p"][at])
        log_odds[tallies.blank] += np.vecdot(tallies.blank_visits, missed[tallies.blank[0]])
        log_odds[tallies.seen] = np.inf
        shares[at] = (random.random(log_odds.shape, dtype=np.float32) < expit(log_odds)).mean(axis=1)
    return shares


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
    draws, divergences = _sample(tallies, by_length, chains, warmup, samples, seed)
    shares = _occupied_shares(tallies, draws, stream(seed, "z"))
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
