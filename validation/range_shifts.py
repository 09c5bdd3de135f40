"""Range shifts on scenarios with known truth, through the workflow with its defaults.

    python -m validation.range_shifts SHARED [SCENARIO ...]

`spread` is the shared scenario, in which no species moves while recording spreads north. `fronts` adds, to the same
simulator, species whose northern limit moves by 20 km: steadily north, steadily south, or north in the last ten years.
`fronts_spread` has those under spreading recording. Each is run with three seeds.
"""

import runpy
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import yaml
from scipy.special import expit

from validation.running import run

SEEDS = (1, 2, 3)
SCENARIOS = ("fronts", "spread", "fronts_spread")
DISTANCE = 20
_FRONTS = {"kinds": {"advancing": 6, "retreating": 6, "late": 4}, "background": 24}


def simulator(shared: Path) -> Any:
    """Return the shared simulator's function, which now knows the moving fronts too."""
    simulate = runpy.run_path(str(shared / "scenarios" / "sim_occupancy.py"))["simulate"]
    names = simulate.__globals__
    of_other_kinds = names["psi_of"]
    time = names["T"][:, None]
    gone = {"advancing": time, "retreating": 1 - time, "late": np.clip(2 * time - 1, 0, 1)}

    def psi_of(kind: str, random: np.random.Generator) -> np.ndarray:
        if kind not in gone:
            return of_other_kinds(kind, random)
        limit = random.uniform(25, 40) + DISTANCE * gone[kind]
        return 0.6 * expit((limit - names["y"]) / 2)

    names["psi_of"] = psi_of
    names["SCENARIOS"]["fronts"] = _FRONTS
    names["SCENARIOS"]["fronts_spread"] = _FRONTS | {"visits": (2000, 10000), "spread": True}
    return simulate


def true_shifts(folder: Path) -> pd.DataFrame:
    """Return how far the occupied cells' centre and margins moved, in km, by plain means and percentiles."""
    truth = np.load(folder / "truth.npz")
    east = truth["x"] / 1000
    within_cell = np.random.default_rng(1).uniform(-0.5, 0.5, len(east))
    north = truth["y"] / 1000 + within_cell

    def position(occupied: np.ndarray) -> np.ndarray:
        return np.array([east[occupied].mean(), north[occupied].mean(), *np.quantile(north[occupied], [0.95, 0.05])])

    rows = []
    for species, by_year in zip(truth["species"], truth["z"], strict=True):
        for period, first in (("whole", 0), ("10 years", -10)):
            if by_year[-1].any():
                moved = position(by_year[-1]) - position(by_year[first])
                quantities = ("centroid_east", "centroid_north", "north_margin", "south_margin")
                rows += [(species, period, *pair) for pair in zip(quantities, moved, strict=True)]
    return pd.DataFrame(rows, columns=["species", "period", "quantity", "truth"])


def shifts(shared: Path, scenario: str, seed: int, folder: Path) -> pd.DataFrame:
    """Simulate and run a scenario in `folder`, and return its shifts beside the truth."""
    simulator(shared)(scenario, folder, seed)
    settings = yaml.safe_load((folder / "config.yaml").read_text())
    run(folder, settings, "--until", "range_shifts", "occupancy_tables", cores=1)
    tables = folder / "results" / "tables"
    parameters = pd.read_csv(tables / "occupancy_parameters.csv")
    bending = parameters.loc[parameters["parameter"] == "sd:bend_field", "species"]
    found = pd.read_csv(tables / "range_shifts.csv").merge(true_shifts(folder))
    return found.assign(seed=seed, kind=found["species"].str.split().str[0], bends=found["species"].isin(bending))


def report(found: pd.DataFrame) -> None:
    """Print each kind's northern margin and centre over the whole period, and how many species get any verdict."""
    found = found[found["status"] == "ok"]
    found = found.assign(
        covered=found["truth"].between(found["lower"], found["upper"]),
        is_clear=found["verdict"] != "no clear change",
        within_15=(found["shift"] - found["truth"]).abs() < 0.15 * found["truth"].abs(),
    )
    whole = found[found["period"] == "whole"]
    northward = whole[whole["quantity"].isin(["north_margin", "centroid_north"])]
    columns = ["truth", "shift", "within_15", "covered", "is_clear", "bends"]
    print(northward.groupby(["quantity", "kind"])[columns].mean().round(2).to_string())
    margins = whole[whole["quantity"] == "north_margin"]
    print("The northern margin's mean shift, by seed:")
    print(margins.pivot_table(["shift", "truth"], "kind", "seed").round(1).to_string())
    for label, rows in (("the whole period", whole), ("any period", found)):
        has_verdict = rows.groupby(["seed", "species"])["is_clear"].any()
        print(f"Species with a verdict on any quantity in {label}: {has_verdict.sum()} of {len(has_verdict)}")


if __name__ == "__main__":
    for name in sys.argv[2:] or SCENARIOS:
        with tempfile.TemporaryDirectory() as scratch:
            runs = [shifts(Path(sys.argv[1]).resolve(), name, seed, Path(scratch) / str(seed)) for seed in SEEDS]
        print(f"{name}:")
        report(pd.concat(runs))
