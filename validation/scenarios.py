"""The default occupancy model on scenarios with known truth, whose simulators were written apart from Voltine's.

    python -m validation.scenarios SHARED [SCENARIO ...]

Each scenario is run through the workflow with three seeds, and the runs are pooled by the scenario's own scorer.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import yaml

from validation.running import run

SEEDS = (1, 2, 3)
FAMILY_OF = {
    **dict.fromkeys(("control", "fading", "guide", "targeted"), "recorders"),
    **dict.fromkeys(("spread", "rare", "local"), "occupancy"),
}
"""The scenarios that are run by default, each with the name that its simulator and its scorer share."""

OTHERS = {"community-thin": "recorders", "towns": "recorders", "shorter": "occupancy", "casual": "occupancy"}


def score(shared: Path, scenario: str, folder: Path) -> str:
    """Simulate and run a scenario in `folder`, and return the table that its scorer prints."""
    family = (FAMILY_OF | OTHERS)[scenario]
    simulator = [sys.executable, str(shared / "scenarios" / f"sim_{family}.py"), scenario]
    scorer = [sys.executable, str(shared / "scenarios" / f"score_{family}.py")]
    runs = [folder / f"{scenario}-{seed}" for seed in SEEDS]
    for seed, place in zip(SEEDS, runs, strict=True):
        subprocess.run([*simulator, str(place), str(seed)], check=True)
        settings = yaml.safe_load((place / "config.yaml").read_text())
        run(place, settings | {"cubes": {"years": ["last"]}}, cores=1)  # the scorers read no other year's map
    return subprocess.run([*scorer, *map(str, runs)], check=True, stdout=subprocess.PIPE, text=True).stdout


if __name__ == "__main__":
    for name in sys.argv[2:] or FAMILY_OF:
        with tempfile.TemporaryDirectory() as scratch:
            print(f"{name}:\n{score(Path(sys.argv[1]).resolve(), name, Path(scratch))}", flush=True)
