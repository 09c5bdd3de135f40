"""Time and memory of the default occupancy model on a national scheme with sources and 50,000 recorders.

    python -m benchmarks.recorders FOLDER [SPECIES]

It simulates 11 million records, and fits, maps and reports the first few species. FOLDER needs about 3 GB.
"""

import json
import shutil
from pathlib import Path

from benchmarks.measuring import timed
from benchmarks.national import SCHEME, settings, simulate_once
from validation.arguments import Parser

WITH_RECORDERS = SCHEME | {"transects": 1, "recorders": {"number": 50_000}, "app": {}, "cell_detection_sd": 0.5}


def main(folder: Path, n_species: int) -> None:
    simulate_once(folder / "inputs", WITH_RECORDERS)
    shutil.rmtree(folder / "results", ignore_errors=True)
    given = settings(n_species, space_time=True)
    del given["counts"], given["abundance"]
    print(json.dumps(timed(folder, given, cores=2), indent=2))


if __name__ == "__main__":
    parser = Parser(__doc__)
    parser.add_folder()
    parser.add_size("species", 6)
    given = parser.parse_args()
    main(given.folder, given.species)
