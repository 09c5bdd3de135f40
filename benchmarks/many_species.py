"""The whole workflow with its defaults on 150 and on 1,500 small simulated species, which have records and counts.

python -m benchmarks.many_species FOLDER [SPECIES ...]
"""

import json
import shutil
from pathlib import Path

from benchmarks.measuring import timed
from validation.arguments import Parser
from validation.running import demo_settings
from voltine.config.maps import Simulation
from voltine.simulate.scheme import write_scheme

SCHEME = {"years": 6, "cells": 400, "transects": 12}
RECORDS_PER_SPECIES = 300


def main(folder: Path, sizes: list[int]) -> None:
    settings = json.loads(json.dumps(demo_settings(simulate=None)).replace("results/simulated", "inputs"))
    for species in sizes:
        project = folder / str(species)
        shutil.rmtree(project / "results", ignore_errors=True)
        if not (project / "inputs").exists():
            records = species * RECORDS_PER_SPECIES
            write_scheme(Simulation(folder=str(project / "inputs"), species=species, records=records, **SCHEME), 1)
        print(species, json.dumps(timed(project, settings, 2)), flush=True)


if __name__ == "__main__":
    parser = Parser(__doc__)
    parser.add_folder()
    parser.add_argument("species", type=int, nargs="*", default=[150, 1500])
    given = parser.parse_args()
    main(given.folder, given.species)
