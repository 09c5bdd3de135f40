"""How often the 95% intervals of both indices cover the truth, from raw simulated files to the tables.

python -m validation.coverage [SCHEMES]
"""

import sys
import tempfile
from pathlib import Path

import pandas as pd

from validation.running import demo_settings, run


def covered(results: Path) -> pd.DataFrame:
    """Whether each interval of a simulated run holds the true index."""
    parts = []
    for measure, column in (("occupancy", "index"), ("abundance", "log10_index")):
        truth = pd.read_csv(results / "simulated" / "truth" / f"{measure}.csv").rename(columns={column: "truth"})
        both = pd.read_csv(results / "tables" / f"{measure}_index.csv").merge(truth).dropna(subset=["lower"])
        scale = both["region"].where(both["region"] == "national", "regional")
        parts.append(
            pd.DataFrame(
                {"measure": measure, "scale": scale, "covered": both["truth"].between(both["lower"], both["upper"])}
            )
        )
    return pd.concat(parts)


def main(schemes: int = 6) -> None:
    parts = []
    for seed in range(1, schemes + 1):
        with tempfile.TemporaryDirectory() as folder:
            run(Path(folder), demo_settings(seed=seed, report={"enabled": False}))
            parts.append(covered(Path(folder) / "results"))
    print(pd.concat(parts).groupby(["measure", "scale"])["covered"].agg(["mean", "size"]).round(3))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
