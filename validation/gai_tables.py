"""Tables 5.3 and 5.4 of Dennis (2015): mixture and stopover curves fitted to counts simulated from a mixture.

Also whether negative binomial and zero-inflated standard errors match the spread of the estimates.

python -m validation.gai_tables [SIMULATIONS]
"""

from itertools import product

import numpy as np
import pandas as pd
from scipy.stats import norm

import voltine
from validation.arguments import Parser

DESIGNS = [(sites, missed) for missed in (0, 0.3, 0.5) for sites in (20, 50, 100)]
# The means over 100 simulations for each design, then the standard error of the mean of G.
PUBLISHED = {
    "P/SO1": {
        "G": [136.5, 136.8, 140.5, 134.6, 138.1, 141.0, 135.1, 137.0, 140.4],
        "mu1": [9.37, 9.40, 9.43, 9.36, 9.40, 9.43, 9.35, 9.39, 9.42],
        "sigma1": [2.45, 2.45, 2.47, 2.44, 2.45, 2.47, 2.44, 2.45, 2.46],
        "phi": [0.10, 0.08, 0.06, 0.11, 0.08, 0.06, 0.11, 0.09, 0.06],
        "G_se": [1.75, 1.31, 1.15, 1.85, 1.40, 1.08, 1.94, 1.50, 1.15],
    },
    "P/N1": {
        "G": [151.8, 149.3, 150.0, 150.7, 150.1, 150.2, 151.8, 149.9, 150.0],
        "mu1": [10.0] * 9,
        "sigma1": [2.5] * 9,
        "G_se": [0.31, 0.17, 0.11, 0.35, 0.20, 0.13, 0.41, 0.23, 0.14],
    },
    "P/SO2": {
        "G": [128.9, 130.7, 128.4, 126.7, 129.9, 128.7, 127.2, 128.6, 128.5],
        "weight1": [0.60, 0.60, 0.60, 0.60, 0.59, 0.60, 0.60, 0.59, 0.60],
        "mu1": [9.30, 9.35, 9.32, 9.28, 9.27, 9.31, 9.27, 9.27, 9.31],
        "gap": [7.99, 7.99, 7.92, 7.96, 7.91, 7.89, 7.96, 7.92, 7.93],
        "sigma1": [2.43, 2.44, 2.44, 2.42, 2.43, 2.44, 2.42, 2.42, 2.43],
        "phi": [0.15, 0.13, 0.14, 0.15, 0.14, 0.14, 0.15, 0.15, 0.14],
        "G_se": [1.85, 1.54, 1.57, 2.00, 2.07, 1.77, 2.13, 2.11, 1.64],
    },
    "P/N2": {
        "G": [151.6, 149.5, 150.0, 149.7, 151.3, 150.0, 150.3, 150.9, 150.0],
        "weight1": [0.60, 0.60, 0.59, 0.60, 0.60, 0.60, 0.60, 0.60, 0.60],
        "mu1": [9.99, 10.01, 10.03, 10.00, 10.00, 10.01, 10.00, 10.00, 10.01],
        "gap": [8.00, 7.99, 7.92, 7.99, 7.99, 7.97, 8.00, 8.00, 7.98],
        "sigma1": [2.50, 2.50, 2.52, 2.50, 2.50, 2.51, 2.50, 2.50, 2.51],
        "G_se": [0.22, 0.18, 0.13, 0.33, 0.27, 0.14, 0.36, 0.27, 0.16],
    },
}


# Published errors of the two-brood means. Some are ten times their neighbours', as from one failed fit in 100.
OUTLYING = {
    ("P/SO2", "G"): PUBLISHED["P/SO2"]["G_se"],
    ("P/SO2", "weight1"): [0.001, 0.001, 0.002, 0.004, 0.006, 0.004, 0.004, 0.006, 0.003],
    ("P/SO2", "mu1"): [0.018, 0.015, 0.022, 0.034, 0.061, 0.029, 0.042, 0.057, 0.025],
    ("P/SO2", "gap"): [0.010, 0.007, 0.077, 0.043, 0.061, 0.087, 0.044, 0.058, 0.071],
    ("P/SO2", "sigma1"): [0.006, 0.004, 0.005, 0.007, 0.011, 0.006, 0.010, 0.011, 0.006],
    ("P/N2", "weight1"): [0.001, 0.001, 0.006, 0.001, 0.001, 0.004, 0.001, 0.001, 0.003],
    ("P/N2", "mu1"): [0.007, 0.004, 0.029, 0.008, 0.005, 0.020, 0.009, 0.006, 0.017],
    ("P/N2", "gap"): [0.010, 0.007, 0.076, 0.011, 0.008, 0.054, 0.012, 0.008, 0.044],
    ("P/N2", "sigma1"): [0.004, 0.003, 0.023, 0.004, 0.003, 0.016, 0.005, 0.003, 0.013],
}


def simulate(
    random: np.random.Generator, broods: int, sites: int, missed: float, family: str = "poisson"
) -> pd.DataFrame:
    """N ~ Poisson(150), μ = 10 (and 18), σ = 2.5 and w = 0.6. Where they apply, r = 0.75 and ψ = 0.75."""
    site, time = np.nonzero(random.random((sites, 26)) >= missed)
    first, second = norm.pdf(time + 1, [[10], [18]], 2.5)
    mean = random.poisson(150, sites)[site] * (first if broods == 1 else 0.6 * first + 0.4 * second)
    if family == "negative_binomial":
        mean *= random.gamma(0.75, 1 / 0.75, len(mean))
    elif family == "zero_inflated":
        mean *= random.random(len(mean)) < 0.75
    return pd.DataFrame({"site": site, "week": time + 1, "count": random.poisson(mean)})


def estimates(model: str, sites: int, missed: float, simulations: int) -> pd.DataFrame:
    broods, random, rows = int(model[-1]), np.random.default_rng([sites, round(10 * missed)]), []
    for _ in range(simulations):
        counts = simulate(random, broods, sites, missed)
        fit = voltine.fit_gai(counts, curve="stopover" if "SO" in model else "mixture", broods=broods, weeks=(1, 26))
        values = fit.parameters().set_index("parameter")["estimate"].to_dict()
        rows.append(values | {"G": fit.gai, "gap": values.get("mu2", np.nan) - values["mu1"]})
    return pd.DataFrame(rows)[[name for name in PUBLISHED[model] if name != "G_se"]]


def tables(simulations: int) -> pd.DataFrame:
    """Our means, the published ones, and their gaps in Monte Carlo errors (theirs from our spread, or as published)."""
    rows = []
    for (model, published), (place, (sites, missed)) in product(PUBLISHED.items(), enumerate(DESIGNS)):
        for name, values in estimates(model, sites, missed, simulations).items():
            theirs, rounding = published[name][place], 0.1 if name == "G" else 0.01
            their_error = max(values.std() / 10, OUTLYING.get((model, name), [0] * 9)[place])
            error = np.sqrt(values.var() / simulations + their_error**2 + rounding**2 / 12)
            rows.append((model, sites, missed, name, values.mean(), theirs, (values.mean() - theirs) / error))
    return pd.DataFrame(rows, columns=["model", "sites", "missed", "quantity", "ours", "published", "z"])


def error_ratios(family: str, curve: str, simulations: int) -> pd.Series:
    """Each parameter's mean standard error over the standard deviation of its estimates."""
    random = np.random.default_rng(5)
    fits = (
        voltine.fit_gai(simulate(random, 2, 100, 0.3, family), family=family, curve=curve, broods=2)
        for _ in range(simulations)
    )
    table = pd.concat(fit.parameters() for fit in fits).query("parameter.str.startswith('log')").groupby("parameter")
    return table["se"].mean() / table["estimate"].std()


if __name__ == "__main__":
    parser = Parser(__doc__)
    parser.add_size("simulations", 100)
    given = parser.parse_args()
    repeats = given.simulations
    table = tables(repeats)
    print(table.round(2).to_string(index=False))
    summary = table.groupby(["model", "quantity"], sort=False).agg(
        ours=("ours", "mean"), published=("published", "mean"), worst=("z", lambda z: z.abs().max())
    )
    print(summary.round(3))
    print(
        pd.DataFrame(
            {family: error_ratios(family, "mixture", 5 * repeats) for family in ("negative_binomial", "zero_inflated")}
        ).round(2)
    )
