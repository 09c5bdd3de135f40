"""The simulations of Matechou et al. (2014): A1 to A9, B1, and the choice of broods by AIC in its Table 1.

The paper gives the values of A1, A2 and A9. For the others it gives only the form of the model, so the slopes
here are ours.

python -m validation.stopover [SIMULATIONS]
"""

import warnings
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit, logit
from scipy.stats import norm

import voltine
from validation.arguments import Parser

SIZES = np.array([609, 869, 659, 848, 553, 346, 871, 875, 227, 545])
COVARIATE = np.linspace(-1, 1, 10) / np.linspace(-1, 1, 10).std(ddof=1)
PUBLISHED_CHOICES = np.array([[83, 8, 9], [0, 85, 15], [0, 27, 73]])


@dataclass(frozen=True)
class Scenario:
    """Simulation A1 by default. `phi` is the intercept of logit φ, then its slopes in time, time² and age."""

    model: dict[str, Any] = field(default_factory=dict)
    weeks: int = 15
    mu: tuple[float, ...] = (2, 7)
    sigma: tuple[float, ...] = (1,)
    weight: tuple[float, ...] = (0.4, 0.6)
    phi: tuple[float, ...] = (logit(0.6), 0, 0, 0)
    mu_slope: float = 0
    weight_slope: float = 0
    missed: float = 0
    p: float = 0.2
    p_slope: float = 0
    scale: float = 1

    def simulate(self, random: np.random.Generator) -> pd.DataFrame:
        """Follow each week's arrivals through the season, independently of the package's kernel."""
        week = np.arange(1, self.weeks + 1)
        clock = (week - week.mean()) / week.std()
        weight = np.array(self.weight) * np.exp(np.outer(COVARIATE, np.eye(len(self.mu))[0]) * self.weight_slope)
        mean = np.outer(np.exp(self.mu_slope * COVARIATE), self.mu)
        arrived = norm.cdf(week[:-1], mean[..., None], np.array(self.sigma)[:, None])
        entry = np.einsum(
            "sb,sbt->st", weight / weight.sum(axis=1, keepdims=True), np.diff(arrived, prepend=0, append=1)
        )
        present, by_age = np.zeros(entry.shape), np.zeros((10, 0))
        for t in range(self.weeks):
            by_age = np.column_stack([entry[:, t], by_age])
            present[:, t] = by_age.sum(axis=1)
            by_age *= expit(np.dot(self.phi[:3], [1, clock[t], clock[t] ** 2]) + self.phi[3] * clock[: t + 1])
        warmth = random.uniform(5, 15, present.shape)
        count = random.poisson(
            self.scale * SIZES[:, None] * present * expit(logit(self.p) + self.p_slope * (warmth - 10))
        )
        site, time = np.nonzero(random.random(count.shape) >= self.missed)
        return pd.DataFrame(
            {
                "site": site,
                "week": week[time],
                "count": count[site, time],
                "z": COVARIATE[site],
                "warmth": warmth[site, time],
            }
        )

    def fit(self, counts: pd.DataFrame, **changes: Any) -> voltine.GaiFit:
        with warnings.catch_warnings(action="ignore", category=voltine.RedundancyWarning):
            return voltine.fit_gai(
                counts, **{"curve": "stopover", "broods": len(self.mu), "weeks": (1, self.weeks)} | self.model | changes
            )

    def truth(self) -> dict[str, float]:
        known = {f"mu{brood}": mean for brood, mean in enumerate(self.mu, 1)} | {"weight1": self.weight[0]}
        known |= {f"sigma{brood}": sigma for brood, sigma in enumerate(self.sigma, 1)}
        known |= dict(
            zip((f"logit_phi:{term}" for term in ("Intercept", "time", "I(time ** 2)", "age")), self.phi, strict=True)
        )
        known |= {"log_mu:z": self.mu_slope, "logit_w1:z": self.weight_slope}
        return {name: value for name, value in known.items() if value}


SCENARIOS = {
    "A1": Scenario(),
    "A2": Scenario(missed=0.2),
    "A3": Scenario({"survival": "~ time"}, phi=(0.2, -0.6, 0, 0)),
    "A4": Scenario({"survival": "~ age"}, weeks=20, phi=(-0.5, 0, 0, -0.8)),
    "A5": Scenario({"survival": "~ time + I(time**2)"}, phi=(0.7, -0.2, -0.5, 0)),
    "A6": Scenario({"weight": "~ z"}, weight_slope=0.8),
    "A7": Scenario({"mu": "~ z", "mu_slopes": "shared"}, mu_slope=0.15),
    "A8": Scenario({"spread": "per_brood"}, sigma=(0.8, 1.5)),
    "A9": Scenario(mu=(2, 6, 10), weight=(0.4, 0.5, 0.1)),
    "B1": Scenario({"detection": "~ warmth"}, p=0.75, p_slope=0.4, scale=2),  # p averages 0.7
}
_BROODS = [
    Scenario(mu=(5,), weight=(1,)),
    Scenario(mu=(3, 7)),
    Scenario(mu=(3, 7, 11), weight=(0.4, 0.3, 0.3)),
]


def recovery(name: str, simulations: int) -> dict[str, Any]:
    """The median relative bias of N (of Np in section A), and the worst bias and the coverage of the parameters."""
    scenario, random = SCENARIOS[name], np.random.default_rng(list(name.encode()))
    fits = [scenario.fit(scenario.simulate(random)) for _ in range(simulations)]
    truth, sizes = pd.Series(scenario.truth()), scenario.scale * SIZES * (1 if scenario.p_slope else scenario.p)
    tables = [fit.parameters().set_index("parameter").loc[truth.index] for fit in fits]
    errors, se = (np.array([table[column] for table in tables]) for column in ("estimate", "se"))
    errors = errors - truth.to_numpy()
    bias = np.nanmedian([fit.sites()["N"] / sizes - 1 for fit in fits], axis=1)
    return {
        "simulation": name,
        "ok": sum(fit.status == "ok" for fit in fits),
        "N bias %": 100 * np.nanmedian(bias),
        "its error": 125 * np.nanstd(bias) / np.sqrt(simulations),
        "worst bias in SDs": np.abs(np.median(errors, axis=0) / errors.std(axis=0)).max(),
        "coverage": (np.abs(errors) < 1.96 * se).mean(),
    }


def choices(simulations: int) -> np.ndarray:
    """How often AIC chooses 1, 2 or 3 broods (columns) when there are 1, 2 or 3 (rows)."""
    table, random = np.zeros((3, 3), dtype=int), np.random.default_rng(1)
    for row, scenario in zip(table, _BROODS, strict=True):
        for counts in (scenario.simulate(random) for _ in range(simulations)):
            row[np.argmin([scenario.fit(counts, broods=broods).aic for broods in (1, 2, 3)])] += 1
    return table


if __name__ == "__main__":
    parser = Parser(__doc__)
    parser.add_size("simulations", 200)
    given = parser.parse_args()
    repeats = given.simulations
    print(pd.DataFrame([recovery(name, repeats) for name in SCENARIOS]).round(3).to_string(index=False))
    print("Broods chosen, in percent:", 100 * choices(repeats) / repeats, "Published:", PUBLISHED_CHOICES, sep="\n")
