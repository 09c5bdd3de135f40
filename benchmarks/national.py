"""The whole workflow at the size of the UK schemes, on simulated data.

    python -m benchmarks.national FOLDER [RUN ...]

The runs are `full`, `update` (add the last year to a finished run), `tenth` (a tenth of the species) and
`one_core`, with the yearly models of occupancy and of the abundance maps; and `space_time` and `tenth_space_time`,
with the default occupancy model.
FOLDER needs about 12 GB. The figures are printed, and gathered in FOLDER/national.json.
"""

import json
import shutil
import subprocess
import sys
from pathlib import Path
from typing import Any

from benchmarks.measuring import timed
from validation.arguments import Parser
from validation.running import demo_settings

SCHEME = {"species": 59, "first_year": 1976, "years": 47, "cells": 230_000, "records": 11_000_000, "transects": 4000}
RUNS = ("tenth", "full", "update", "one_core", "space_time", "tenth_space_time")
LAST_YEAR = SCHEME["first_year"] + SCHEME["years"] - 1
PSI = (
    "~ east + north + I(east**2) + I(north**2) + tmin_feb + I(tmin_feb**2) + rain + I(rain**2)"
    " + woodland + arable + grassland + mountain + urban"
)


def model_of(number: int) -> dict[str, Any]:
    """Of every six species, one is negative binomial (as simulated), one has a stopover curve and one a spline."""
    return {"broods": 1 if number % 3 else 2} | {
        5: {"family": "negative_binomial"},
        4: {"curve": "stopover"},
        2: {"curve": "spline"},
    }.get(number % 6, {})


def settings(species: int = SCHEME["species"], *, space_time: bool = False) -> dict[str, Any]:
    names = {f"Simulated {number:02}": model_of(number) for number in range(1, species + 1)}
    given = json.loads(json.dumps(demo_settings(simulate=None)).replace("results/simulated", "inputs"))
    given["occupancy"] = {"species": list(names), "psi": PSI, "baseline_until": LAST_YEAR - 1}
    if space_time:
        given["occupancy"] = {"species": list(names)}
    return given | {"abundance": {"species": list(names), "per_species": names, "map": {"model": "yearly"}}}


def simulate_once(folder: Path, keys: dict[str, Any]) -> None:
    """Write a scheme unless it is there already. Another process does so, so that its memory is not counted."""
    if (folder / "truth" / "species.csv").exists():
        return
    scheme = f"Simulation(folder={str(folder)!r}, **{keys})"
    program = f"from voltine.simulate.scheme import *; write_scheme({scheme}, 1)"
    subprocess.run([sys.executable, "-c", program], check=True)


def gigabytes_of(folder: Path) -> float:
    """Return the size of a folder's files. A cube's maps are hard links to work files, and each counts once."""
    files = (path.stat() for path in folder.rglob("*") if path.is_file())
    size_by_inode = {status.st_ino: status.st_size for status in files}
    return round(sum(size_by_inode.values()) / 1e9, 2)


def gigabytes_in(results: Path) -> dict[str, float]:
    """Return the size of a results folder, and of each folder in it."""
    folders = {"all": results} | {path.name: path for path in sorted(results.iterdir()) if path.is_dir()}
    return {name: gigabytes_of(folder) for name, folder in folders.items()}


def perform(run: str, folder: Path) -> dict[str, Any]:
    if run == "update":
        # Going back a year and pruning leaves exactly the cache that last year's run would have left.
        moves = [
            (folder / "inputs" / kind / f"{LAST_YEAR}.csv", folder / f"{kind}.held")
            for kind in ("records", "counts", "visits")
        ]
        for path, aside in moves:
            path.rename(aside)
        try:
            timed(folder, settings(), 2)
            subprocess.run([sys.executable, "-m", "voltine", "prune", "config.yaml"], cwd=folder, check=True)
        finally:
            for path, aside in moves:
                aside.rename(path)
    else:
        shutil.rmtree(folder / "results", ignore_errors=True)
    given = settings(6 if run.startswith("tenth") else SCHEME["species"], space_time=run.endswith("space_time"))
    cost = timed(folder, given, 1 if run == "one_core" else 2)
    return cost | {"disk_gb": gigabytes_in(folder / "results")}


def main(folder: Path, runs: list[str]) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    simulate_once(folder / "inputs", SCHEME)
    record = folder / "national.json"
    figures = json.loads(record.read_text()) if record.exists() else {}
    for run in runs:
        figures[run] = perform(run, folder)
        print(run, json.dumps(figures[run]), flush=True)
        record.write_text(json.dumps(figures, indent=2))


if __name__ == "__main__":
    parser = Parser(__doc__)
    parser.add_folder()
    parser.add_names("runs", RUNS, default=RUNS[:4])
    given = parser.parse_args()
    main(given.folder, given.runs)
