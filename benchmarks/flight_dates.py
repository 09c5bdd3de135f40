"""What the flight dates from records add to a run from nothing.

    python -m benchmarks.flight_dates FOLDER [CONFIG]

The run is the demo, or a config whose paths hold from FOLDER. The dates share a job with the occupancy fits, so they
are then timed again by themselves.
"""

import json
import shutil
import sys
import time
from pathlib import Path

import yaml

from benchmarks.measuring import timed
from validation.running import demo_settings
from voltine.config import Config, parse, season_of
from voltine.preparation.flight_dates import FlightDating
from voltine.preparation.trend_years import surveyed_by_records
from voltine.store.folder import ResultFolder
from voltine.store.work.records import Recorded


def seconds_of_dates(config: Config, results: ResultFolder) -> float:
    """Find every species' flight dates in a finished run, and return the CPU time."""
    records = Recorded(results.archive("records"))
    dating = FlightDating(records.grid, season_of(config.season))
    seconds = 0.0
    for name in config.occupancy.selected(records.species):
        own = config.occupancy.for_species(name)
        sightings = records.sightings(name, by_observer=own.tells_observers_apart(records.carried))
        surveyed = surveyed_by_records(records.sightings(name), own)
        started = time.process_time()
        dating.of(sightings, own, records.years_of(name), surveyed)
        seconds += time.process_time() - started
    return seconds


def main(folder: Path, config_file: Path | None) -> None:
    settings = yaml.safe_load(config_file.read_text()) if config_file else demo_settings()
    settings["results"] = "results"
    shutil.rmtree(folder / "results", ignore_errors=True)
    folder.mkdir(parents=True, exist_ok=True)
    cost = timed(folder, settings, 1)
    results = ResultFolder(folder / "results")
    seconds_of_dates(parse(settings), results)  # this loads Numba, which a job has done for its fits
    dates = seconds_of_dates(parse(settings), results)
    figures = {
        "run_cpu": cost["cpu"],
        "occupancy_cpu": cost["cpu_by_rule"]["occupancy"],
        "flight_dates_cpu": dates,
        "added_share": dates / (cost["cpu"] - dates),
    }
    print(json.dumps({name: round(value, 3) for name, value in figures.items()}))


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve(), Path(sys.argv[2]) if sys.argv[2:] else None)
