"""The space-time model against a long NUTS run of the same model, and against the published ladybird trends.

python -m validation.space_time nuts [SAMPLES]
python -m validation.space_time ladybirds SHARED
"""

import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit, logit

import voltine
from validation.arguments import Parser
from validation.running import example_settings, run
from voltine.occupancy.result import OccupancyResult
from voltine.occupancy.space_time.likelihood import SpaceTimeLikelihood
from voltine.occupancy.space_time.model import Model, histories_of
from voltine.occupancy.space_time.scale import LOGISTIC_SCALE
from voltine.occupancy.space_time.site_tables import SiteTables
from voltine.occupancy.space_time.spec import SpaceTimeSettings
from voltine.occupancy.space_time.terms.cell_effect import LARGEST_SIGMA, TYPICAL_SIGMA
from voltine.store.folder import ResultFolder
from voltine.store.work.species import read_species

MODEL = {"psi": "~ wood", "detection": "~ effort", "coordinates": ("x", "y"), "regions": "region"}
SPARTA = {
    "model": "space_time",
    "psi": "~ 1",
    "detection": "~ I(list_length > 1) + I(list_length > 3)",
    "terms": dict.fromkeys(("region_walks", "field", "trend_field", "season"), False),
    "max_visits": None,
}


def simulate(
    seed: int, *, sites: int = 300, years: int = 8, visits: float = 1.5, sigma: float = 2.0, level: float = 0.0
) -> tuple[pd.DataFrame, pd.DataFrame, np.ndarray]:
    """Visits, sites, and whether each was occupied, on (site, year). The east declines. Woodland's slope is 1."""
    random = np.random.default_rng(seed)
    x, y, wood = *random.random((2, sites)), random.standard_normal(sites)
    table = pd.DataFrame({"site": range(sites), "x": x, "y": y, "wood": wood, "region": np.where(x < 0.5, "W", "E")})
    static = level + wood + 1.5 * np.sin(5 * y) + sigma * random.standard_normal(sites)
    changing = np.cumsum(random.normal(0, 0.25, years)) - 2 * np.outer(x >= 0.5, np.linspace(-0.5, 0.5, years))
    occupied = random.random((sites, years)) < expit(static[:, None] + changing)
    site, year = np.divmod(np.repeat(np.arange(sites * years), random.poisson(visits, sites * years)), years)
    effort, week = random.standard_normal(len(site)), random.integers(1, 27, len(site))
    p = expit(0.5 + random.normal(0, 0.3, years)[year] + 0.7 * effort - ((week - 14) / 9) ** 2)
    detected = occupied[site, year] & (random.random(len(site)) < p)
    columns = {"site": site, "year": 2001 + year, "effort": effort, "week": week, "detected": detected}
    return pd.DataFrame(columns), table, occupied


def likelihood_of(
    visits: pd.DataFrame,
    sites: pd.DataFrame,
    psi: str = MODEL["psi"],
    switched_off: tuple[str, ...] = (),
    *,
    detection_cells: bool = False,
) -> SpaceTimeLikelihood:
    """Return the likelihood that `fit_space_time` would maximise under `MODEL`."""
    if not detection_cells:
        switched_off = (*switched_off, "detection_cells")
    settings = SpaceTimeSettings(psi=psi, detection=MODEL["detection"], switched_off=switched_off)
    tables = SiteTables(visits, sites)
    area = tables.area(psi, MODEL["coordinates"], MODEL["regions"])
    histories = histories_of(area, tables.species_visits(settings), settings)
    return SpaceTimeLikelihood(Model.of(area, histories, settings))


def nuts(visits: pd.DataFrame, sites: pd.DataFrame, warmup: int, samples: int) -> dict[str, np.ndarray]:
    """Draws of σ, woodland's slope and the national index. Every cell effect and deviation is sampled."""
    import jax
    import jax.numpy as jnp
    import numpyro
    from jax.nn import softplus
    from numpyro.distributions import HalfCauchy, Normal

    ours = likelihood_of(visits, sites).model
    area = ours.area
    histories = ours.histories
    cell = histories.cell_years.cell
    year = histories.cell_years.year
    seen = histories.cell_years.detections > 0
    kind = histories.kind
    cell_year = np.repeat(np.arange(len(cell)), histories.n_visits)
    columns = ours.psi.cell_columns(np.arange(len(area)))
    year_levels = [ours.psi.year_levels(region) for region in range(len(area.region_names))]

    def model() -> None:
        parts = []
        for prior in ours.slots.penalties:
            deviation = numpyro.sample(f"sd {prior.name}", HalfCauchy(prior.scale)) if prior.estimated else prior.scale
            parts.append(deviation * numpyro.sample(prior.name, Normal().expand([prior.size])))
        theta = jnp.concatenate(parts)
        share_of_largest = jax.nn.sigmoid(theta[ours.slots["cell_effect"]][0] + logit(TYPICAL_SIGMA / LARGEST_SIGMA))
        sigma = numpyro.deterministic("sigma", LARGEST_SIGMA * share_of_largest)
        beta = theta * jnp.sqrt(1 + (sigma / LOGISTIC_SCALE) ** 2)
        numpyro.deterministic("wood", beta[ours.slots["covariates"]][0] / area.covariates.deviations[0])
        level, trend = (columns.values[:, run] @ beta[ours.psi.by_pattern[run]] for run in columns.runs)
        static = level + sigma * numpyro.sample("u", Normal().expand([len(area)]))
        by_region = jnp.stack([levels.columns @ beta[levels.numbers] for levels in year_levels])
        logit_psi = by_region[area.region] + static[:, None] + trend[:, None] * ours.psi.time
        logit_p = ours.p.columns @ theta[ours.p.by_visit]
        logit_p += theta[ours.p.by_year][histories.year]
        missed = jax.ops.segment_sum(-softplus(logit_p)[kind], cell_year, len(cell))
        hidden = logit_psi[cell, year] + missed
        loglik = (jnp.where(seen, hidden, softplus(hidden)) - softplus(logit_psi[cell, year])).sum()
        numpyro.factor("visits", loglik + logit_p[kind[histories.detected]].sum())
        numpyro.deterministic("chance", jax.nn.sigmoid(logit_psi.at[cell, year].set(jnp.where(seen, 99, hidden))))

    sampler = numpyro.infer.NUTS(model, target_accept_prob=0.9, init_strategy=numpyro.infer.init_to_uniform(radius=0.3))
    chain = numpyro.infer.MCMC(sampler, num_warmup=warmup, num_samples=samples, progress_bar=False)
    chain.run(jax.random.PRNGKey(1))
    draws = {name: np.asarray(values) for name, values in chain.get_samples().items()}
    occupied = np.random.default_rng(1).random(draws["chance"].shape) < draws["chance"]
    return {"sigma": draws["sigma"], "wood": draws["wood"], "index": occupied[:, area.surveyed].mean(axis=1)}


def against_nuts(warmup: int, samples: int, **design: Any) -> pd.DataFrame:
    """Each quantity's gap from NUTS's mean, in posterior deviations, and the ratio of its deviation to NUTS's."""
    visits, sites, _ = simulate(1, **design)
    fit, draws = voltine.fit_space_time(visits, sites, **MODEL), nuts(visits, sites, warmup, samples)
    ours = fit.parameters.set_index("parameter").loc[["sd:cell_effect", "psi:wood"], ["estimate", "se"]]
    national = fit.index.query("region == 'national'")
    for row in national.itertuples():
        ours.loc[f"index {row.year}"] = row[national.columns.get_loc("index") + 1], row.se
    change = fit.replicates[:, len(national) - 1] - fit.replicates[:, 0]
    ours.loc["change"] = national["index"].iloc[-1] - national["index"].iloc[0], change.std()
    theirs = np.column_stack(
        [draws["sigma"], draws["wood"], draws["index"], draws["index"][:, -1] - draws["index"][:, 0]]
    )
    mean, deviation = theirs.mean(axis=0), theirs.std(axis=0)
    return ours.assign(nuts=mean, gap=(ours["estimate"] - mean) / deviation, ratio=ours["se"] / deviation)


def ladybird_growth(shared: Path, folder: Path, **occupancy: Any) -> pd.DataFrame:
    """The published yearly growth of each species with its limits, and ours from the example's config."""
    published = pd.read_csv(shared / "expected" / "ladybird_trends.csv").set_index("species")
    settings = example_settings(shared, "ladybird_trends")
    settings["occupancy"] |= {"species": published.index.tolist(), **occupancy}
    results = ResultFolder(folder / settings["results"])
    run(folder, settings, str(Path(settings["results"], "tables", "adequacy.csv")))
    for species, result in read_species((results.work / "occupancy").glob("*.zip"), OccupancyResult).items():
        national, row = result.index.query("region == 'national'"), published.loc[species]
        first, last = np.searchsorted(national["year"], [row["first_year"], row["last_year"]])
        values = np.vstack([result.index["index"], result.replicates]).clip(1e-12)
        growth = 100 * ((values[:, last] / values[:, first]) ** (1 / (row["last_year"] - row["first_year"] + 1)) - 1)
        published.loc[species, ["ours", "width"]] = growth[0], np.ptp(np.quantile(growth[1:], [0.025, 0.975]))
    adequacy = pd.read_csv(results.table("adequacy")).query("region == 'national'").set_index("species")
    published = published.join(adequacy[["p90", "prop_abs"]].add_suffix("_ours"))
    inside = published["ours"].between(published["lower"], published["upper"])
    return published.assign(inside=inside, width_ratio=published["width"] / (published["upper"] - published["lower"]))


def report_ladybirds(shared: Path) -> None:
    """Print how many trends lie inside the published intervals under three models, and those that do not."""
    models = {"default": {}, "effort: list_length": {"effort": "list_length"}, "as sparta's model": SPARTA}
    for name, keys in models.items():
        with tempfile.TemporaryDirectory() as scratch:
            growth = ladybird_growth(shared, Path(scratch), **keys)
        width_ratio = growth["width_ratio"].median()
        print(f"{name}: {growth['inside'].sum()} of {len(growth)} inside; median width ratio {width_ratio:.2f}")
        for row in growth[~growth["inside"]].itertuples():
            print(f"  {row.Index}: {row.ours:+.2f}% a year, outside {row.lower:+.2f} to {row.upper:+.2f}", flush=True)


if __name__ == "__main__":
    parser = Parser(__doc__)
    studies = parser.add_subparsers(dest="study", required=True)
    studies.add_parser("nuts").add_size("samples", 5000)
    studies.add_parser("ladybirds").add_shared()
    given = parser.parse_args()
    if given.study == "nuts":
        for level in (0.0, -5.0):
            print(f"level {level}:\n{against_nuts(1000, given.samples, level=level).round(3)}", flush=True)
    else:
        report_ladybirds(given.shared)
