"""The configs of the schemes whose whole runs are timed. Each is made from the folder of reference data."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from validation.norway import count_files
from validation.running import demo_settings, example_settings

_IN_RESULTS = {"results": "results"}


def demo(_shared: Path) -> dict[str, Any]:
    """Return the demo with its default analyses."""
    return demo_settings()


def ukbms(shared: Path) -> dict[str, Any]:
    """Return the weekly counts of two species over 47 years."""
    return example_settings(shared, "ukbms") | _IN_RESULTS


def ukbms_weather(shared: Path) -> dict[str, Any]:
    """Return those counts with two temperatures, and with every setting of abundance at its default."""
    settings = ukbms(shared)
    del settings["abundance"]
    covariates = {
        "spring": {"variable": "tmean", "months": [4, 5, 6, 7]},
        "summer": {"variable": "tmean", "months": [6, 7, 8]},
    }
    stations = shared / "data" / "britain" / "weather" / "*.txt"
    return settings | {"weather": {"stations": str(stations), "covariates": covariates}}


def norway(shared: Path) -> dict[str, Any]:
    """Return Norway's counts, of three walks a year."""
    return {"counts": count_files(shared)} | _IN_RESULTS


def ladybirds(shared: Path) -> dict[str, Any]:
    """Return the records of 50 ladybirds over 47 years."""
    return example_settings(shared, "ladybird_trends") | _IN_RESULTS


SCHEMES: dict[str, Callable[[Path], dict[str, Any]]] = {
    "demo": demo,
    "ukbms": ukbms,
    "ukbms_weather": ukbms_weather,
    "norway": norway,
    "ladybirds": ladybirds,
}
