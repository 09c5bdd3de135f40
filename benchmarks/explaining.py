"""What the default explanations of change add to a run from nothing.

    python -m benchmarks.explaining SHARED FOLDER [SCHEME ...]

They are the range shifts, the bending field, the flight dates from records, the weather's effects and the community
temperature. The schemes are those of `benchmarks.schemes`. Each is run with them and without, in turn, so that a
drift in the machine's speed falls on both.
"""

import json
import shutil
import statistics
from pathlib import Path
from typing import Any

from benchmarks.measuring import timed
from benchmarks.schemes import SCHEMES
from validation.arguments import Parser

_ENOUGH_SECONDS = 100
"""Pairs of runs are repeated until they have taken this much CPU time."""


def without_explanations(settings: dict[str, Any]) -> dict[str, Any]:
    """Return a config with each of them switched off."""
    plain = settings | dict.fromkeys(("range_shifts", "weather_effects", "community_temperature"), False)
    if "records" in settings:
        occupancy = settings.get("occupancy", {})
        terms = occupancy.get("terms", {}) | {"bend_field": False}
        plain["occupancy"] = occupancy | {"flight_dates": False, "terms": terms}
    return plain


def cpu_from_nothing(folder: Path, settings: dict[str, Any]) -> float:
    """Run the workflow in an emptied results folder, and return its CPU seconds."""
    shutil.rmtree(folder / "results", ignore_errors=True)
    folder.mkdir(parents=True, exist_ok=True)
    return timed(folder, settings, 2)["cpu"]


def main(folder: Path, settings: dict[str, Any]) -> None:
    without = []
    with_them = []
    while sum(without) + sum(with_them) < _ENOUGH_SECONDS:
        without.append(cpu_from_nothing(folder, without_explanations(settings)))
        with_them.append(cpu_from_nothing(folder, settings))
    figures = {"pairs": len(without), "without": statistics.median(without), "with": statistics.median(with_them)}
    figures["added_share"] = figures["with"] / figures["without"] - 1
    print(folder.name, json.dumps({name: round(value, 3) for name, value in figures.items()}), flush=True)


if __name__ == "__main__":
    parser = Parser(__doc__)
    parser.add_shared()
    parser.add_folder()
    parser.add_names("schemes", SCHEMES, default=["demo", "ukbms_weather", "ladybirds"])
    given = parser.parse_args()
    for scheme in given.schemes:
        main(given.folder / scheme, SCHEMES[scheme](given.shared))
