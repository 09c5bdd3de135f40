"""How often the limits hold the truth in simulated schemes without a full season, and in each site's own trend.

    python -m validation.count_designs [SCHEMES]

Every scheme has good and bad years, sites that differ in size and in luck, and clumped counts.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.signal import lfilter
from scipy.stats import norm

import voltine
from validation.arguments import Parser

FIRST_YEAR = 2001


@dataclass(frozen=True)
class Scheme:
    """Simulated counts, and each year's true log level."""

    counts: pd.DataFrame
    levels: np.ndarray

    def errors(self, index: pd.DataFrame, column: str = "log10_index") -> np.ndarray:
        """Return how far a column of the national index is above the true `log10_index`."""
        truth = 2 + (self.levels - self.levels.mean()) / np.log(10)
        return index.query("region == 'national'")[column].to_numpy() - truth


@dataclass(frozen=True, kw_only=True)
class Population:
    """A species at some sites, and the designs by which it can be counted."""

    seed: int = 0
    n_sites: int = 50
    n_years: int = 12
    slope: float = 0.0
    year_sd: float = 0.3
    luck_sd: float = 0.3

    def annual_totals(self, rotation: int = 1) -> Scheme:
        """Count each site once in so many years."""
        site, year = np.indices((self.n_sites, self.n_years)).reshape(2, -1)
        is_due = (site - year) % rotation == 0
        return self._counted(site[is_due], year[is_due], 1.0, {})

    def monthly_counts(self) -> Scheme:
        """Count a winter visitor every month at first. The summer months are then dropped more and more."""
        site, year, month = np.indices((self.n_sites, self.n_years, 12)).reshape(3, -1)
        season = np.exp(1.5 * np.cos(2 * np.pi * month / 12))
        is_made = self._random(1).random(len(site)) > np.where(season < 1, 0.9 * year / self.n_years, 0.1)
        return self._counted(site[is_made], year[is_made], season[is_made] / 10, {"month": month[is_made] + 1})

    def walks(self, a_year: int, *, later_by: float = 0.0, timing_sd: float = 0.7) -> Scheme:
        """Walk once in each of so many parts of the season. The walks move `later_by` days over the series."""
        random = self._random(1)
        site, year, part = np.indices((self.n_sites, self.n_years, a_year)).reshape(3, -1)
        day = (45 + (part + random.random(len(site))) * 90 / a_year + later_by * year / self.n_years).astype(int)
        north = np.linspace(-1, 1, self.n_sites)[site]
        peak = 90 + 7 * timing_sd * (random.standard_normal(self.n_years)[year] + 2 * north)
        return self._counted(site, year, 7 * norm.pdf(day, peak, 18), {"day": day, "north": north})

    def _random(self, part: int) -> np.random.Generator:
        return np.random.default_rng([self.seed, part])

    def _counted(self, site: np.ndarray, year: np.ndarray, share: np.ndarray | float, columns: dict) -> Scheme:
        random = self._random(0)
        levels = self.slope * np.arange(self.n_years) + random.normal(0, self.year_sd, self.n_years)
        luck = random.normal(0, self.luck_sd, (self.n_sites, self.n_years))
        logs = random.normal(3.5, 0.8, (self.n_sites, 1)) + levels + luck
        count = random.poisson(np.exp(logs[site, year]) * share * random.gamma(8, 1 / 8, len(site)))
        return Scheme(pd.DataFrame({"site": site, "year": FIRST_YEAR + year, "count": count} | columns), levels)


DESIGNS: dict[str, Callable[[Population], Scheme]] = {
    "three walks, drifting later": lambda population: population.walks(3, later_by=14),
    "one count, drifting later": lambda population: population.walks(1, later_by=14, timing_sd=0.3),
    "monthly, losing the summers": Population.monthly_counts,
    "a five-year rotation": lambda population: population.annual_totals(rotation=5),
}


def index_study(design: str, n_schemes: int, *, slope: float = 0.0) -> pd.Series:
    """Return the index's error, how often its limits hold the truth, and how often a trend is found."""
    rows = []
    for seed in range(n_schemes):
        scheme = DESIGNS[design](Population(seed=seed, n_years=15, slope=slope))
        north = "north" if "north" in scheme.counts else None
        result = voltine.abundance_index(scheme.counts, method="auto", trend="auto", north=north, replicates=200)
        trend = voltine.fit_trends(result.index, result.replicates).iloc[0]
        is_covered = (scheme.errors(result.index, "lower") <= 0) & (scheme.errors(result.index, "upper") >= 0)
        rows.append(
            {
                "rmse": np.sqrt(np.mean(scheme.errors(result.index) ** 2)),
                "cover": is_covered.mean(),
                "slope bias": np.log1p(trend["percent_change"] / 100) / 14 - slope,
                "verdicts": trend["verdict"] in ("increase", "decline"),
            }
        )
    return pd.DataFrame(rows).mean()


def site_coverage(seed: int, *, n_sites: int, n_years: int, correlation: float, size: float) -> float:
    """Return the share of the sites whose limits hold their own true change, when good and bad years come in runs."""
    random = np.random.default_rng([seed, n_years])
    slopes = random.normal(0, 0.05, n_sites)
    shocks = random.normal(0, 0.45 * np.sqrt(1 - correlation**2), (n_sites, 20 + n_years))
    luck = lfilter([1], [1, -correlation], shocks)[:, 20:]
    logs = random.normal(np.log(size), 0.8, (n_sites, 1)) + np.outer(slopes, np.arange(n_years) - n_years / 2) + luck
    site, year = np.nonzero(random.random(logs.shape) < 0.85)
    counts = pd.DataFrame({"site": site, "year": year, "count": random.poisson(np.exp(logs))[site, year]})
    rows = voltine.abundance_index(counts, replicates=0, min_sites=1).site_trends.query("status == 'ok'")
    truth = 100 * np.expm1(slopes[rows["site"]] * (rows["last_year"] - rows["first_year"]))
    return truth.between(rows["lower"], rows["upper"].fillna(np.inf)).mean()


if __name__ == "__main__":
    parser = Parser(__doc__)
    parser.add_size("schemes", 200)
    given = parser.parse_args()
    number = given.schemes
    for name in DESIGNS:
        for true_slope in (0, -0.05):
            print(name, true_slope, index_study(name, number, slope=true_slope).round(3).to_dict(), flush=True)
    for sites, years, runs, mean in (
        (50, 8, 0, 30),
        (50, 20, 0, 30),
        (50, 20, 0, 3),
        (50, 8, 0.5, 30),
        (50, 20, 0.5, 30),
        (1, 15, 0, 30),
        (1, 15, 0.5, 30),
    ):
        shares = [
            site_coverage(seed, n_sites=sites, n_years=years, correlation=runs, size=mean) for seed in range(number)
        ]
        print(f"{sites} sites, {years} years, correlation {runs}, about {mean} a year: {np.nanmean(shares):.3f}")
