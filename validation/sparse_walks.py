"""Thin the UKBMS counts to three walks a year at a few sites, and compare their index with the full data's.

    python -m validation.sparse_walks SHARED [SEEDS]

The years are 2003 to 2022, and the sites are drawn from those walked in at least half of them. The three walks are
drawn either from the whole season, or one from each third of mid-May to the end of August, as in Norway.
"""

import itertools
from pathlib import Path

import numpy as np
import pandas as pd

import voltine
from validation.arguments import Parser

FIRST_YEAR = 2003
FEWEST_YEARS = 10
N_SITES = (20, 60)
PLANS = ("any weeks", "three periods")
METHODS = ("gai", "auto")
"""A curve for each year, and the default."""


def ukbms(shared: Path) -> dict[str, pd.DataFrame]:
    """Read each species' counts, with the sites' northings."""
    folder = shared / "data" / "ukbms"
    counts = pd.read_csv(folder / "counts.csv.gz").set_axis(["site", "week", "year", "count", "species"], axis=1)
    sites = pd.read_csv(folder / "sites.csv", encoding="cp1252").drop_duplicates("Site Number")
    counts["north"] = counts["site"].map(sites.set_index("Site Number")["Northing"])
    return dict(list(counts[counts["year"] >= FIRST_YEAR].groupby("species")))


def some_sites(counts: pd.DataFrame, n_sites: int, random: np.random.Generator) -> pd.DataFrame:
    """Keep all the walks of some long-running sites."""
    n_years = counts.groupby("site")["year"].nunique()
    chosen = random.choice(n_years.index[n_years >= FEWEST_YEARS], n_sites, replace=False)
    return counts[counts["site"].isin(chosen)]


def three_walks(counts: pd.DataFrame, plan: str, random: np.random.Generator) -> pd.DataFrame:
    """Keep three walks of each site and year."""
    shuffled = counts.sample(frac=1, random_state=random)
    if plan == "any weeks":
        return shuffled.groupby(["site", "year"]).head(3)
    shuffled = shuffled[shuffled["week"].between(7, 22)]
    return shuffled.groupby(["site", "year", (shuffled["week"] - 7) * 3 // 16]).head(1)


def index_of(counts: pd.DataFrame, method: str = "gai", replicates: int = 0) -> pd.DataFrame:
    """Return the national index by year."""
    options = {"broods": "auto", "weeks": (1, 26), "north": "north"}
    return voltine.abundance_index(counts, method=method, replicates=replicates, **options).index.set_index("year")


def compare(index: pd.DataFrame, full: pd.DataFrame) -> dict[str, float]:
    """Measure an index against a full one, with both centred on the years that both have."""
    both = index.join(full["log10_index"].rename("truth")).dropna(subset=["log10_index", "truth"])
    truth = both["truth"] - both["truth"].mean() + both["log10_index"].mean()
    return {
        "rmse": np.sqrt(((both["log10_index"] - truth) ** 2).mean()),
        "cover": ((both["lower"].fillna(-np.inf) <= truth) & (truth <= both["upper"])).mean(),
    }


def study(shared: Path, seeds: range, methods: tuple[str, ...] = METHODS) -> pd.DataFrame:
    """Return a row for each species, number of sites, plan, seed and method."""
    rows = []
    for species, counts in ukbms(shared).items():
        of_all_sites = index_of(counts)
        for n_sites, seed in itertools.product(N_SITES, seeds):
            random = np.random.default_rng([seed, n_sites])
            whole = some_sites(counts, n_sites, random)
            of_same_sites = index_of(whole)
            for plan in PLANS:
                thinned = three_walks(whole, plan, random)
                for method in methods:
                    index = index_of(thinned, method, replicates=300)
                    same = {f"{name}_same_sites": value for name, value in compare(index, of_same_sites).items()}
                    labels = {"species": species, "sites": n_sites, "plan": plan, "seed": seed, "method": method}
                    rows.append(labels | compare(index, of_all_sites) | same)
    return pd.DataFrame(rows)


if __name__ == "__main__":
    parser = Parser(__doc__)
    parser.add_shared()
    parser.add_size("seeds", 10)
    given = parser.parse_args()
    table = study(given.shared, range(1, 1 + given.seeds)).drop(columns="seed")
    print(table.groupby(["sites", "plan", "species", "method"]).mean().round(3).to_string())
    print(table.groupby(["sites", "method"]).mean(numeric_only=True).round(3).to_string())
