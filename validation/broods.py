"""How often `broods: auto` finds the true number, on skewed, overdispersed counts whose timing differs between sites.

python -m validation.broods [SPECIES]
"""

import numpy as np
import pandas as pd
from scipy.stats import skewnorm

from validation.arguments import Parser
from voltine.abundance.counts import Counts
from voltine.abundance.season.voltinism import voltinism


def simulate(seed: int, broods: int) -> pd.DataFrame:
    """A scheme of 8 to 60 sites and 2 to 12 years, with 30% of weeks missed and negative binomial counts."""
    random, week = np.random.default_rng([seed, broods]), np.arange(1, 27)
    sites, years = random.integers(8, 61), random.integers(2, 13)
    peaks = {1: [random.uniform(7, 18)], 2: [random.uniform(5, 9), random.uniform(16, 20)], 3: [4, 13, 21]}[broods]
    shift = random.normal(0, random.uniform(0.5, 2), (sites, 1, 1)) + random.normal(0, 0.8, (1, years, 1))
    skew, width = random.uniform(0, 6), random.uniform(1.5, 4.5 if broods == 1 else 2.8)
    sizes = random.uniform(0.25, 1, (broods, 1, 1, 1)) * random.lognormal(0, 0.3, (broods, 1, years, 1))
    curve = sum(size * skewnorm.pdf(week, skew, peak + shift, width) for size, peak in zip(sizes, peaks, strict=True))
    mean = random.lognormal(random.uniform(2.5, 4.5), 1, (sites, 1, 1)) * curve
    count = random.poisson(mean * random.gamma(size := random.uniform(0.7, 3), 1 / size, mean.shape))
    frame = pd.MultiIndex.from_product([range(sites), range(years), week], names=["site", "year", "week"])
    return frame.to_frame(index=False).assign(count=count.ravel())[random.random(count.size) > 0.3]


def found(species: int) -> pd.DataFrame:
    """How many species with each true number (rows) were given each number (columns)."""
    pairs = [
        (broods, voltinism(Counts.from_frame(simulate(seed, broods))).broods)
        for broods in (1, 2, 3)
        for seed in range(species)
    ]
    return pd.crosstab(*np.transpose(pairs), rownames=["true"], colnames=["found"])


if __name__ == "__main__":
    parser = Parser(__doc__)
    parser.add_size("species", 200)
    given = parser.parse_args()
    print(found(given.species))
