"""Table 1 of Dennis et al. (2017): 1,000 sites, 10 years and 10 visits, under eight scenarios.

python -m validation.occupancy_table [SIMULATIONS]
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.special import expit, logit

import voltine
from validation.arguments import Parser

SITES, YEARS, VISITS = 1000, 10, 10
PUBLISHED = pd.DataFrame(
    [
        ("covariate", 0.5, 0.15, 0.499, 0.500, 0.501, 0.501, 0.028, 0.030),
        ("covariate", 0.2, 0.15, 0.501, 0.500, 0.501, 0.500, 0.022, 0.024),
        ("covariate", 0.5, 0.30, 0.500, 0.501, 0.500, 0.501, 0.023, 0.023),
        ("covariate", 0.2, 0.30, 0.499, 0.499, 0.500, 0.500, 0.018, 0.018),
        ("random", 0.5, 0.15, 0.502, 0.501, 0.502, 0.501, 0.026, 0.030),
        ("random", 0.2, 0.15, 0.501, 0.500, 0.501, 0.501, 0.021, 0.024),
        ("random", 0.5, 0.30, 0.499, 0.501, 0.500, 0.500, 0.021, 0.023),
        ("random", 0.2, 0.30, 0.499, 0.500, 0.500, 0.500, 0.018, 0.018),
    ],
    columns=["variation", "missed", "p", "median_B", "median_C", "mean_B", "mean_C", "rmse_B", "rmse_C"],
)


def simulate(variation: str, missed: float, p: float, random: np.random.Generator) -> tuple[pd.DataFrame, np.ndarray]:
    """All years' visits, and each year's true mean ψ in the population that the sites are drawn from."""
    covariate, level = random.standard_normal(SITES), np.linspace(0.4, 0.6, YEARS)[:, None]
    slope = np.linspace(-0.5, 0.5, YEARS)[:, None] if variation == "covariate" else 5**0.5
    psi = expit(logit(level) + slope * (covariate if variation == "covariate" else random.standard_normal(SITES)))
    nodes, weights = np.polynomial.hermite_e.hermegauss(40)
    truth = expit(logit(level) + slope * nodes) @ weights / weights.sum()
    visited = random.permuted(np.tile(np.arange(SITES) >= missed * SITES, (YEARS, 1)), axis=1)
    year, site = (np.repeat(axis, VISITS) for axis in np.nonzero(visited))
    detected = (random.random(psi.shape) < psi)[year, site] & (random.random(len(site)) < p)
    return pd.DataFrame({"year": year, "site": site, "detected": detected, "w": covariate[site]}), truth


def datasets(scenario: pd.Series, simulations: int) -> Iterator[tuple[pd.DataFrame, np.ndarray]]:
    for number in range(simulations):
        yield simulate(
            scenario["variation"], scenario["missed"], scenario["p"], np.random.default_rng([scenario.name, number])
        )


def model_c(visits: pd.DataFrame) -> np.ndarray:
    return np.array(
        [voltine.fit_occupancy(one, psi="~ w").predict()["psi"].mean() for _, one in visits.groupby("year")]
    )


def summary(estimates: np.ndarray, truth: np.ndarray) -> dict[str, float]:
    return {
        "median": np.median(estimates),
        "mean": estimates.mean(),
        "rmse": np.sqrt(np.mean((estimates - truth) ** 2)),
    }


def study(simulations: int) -> pd.DataFrame:
    """Model C's columns beside the published ones."""
    rows = []
    for _, scenario in PUBLISHED.iterrows():
        pairs = np.array([(model_c(visits), truth) for visits, truth in datasets(scenario, simulations)])
        rows.append(summary(pairs[:, 0], pairs[:, 1]))
    return PUBLISHED.filter(regex="^(?!.*_B)").join(pd.DataFrame(rows))


if __name__ == "__main__":
    parser = Parser(__doc__)
    parser.add_size("simulations", 200)
    given = parser.parse_args()
    print(study(given.simulations).round(3).to_string(index=False))
