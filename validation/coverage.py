"""How often the 95% intervals of both indices cover the truth, from raw simulated files to the tables.

python -m validation.coverage [SCHEMES] [--yearly] [--true-formula]

Each scheme is the demo under another seed, with the default models. With `--yearly` it has the yearly model of
occupancy instead, and none of the differences between recorders, sources and cells that this model takes no account of.
With `--true-formula`, occupancy is given the terms that the simulator uses, in place of the model's default ones.
"""

import tempfile
from pathlib import Path
from typing import Any

import pandas as pd

from validation.arguments import Parser
from validation.running import demo_settings, run

TRUE_FORMULA = "~ east + north + I(north**2) + woodland + urban"


def covered(results: Path) -> pd.DataFrame:
    """Whether each interval of a simulated run holds the true index, and the estimate's error."""
    parts = []
    for measure, column in (("occupancy", "index"), ("abundance", "log10_index")):
        truth = pd.read_csv(results / "simulated" / "truth" / f"{measure}.csv").rename(columns={column: "truth"})
        both = pd.read_csv(results / "tables" / f"{measure}_index.csv").merge(truth).dropna(subset=["lower"])
        scale = both["region"].where(both["region"] == "national", "regional")
        is_covered = both["truth"].between(both["lower"], both["upper"])
        error = both[column] - both["truth"]
        parts.append(pd.DataFrame({"measure": measure, "scale": scale, "covered": is_covered, "error": error}))
    return pd.concat(parts)


def settings_of(seed: int, *, yearly: bool, true_formula: bool) -> dict[str, Any]:
    """Return the config of one scheme."""
    settings = demo_settings(seed=seed, report={"enabled": False})
    if yearly:
        settings["occupancy"]["model"] = "occupancy"
        for key in ("recorders", "app", "cell_detection_sd"):
            del settings["simulate"][key]
    if true_formula:
        settings["occupancy"]["psi"] = TRUE_FORMULA
    return settings


def main(schemes: int, *, yearly: bool, true_formula: bool) -> None:
    parts = []
    for seed in range(1, schemes + 1):
        with tempfile.TemporaryDirectory() as folder:
            run(Path(folder), settings_of(seed, yearly=yearly, true_formula=true_formula))
            parts.append(covered(Path(folder) / "results"))
    groups = pd.concat(parts).groupby(["measure", "scale"])
    print(groups.agg(covered=("covered", "mean"), intervals=("covered", "size"), bias=("error", "mean")).round(3))


if __name__ == "__main__":
    parser = Parser(__doc__)
    parser.add_size("schemes", 6)
    parser.add_argument("--yearly", action="store_true")
    parser.add_argument("--true-formula", action="store_true")
    given = parser.parse_args()
    main(given.schemes, yearly=given.yearly, true_formula=given.true_formula)
