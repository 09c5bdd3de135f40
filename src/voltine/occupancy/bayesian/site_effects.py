"""Model B of Dennis et al. (2017): year effects and random site effects, sampled by NumPyro with z summed out.

logit ψ = b(year) + u(site), and logit p = a(year) + k log(list length), with a and u normal.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import expit

from voltine.errors import InputError
from voltine.inference.arrays import Array
from voltine.inference.streams import key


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


def sample(
    tallies: Tallies, by_length: bool, chains: int, warmup: int, samples: int, seed: int
) -> tuple[dict[str, Array], int]:
    """Each parameter's draws on (chain, draw, …), and the number of divergent transitions."""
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


def occupied_shares(tallies: Tallies, draws: dict[str, Array], random: np.random.Generator) -> Array:
    """Draw every z given each sample and the visits, and average over sites."""
    shares = np.empty(draws["b"].shape)
    for at in np.ndindex(shares.shape[:2]):
        log_odds = draws["b"][at][:, None] + draws["sigma_u"][at] * draws["_u"][at]
        missed = -np.logaddexp(0, draws["_logit_p"][at])
        log_odds[tallies.blank] += np.vecdot(tallies.blank_visits, missed[tallies.blank[0]])
        log_odds[tallies.seen] = np.inf
        shares[at] = (random.random(log_odds.shape, dtype=np.float32) < expit(log_odds)).mean(axis=1)
    return shares
