"""Tables 3.1 and 3.2 of Dennis (2015): how often abundance is infinite, and how well the diagnostics foresee it.

python -m validation.nmixture_tables [SIMULATIONS]
"""

from itertools import product

import numpy as np
import pandas as pd

import voltine
from validation.arguments import Parser

SITES = 20
# For each λ and p: EPN and EPD with two, three and four visits.
TABLE_3_1 = {
    (2, 0.10): [0.505, 0.505, 0.351, 0.351, 0.276, 0.276],
    (2, 0.25): [0.225, 0.224, 0.090, 0.089, 0.033, 0.033],
    (5, 0.10): [0.427, 0.427, 0.362, 0.361, 0.219, 0.222],
    (5, 0.25): [0.167, 0.167, 0.084, 0.084, 0.017, 0.020],
    (10, 0.10): [0.398, 0.398, 0.317, 0.318, 0.251, 0.256],
    (10, 0.25): [0.180, 0.181, 0.066, 0.066, 0.038, 0.038],
}
DESIGNS_3_2 = list(product((2, 5, 10), (0.10, 0.25), (1.25, 5), (2, 3)))
# Each column over those designs, in thousandths. The printed layout is scrambled, so the rows are rebuilt.
TABLE_3_2 = {
    "EP1": "192 93 199 104 46 2 64 11 88 23 139 64 6 0 38 2 32 5 116 27 0 0 10 1",
    "EP2": "938 925 920 904 913 1000 953 1000 966 1000 935 906 1000 nan 763 500 969 1000 931 926 nan nan 900 1000",
    "EP3": "300 271 296 264 229 138 184 103 347 333 305 252 217 137 193 108 342 325 322 302 193 125 156 90",
    "EP4": "853 841 804 822 777 681 826 748 813 757 803 829 710 533 741 694 813 775 835 844 674 472 756 656",
    "EP5": "388 426 274 293 571 710 411 473 472 520 282 343 746 843 555 678 596 650 378 437 806 870 726 817",
    "EP6": "72 131 113 126 70 48 97 47 121 113 128 143 68 47 50 28 139 97 108 105 69 29 54 26",
}


def simulate(mean: float, p: float, size: float | None, visits: int, simulations: int) -> pd.DataFrame:
    """The diagnostics and outcome of each fit. As in the thesis, an estimate above 500 counts as infinite."""
    random, rows = np.random.default_rng([mean, round(100 * p), round(size or 0), visits]), []
    for _ in range(simulations):
        population = random.poisson(mean * (random.gamma(size, 1 / size, SITES) if size else np.ones(SITES)))
        counts = pd.DataFrame(
            {"site": np.repeat(np.arange(SITES), visits), "count": random.binomial(np.repeat(population, visits), p)}
        )
        fit = voltine.fit_nmixture(counts, family="negative_binomial" if size else "poisson")
        rows.append(
            (
                fit.covariance_diagnostic <= 0,
                fit.second_diagnostic <= 0,
                fit.status == "unbounded" or fit.abundance > 500,
                not fit.poisson_limit,
            )
        )
    return pd.DataFrame(rows, columns=["first", "second", "infinite", "overdispersed"])


def compared(column: str, outcomes: pd.Series, published: float, their_number: float) -> dict[str, object]:
    """Our proportion beside theirs, and the gap in standard errors of that difference."""
    pooled = (outcomes.sum() + published * their_number + 0.5) / (len(outcomes) + their_number + 1)
    error = np.sqrt(pooled * (1 - pooled) * (1 / max(len(outcomes), 1) + 1 / max(their_number, 1)))
    return {
        "column": column,
        "ours": outcomes.mean(),
        "published": published,
        "z": (outcomes.mean() - published) / error,
    }


def poisson_table(simulations: int) -> pd.DataFrame:
    rows = []
    for ((mean, p), published), visits in product(TABLE_3_1.items(), (2, 3, 4)):
        found, (negative, infinite) = simulate(mean, p, None, visits, simulations), published[2 * visits - 4 :][:2]
        rows += [compared("EPN", found["first"], negative, 1000), compared("EPD", found["infinite"], infinite, 1000)]
    return pd.DataFrame(rows)


def negative_binomial_table(simulations: int) -> pd.DataFrame:
    """The published EP3 and EP5 do not add up to one. We leave out fits at the Poisson limit, which comes close."""
    rows, table = [], {name: np.array(column.split(), dtype=float) / 1000 for name, column in TABLE_3_2.items()}
    for place, design in enumerate(DESIGNS_3_2):
        found = simulate(*design, simulations)
        either = found["first"] | found["second"]
        for number, group in {1: found["first"] & found["second"], 3: either, 5: ~either}.items():
            share, infinite = table[f"EP{number}"][place], table[f"EP{number + 1}"][place]
            group = group & found["overdispersed"]
            rows += [
                compared(f"EP{number}", group, share, 1000),
                compared(f"EP{number + 1}", found["infinite"][group], infinite, 1000 * share),
            ]
    return pd.DataFrame(rows)


if __name__ == "__main__":
    parser = Parser(__doc__)
    parser.add_size("simulations", 300)
    given = parser.parse_args()
    repeats = given.simulations
    both = pd.concat([poisson_table(repeats), negative_binomial_table(repeats)]).dropna()
    print(
        both.groupby("column")
        .agg(
            ours=("ours", "mean"),
            published=("published", "mean"),
            rms_z=("z", lambda z: np.sqrt((z**2).mean())),
            worst_z=("z", lambda z: z.abs().max()),
        )
        .round(3)
    )
