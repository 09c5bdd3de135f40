"""Range shifts on scenarios with known truth, through the workflow with its defaults.

    python -m validation.range_shifts SHARED [SCENARIO ...]

`spread` is the shared scenario, in which no species moves while recording spreads north. `fronts` adds, to the same
simulator, species whose northern limit moves by 20 km: steadily north, steadily south, or north in the last ten years.
`fronts_spread` has those under spreading recording. Each is run with three seeds.

`slides` has scarce species of about 500 records, whose whole range slides 15 km north or stays, under 48 seeds.
"""

import runpy
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import yaml
from scipy.special import expit

import voltine
from validation.arguments import Parser
from validation.running import run
from voltine.occupancy.range_shifts.drift import with_free_drift
from voltine.occupancy.range_shifts.fitted_maps import SpaceTimeMaps
from voltine.occupancy.range_shifts.land import Land, measured_cells
from voltine.occupancy.range_shifts.shifts import range_shifts

SEEDS = (1, 2, 3)
SCENARIOS = ("fronts", "spread", "fronts_spread", "slides")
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


def slide(seed: int, *, distance: float, is_lasting: bool) -> dict[str, float]:
    """Return the northward shift of a scarce species, whose cells are drawn once if it `is_lasting` or else yearly."""
    random = np.random.default_rng(seed)
    years = np.arange(2005, 2020)
    east, north = (5 * axis.ravel() + 2.5 for axis in np.meshgrid(np.arange(20), np.arange(60)))
    centre = 135 + distance * np.linspace(0, 1, len(years))[:, None]
    psi = 0.3 * np.exp(-(((north - centre) / 60) ** 2))
    occupied = random.random((1 if is_lasting else len(years), len(east))) < psi
    site = np.repeat([random.choice(len(east), 200, replace=False) for _ in years], 3)
    year = np.repeat(np.arange(len(years)), 600)
    detected = occupied[year, site] & (random.random(len(site)) < 0.5)
    visits = pd.DataFrame({"site": site, "year": years[year], "detected": detected})
    sites = pd.DataFrame({"site": range(len(east)), "x": east, "y": north})
    fit = voltine.fit_space_time(visits, sites, coordinates=("x", "y"), bend_field=True)
    cells = measured_cells(fit._area, site[detected], None)
    maps = SpaceTimeMaps(fit._area, with_free_drift(fit._posterior, fit._area, cells), years, cells)
    land = Land(east=east, north=north, side=5.0)[cells]
    rows = range_shifts(land, maps, {"whole": (2005, 2019)}, species="", seed=seed).shifts
    centre_north = next(row for row in rows if row.quantity == "centroid_north")
    return {
        "shift": centre_north.shift,
        "lower": centre_north.lower,
        "upper": centre_north.upper,
        "any_verdict": any(row.verdict != "no clear change" for row in rows),
    }


def report_slides() -> None:
    """Print the mean shift of scarce species, and how often its limits hold the truth."""
    rows = [
        {"lasting": is_lasting, "truth": distance} | slide(seed, distance=distance, is_lasting=is_lasting)
        for is_lasting in (False, True)
        for distance in (0, 15)
        for seed in range(48)
    ]
    found = pd.DataFrame(rows)
    found["covered"] = found["truth"].between(found["lower"], found["upper"])
    print(found.groupby(["lasting", "truth"])[["shift", "covered", "any_verdict"]].mean().round(2).to_string())


if __name__ == "__main__":
    parser = Parser(__doc__)
    parser.add_shared()
    parser.add_names("scenarios", SCENARIOS)
    given = parser.parse_args()
    for name in given.scenarios:
        print(f"{name}:", flush=True)
        if name == "slides":
            report_slides()
            continue
        with tempfile.TemporaryDirectory() as scratch:
            runs = [shifts(given.shared, name, seed, Path(scratch) / str(seed)) for seed in SEEDS]
        report(pd.concat(runs))
