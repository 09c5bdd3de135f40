"""The model of how people looked, against NUTS on the same model written out from its description in the docs.

    python -m validation.effort_nuts [SAMPLES]

The reference takes nothing from Voltine: no column, basis, prior or ordering of the visits. It samples every effect of
a cell, a recorder and a year, where Voltine integrates them out.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import expit

import voltine
from validation.arguments import Parser

YEARS = 6


@dataclass(frozen=True)
class Survey:
    """Simulated visits and sites, and whether each site was occupied, on (site, year)."""

    visits: pd.DataFrame
    sites: pd.DataFrame
    occupied: np.ndarray


def simulate(seed: int, *, sites: int = 200, recorders: int = 40, visits: float = 3.0, tau: float = 0.7) -> Survey:
    """Simulate a decline, seen by recorders whose skill has a deviation of 0.6 and by an app with an effect of −0.7."""
    random = np.random.default_rng(seed)
    wood = random.standard_normal(sites)
    lasting = wood + 2.0 * random.standard_normal(sites)
    occupied = random.random((sites, YEARS)) < expit(lasting[:, None] + np.linspace(0.6, -0.6, YEARS))
    site, year = np.divmod(np.repeat(np.arange(sites * YEARS), random.poisson(visits, sites * YEARS)), YEARS)
    recorder = random.integers(0, recorders, len(site))
    is_app = random.random(len(site)) < year / YEARS
    effort = random.standard_normal(len(site))
    log_rate = -0.5 + 0.4 * effort - 0.7 * is_app + random.normal(0, 0.2, YEARS)[year]
    log_rate += tau * random.standard_normal(sites)[site] + 0.6 * random.standard_normal(recorders)[recorder]
    table = {
        "site": site,
        "year": year,
        "day": random.integers(1, 180, len(site)),
        "effort": effort,
        "source": np.where(is_app, "app", "club"),
        "recorder": [f"R{code}" for code in recorder],
        "detected": occupied[site, year] & (random.random(len(site)) < -np.expm1(-np.exp(log_rate))),
    }
    return Survey(pd.DataFrame(table), pd.DataFrame({"site": range(sites), "wood": wood}), occupied)


def fit(survey: Survey) -> voltine.SpaceTimeFit:
    """Fit Voltine's model with every term of effort, and with no field and no season."""
    return voltine.fit_space_time(
        survey.visits,
        survey.sites,
        psi="~ wood",
        detection="~ effort",
        season=False,
        source="source",
        recorder="recorder",
        learning=True,
        detection_cells=True,
    )


def is_practised(visits: pd.DataFrame) -> np.ndarray:
    """Return whether each visit's recorder had found the species at another site on an earlier day."""
    moment = (1000 * visits["year"] + visits["day"]).to_numpy()
    site = visits["site"].to_numpy()
    practised = np.zeros(len(visits), bool)
    for rows in visits.groupby("recorder").indices.values():
        finds = rows[visits["detected"].to_numpy()[rows]]
        practised[rows] = ((moment[finds] < moment[rows, None]) & (site[finds] != site[rows, None])).any(axis=1)
    return practised


def nuts(survey: Survey, warmup: int, samples: int) -> pd.DataFrame:
    """Return draws of the quantities that Voltine reports, under its names."""
    import jax
    import jax.numpy as jnp
    import numpyro
    from jax.nn import log_sigmoid, sigmoid
    from numpyro.distributions import HalfCauchy, Normal

    visits = survey.visits
    n_sites = len(survey.sites)
    site = visits["site"].to_numpy()
    year = visits["year"].to_numpy()
    detected = visits["detected"].to_numpy()
    recorder, recorders = pd.factorize(visits["recorder"])
    wood = survey.sites["wood"].to_numpy()
    effort = visits["effort"].to_numpy()
    standard_effort = (effort - effort.mean()) / effort.std()
    is_app = (visits["source"] == "app").to_numpy()
    app_effort = is_app * (standard_effort - standard_effort[is_app].mean())
    practised = is_practised(visits)
    seen = np.zeros((n_sites, YEARS), bool)
    seen[site[detected], year[detected]] = True

    def normal(name: str, deviation: float, size: int | None = None) -> jax.Array:
        return deviation * numpyro.sample(name, Normal().expand([] if size is None else [size]))

    def shrunk(name: str, scale: float, size: int | None = None) -> jax.Array:
        return normal(name, numpyro.sample(f"sd:{name}", HalfCauchy(scale)), size)

    def walk(name: str, scale: float) -> jax.Array:
        path = jnp.append(0.0, jnp.cumsum(shrunk(name, scale, YEARS - 1)))
        return path - path.mean()

    def model() -> None:
        sigma = numpyro.deterministic("sd:cell_effect", 200 * sigmoid(normal("s", 1.5) + np.log(2 / 198)))
        tau = numpyro.deterministic("sd:detection_cells", 3 * sigmoid(normal("t", 1.0) + np.log(0.5 / 2.5)))
        stretch = jnp.sqrt(1 + (sigma / 1.7) ** 2)
        slope = numpyro.deterministic("psi:wood", stretch * shrunk("covariates", 0.3) / wood.std())
        lasting = slope * (wood - wood.mean()) + normal("u", sigma, n_sites)
        logit_psi = lasting[:, None] + stretch * (normal("intercept", 3.0) + walk("walk", 0.2))

        by_effort = normal("by effort", 3.0)
        numpyro.deterministic("p:effort", by_effort / effort.std())
        of_app = numpyro.deterministic("p:source[app against club]", normal("app", 2.0))
        of_practice = numpyro.deterministic("p:practised", normal("practice", 2.0))
        log_rate = normal("level", 3.0) + by_effort * standard_effort + shrunk("detection_years", 0.5, YEARS)[year]
        log_rate += of_app * is_app + shrunk("source_slopes", 0.3) * app_effort
        log_rate += of_practice * (practised - practised.mean()) + walk("unpractised", 0.2)[year] * ~practised
        log_rate += shrunk("recorders", 0.5, len(recorders))[recorder] + normal("v", tau, n_sites)[site]
        rate = jnp.exp(log_rate)

        of_visit = jnp.where(detected, jnp.log(-jnp.expm1(-rate)), -rate)
        if_there = log_sigmoid(logit_psi) + jnp.zeros((n_sites, YEARS)).at[site, year].add(of_visit)
        of_cell_year = jnp.where(seen, if_there, jnp.logaddexp(if_there, log_sigmoid(-logit_psi)))
        numpyro.factor("visits", of_cell_year.sum())
        numpyro.deterministic("chance", jnp.exp(if_there - of_cell_year))

    sampler = numpyro.infer.NUTS(model, target_accept_prob=0.9, init_strategy=numpyro.infer.init_to_uniform(radius=0.3))
    chain = numpyro.infer.MCMC(sampler, num_warmup=warmup, num_samples=samples, progress_bar=False)
    chain.run(jax.random.PRNGKey(1))
    draws = {name: np.asarray(values) for name, values in chain.get_samples().items()}
    occupied = np.random.default_rng(1).random(draws["chance"].shape) < draws["chance"]
    index = occupied[:, np.unique(site)].mean(axis=1)
    reported = ["sd:cell_effect", "sd:detection_cells", "sd:recorders", *(name for name in draws if name[:2] == "p:")]
    table = pd.DataFrame({name: draws[name] for name in ["psi:wood", *reported]})
    return table.assign(**{f"index {at}": index[:, at] for at in range(YEARS)}, change=index[:, -1] - index[:, 0])


def against_nuts(survey: Survey, warmup: int, samples: int) -> pd.DataFrame:
    """Return each quantity's `gap` from NUTS's mean in posterior deviations, and the `ratio` of the two deviations."""
    found = fit(survey)
    ours = found.parameters.query("year.isna()").set_index("parameter")[["estimate", "se"]]
    index = found.index["index"].to_numpy()
    for at in range(YEARS):
        ours.loc[f"index {at}"] = index[at], found.index["se"][at]
    ours.loc["change"] = index[-1] - index[0], (found.replicates[:, -1] - found.replicates[:, 0]).std()
    draws = nuts(survey, warmup, samples)
    ours = ours.loc[draws.columns]
    gap = (ours["estimate"] - draws.mean()) / draws.std()
    return ours.assign(nuts=draws.mean(), gap=gap, ratio=ours["se"] / draws.std())


if __name__ == "__main__":
    parser = Parser(__doc__)
    parser.add_size("samples", 3000)
    given = parser.parse_args()
    designs = {"40 recorders": simulate(1), "600 recorders": simulate(2, recorders=600)}
    for title, design in designs.items():
        print(f"{title}:\n{against_nuts(design, 1000, given.samples).round(3)}", flush=True)
