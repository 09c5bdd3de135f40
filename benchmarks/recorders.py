"""Time and memory of the default occupancy model on a national scheme with sources and 50,000 recorders.

    python -m benchmarks.recorders FOLDER [SPECIES]

It simulates 11 million records, and fits, maps and reports the first few species. FOLDER needs about 3 GB.
"""

import json
import shutil
import subprocess
import sys
from pathlib import Path

from benchmarks.measuring import timed
from benchmarks.national import SCHEME, settings

N_RECORDERS = 50_000


def simulate(folder: Path) -> None:
    """Write the scheme from another process, so that its memory is not counted."""
    keys = SCHEME | {"transects": 1, "recorders": {"number": N_RECORDERS}, "app": {}, "cell_detection_sd": 0.5}
    scheme = f"Simulation(folder={str(folder)!r}, **{keys})"
    program = f"from voltine.simulate.scheme import *; write_scheme({scheme}, 1)"
    subprocess.run([sys.executable, "-c", program], check=True)


def main(folder: Path, n_species: int) -> None:
    if not (folder / "inputs" / "truth" / "species.csv").exists():
        simulate(folder / "inputs")
    shutil.rmtree(folder / "results", ignore_errors=True)
    given = settings(n_species, space_time=True)
    del given["counts"], given["abundance"]
    print(json.dumps(timed(folder, given, cores=2), indent=2))


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve(), int(sys.argv[2]) if sys.argv[2:] else 6)
