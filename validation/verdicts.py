"""How often `verdict` finds a trend, and how often an indicator's change is covered.

python -m validation.verdicts [SERIES]
"""

import numpy as np
import pandas as pd

import voltine
from validation.arguments import Parser


def counts(seed: int, *, years: int, change: float = 0.0, year_sd: float = 0.3, turnover: bool = False) -> pd.DataFrame:
    """Annual totals at 60 sites. With `turnover`, each is counted for a few years and has a drift of its own."""
    random, time = np.random.default_rng([seed, years]), np.arange(years)
    logs = random.normal(3, 1, (60, 1)) + np.log1p(change) * time + random.normal(0, year_sd, years)
    logs += random.normal(0, 0.3, logs.shape) + turnover * np.cumsum(random.normal(0, 0.1, logs.shape), axis=1)
    counted = np.abs(time - random.uniform(-2, years + 1, (60, 1))) < (4 if turnover else np.inf)
    site, year = np.nonzero(counted)
    return pd.DataFrame({"site": site, "year": 2000 + year, "count": random.poisson(np.exp(logs))[counted]})


def abundance_verdicts(series: int, **design: float) -> pd.Series:
    """The share of the series with each verdict."""
    found = []
    for seed in range(series):
        result = voltine.abundance_index(counts(seed, **design), replicates=200, seed=seed)
        found.append(voltine.fit_trends(result.index, result.replicates)["verdict"][0])
    return pd.Series(found).value_counts(normalize=True)


def occupancy_verdicts(series: int, *, year_sd: float, change: float = 0.0, years: int = 15) -> pd.Series:
    """Of the space-time model. `year_sd` and `change` are on the logit scale."""
    found = []
    for seed in range(series):
        random = np.random.default_rng(seed)
        logit = random.normal(-0.5, 1.5, (300, 1)) + change * np.arange(years) + random.normal(0, year_sd, years)
        occupied, (site, year) = (
            random.logistic(size=logit.shape) < logit,
            random.integers((300, years), size=(6000, 2)).T,
        )
        visits = pd.DataFrame(
            {"site": site, "year": year, "detected": 1 * (occupied[site, year] & (random.random(6000) < 0.45))}
        )
        fit = voltine.fit_space_time(visits, replicates=200, seed=seed)
        found.append(voltine.fit_trends(fit.index, fit.replicates)["verdict"][0])
    return pd.Series(found).value_counts(normalize=True)


def indicator_coverage(runs: int, *, recipe: str, year_sd: float) -> pd.Series:
    """For 20 species that fall by 2% a year, with good and bad years that are partly shared."""
    covered, time = [], np.arange(20)
    table = pd.MultiIndex.from_product([range(20), time], names=["species", "year"]).to_frame(index=False)
    for seed in range(runs):
        random = np.random.default_rng(seed)
        true = -0.02 * time + random.normal(0, year_sd, 20) + random.normal(0, year_sd, (20, 20))
        logs = true + random.normal(0, 0.07, true.shape)
        draws = {species: np.exp(logs[species] + random.normal(0, 0.07, (200, 20))) for species in range(20)}
        found = voltine.assess_indicator(table.assign(index=np.exp(logs).ravel()), draws, recipe=recipe)
        rows = found.trends.set_index("period")
        trend = 100 * np.expm1(-0.02 * (rows["last_year"] - rows["first_year"]))
        last, happened = found.values.iloc[-1], 100 * np.exp((true[:, -1] - true[:, 0]).mean())
        since_base = {"since the base year": last["lower"] <= happened <= last["upper"]} if recipe == "chained" else {}
        covered.append(dict(trend.between(rows["lower"], rows["upper"])) | since_base)
    return pd.DataFrame(covered).mean()


if __name__ == "__main__":
    parser = Parser(__doc__)
    parser.add_size("series", 400)
    given = parser.parse_args()
    number = given.series
    designs = [
        {"years": 10},
        {"years": 20},
        {"years": 20, "turnover": True},
        {"years": 20, "turnover": True, "year_sd": 0},
    ]
    for design in [*designs, {"years": 20, "change": -0.05}]:
        print("abundance", design, abundance_verdicts(number, **design).to_dict(), flush=True)
    for recipe in ("chained", "eu_grassland"):
        for year_sd in (0, 0.2):
            print(recipe, year_sd, indicator_coverage(number, recipe=recipe, year_sd=year_sd).to_dict(), flush=True)
    for design in ({"year_sd": 0}, {"year_sd": 0.3}, {"year_sd": 0.3, "change": -0.1}):
        print("occupancy", design, occupancy_verdicts(number, **design).to_dict(), flush=True)
