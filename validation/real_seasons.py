"""Fit all nine pairs of family and curve to every UKBMS species-year, and check each maximum.

A fit is checked against a search with eight times the random starts, and its gradient is evaluated afresh.

python -m validation.real_seasons SHARED [BROODS]
"""

from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

from validation.arguments import Parser
from voltine.abundance.counts import Counts
from voltine.abundance.season.curve_fit import CurveFit, Setup, fit_curve
from voltine.abundance.spec import CountModel

PAIRS = list(product(("poisson", "negative_binomial", "zero_inflated"), ("spline", "mixture", "stopover")))


def seasons(path: Path) -> dict[tuple[str, int], Counts]:
    table = pd.read_csv(path).rename(columns={"SITENO": "site", "WEEKNO": "week", "YEAR": "year", "COUNT": "count"})
    return {key: Counts.from_frame(rows, span=(1, 26)) for key, rows in table.groupby(["SPECIES", "year"])}


def left_to_gain(fit: CurveFit) -> float:
    """g'H⁻¹g / 2 at an estimate, or infinity if that is not a maximum."""
    _, gradient, information = (
        part[0] for part in fit.setup.problem.objective()(fit.estimate.values[None], np.arange(1))
    )
    return gradient @ np.linalg.solve(information, gradient) / 2 if np.linalg.eigvalsh(information)[0] > 0 else np.inf


def study(data: dict[tuple[str, int], Counts], broods: int = 1) -> pd.DataFrame:
    rows = []
    for (family, curve), (key, counts) in product(PAIRS, data.items()):
        setup = Setup(CountModel(family, curve, broods), counts)
        fit, wider = (fit_curve(setup, np.random.default_rng(effort), effort) for effort in (1, 8))
        status = fit.estimate.status
        checks = {
            "to_gain": left_to_gain(fit) if status == "ok" else 0.0,
            "short": wider.estimate.loglik - fit.estimate.loglik,
        }
        rows.append({"model": setup.model.label, "season": key, "status": status, "usable": fit.usable} | checks)
    return pd.DataFrame(rows)


if __name__ == "__main__":
    parser = Parser(__doc__)
    parser.add_shared()
    parser.add_size("broods", 1)
    given = parser.parse_args()
    table = study(seasons(given.shared / "data" / "ukbms" / "counts.csv.gz"), given.broods)
    print(pd.crosstab(table["model"], table["status"], margins=True))
    print(f"Usable curves: {table['usable'].sum()}. Most left to gain at an ok fit: {table['to_gain'].max():.1e}")
    print("Beaten by the wider search:", table[table["short"] > 0.01].to_string(), sep="\n")
