"""What it costs to give every site its own flight curve: an index with `mu="~ north"` against one without.

    python -m benchmarks.curve_covariates SHARED [WORD ...]

SHARED is the folder of reference data. Each line gives the CPU time of `voltine.abundance_index` with 200 replicates,
on one thread. The two calls alternate, and each keeps its least time. With words, only the lines that hold all of
them are run.
"""

import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import norm
from threadpoolctl import threadpool_limits

import voltine
from validation.arguments import Parser

REPLICATES = 200
MOST_ROUNDS = 5
PATIENCE = 2.5
"""No further round of a comparison begins after this many seconds."""

MODELS: dict[str, dict[str, Any]] = {
    "Poisson": {},
    "negative binomial": {"family": "negative_binomial"},
    "stopover": {"curve": "stopover"},
}
SIMULATED_SIZES = [(40, 10), (40, 47), (150, 20), (500, 20), (2000, 10)]
"""Each is a number of sites and a number of years."""

MOST_STOPOVER_VISITS = 12_000
"""A stopover curve for each site is slow, so it is fitted to the latest years that together have no more visits."""


@dataclass(frozen=True)
class Scheme:
    """One species' counts, with a column `north`."""

    name: str
    counts: pd.DataFrame
    broods: int


def simulated(n_sites: int, n_years: int, broods: int) -> Scheme:
    """Simulate clumped counts of a species that flies five weeks later in the far north, with a quarter missed."""
    random = np.random.default_rng([n_sites, n_years, broods])
    north = random.random(n_sites)
    site, year, week = np.nonzero(random.random((n_sites, n_years, 26)) > 0.25)
    delay = 5 * (north[site] - 0.3) + random.normal(0, 0.7, n_years)[year]
    flights = [(12, 1.0)] if broods == 1 else [(8, 0.25), (18, 0.75)]
    curve = sum(share * norm.pdf(week + 1, peak + delay, 1.8) for peak, share in flights)
    abundance = random.lognormal(3.3, 1, (n_sites, 1)) * random.lognormal(0, 0.4, (n_sites, n_years))
    count = random.poisson(abundance[site, year] * curve * random.gamma(3, 1 / 3, len(site)))
    counts = pd.DataFrame({"site": site, "year": 2001 + year, "week": week + 1, "count": count, "north": north[site]})
    return Scheme(f"simulated, {n_sites} sites", counts, broods)


def ukbms(shared: Path) -> Iterator[Scheme]:
    """Yield each species of the UK scheme, at the sites whose place is published."""
    counts = pd.read_csv(shared / "data/ukbms/counts.csv.gz")
    counts = counts.rename(columns={"SITENO": "site", "YEAR": "year", "WEEKNO": "week", "COUNT": "count"})
    sites = pd.read_csv(shared / "data/ukbms/sites.csv", index_col="Site Number", encoding="latin-1")
    counts["north"] = counts["site"].map(sites["Northing"])
    for species, own in counts.dropna(subset="north").groupby("SPECIES"):
        yield Scheme(str(species), own.drop(columns="SPECIES"), broods=1)


def common_blue(shared: Path) -> Scheme:
    """Read one season of a species with two broods."""
    counts = pd.read_csv(shared / "data/one_season/common_blue.csv")
    counts = counts.rename(columns={"occasion": "week", "NORTH": "north"})
    return Scheme("Common Blue", counts.assign(year=2018), broods=2)


def schemes(shared: Path) -> Iterator[Scheme]:
    """Yield the real schemes and then the simulated ones."""
    yield from ukbms(shared)
    yield common_blue(shared)
    for n_sites, n_years in SIMULATED_SIZES:
        for broods in (1, 2):
            yield simulated(n_sites, n_years, broods)


def cpu_seconds(counts: pd.DataFrame, model: dict[str, Any]) -> float:
    """Time one index."""
    started = time.process_time()
    voltine.abundance_index(counts, replicates=REPLICATES, **model)
    return time.process_time() - started


def compare(counts: pd.DataFrame, model: dict[str, Any]) -> tuple[float, float]:
    """Return the least CPU time of the plain model, and of the one whose broods' means depend on `north`."""
    plain = []
    by_north = []
    while len(plain) < MOST_ROUNDS and sum(plain + by_north) < PATIENCE:
        plain.append(cpu_seconds(counts, model))
        by_north.append(cpu_seconds(counts, model | {"mu": "~ north"}))
    return min(plain), min(by_north)


def latest_years(counts: pd.DataFrame, most_visits: int) -> pd.DataFrame:
    """Keep as many of the latest years as stay within this number of visits, which may be none."""
    visits_since = counts["year"].value_counts().sort_index(ascending=False).cumsum()
    return counts[counts["year"].map(visits_since) <= most_visits]


def load_kernels() -> None:
    """Run every model once, so that no time is spent on compiling or importing."""
    for broods in (1, 2):
        counts = simulated(40, 2, broods).counts
        for model in MODELS.values():
            cpu_seconds(counts, model | {"broods": broods})
            cpu_seconds(counts, model | {"broods": broods, "mu": "~ north"})


def main(shared: Path, words: list[str]) -> None:
    load_kernels()
    print(f"{'data':<24}{'years':<7}{'broods':<8}{'model':<19}{'plain (s)':>10}{'~ north (s)':>13}{'ratio':>7}")
    for scheme in schemes(shared):
        for name, model in MODELS.items():
            counts = latest_years(scheme.counts, MOST_STOPOVER_VISITS) if name == "stopover" else scheme.counts
            label = f"{scheme.name:<24}{counts['year'].nunique():<7}{scheme.broods:<8}{name:<19}"
            if len(counts) and all(word in label for word in words):
                plain, by_north = compare(counts, model | {"broods": scheme.broods})
                print(f"{label}{plain:>10.3f}{by_north:>13.3f}{by_north / plain:>7.1f}", flush=True)


if __name__ == "__main__":
    parser = Parser(__doc__)
    parser.add_shared()
    parser.add_argument("words", nargs="*")
    given = parser.parse_args()
    with threadpool_limits(1):
        main(given.shared, given.words)
