"""The default models on scenarios with known truth, whose simulators were written apart from Voltine's.

    python -m validation.scenarios SHARED [SCENARIO ...]

Each scenario is run through the workflow with three seeds, and the runs are pooled by the scenario's own scorer.
A last table counts the national verdicts of each kind of species.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import pandas as pd
import yaml

from validation.arguments import Parser
from validation.running import run

SEEDS = (1, 2, 3)
FAMILY_OF = {
    **dict.fromkeys(("control", "fading", "guide", "targeted"), "recorders"),
    **dict.fromkeys(("spread", "rare", "local"), "occupancy"),
    **dict.fromkeys(("zeros", "summer", "turnover", "noise10", "noise20"), "abundance"),
}
"""The scenarios that are run by default, each with the name that its simulator and its scorer share."""

OTHERS = {"community-thin": "recorders", "towns": "recorders", "shorter": "occupancy", "casual": "occupancy"}


def national_verdicts(runs: list[Path]) -> pd.DataFrame:
    """Count the verdicts on the whole series for each kind of species, and give the spread of the changes."""
    parts = []
    for place in runs:
        kinds = pd.read_csv(place / "truth.csv")[["species", "kind"]].drop_duplicates()
        trends = pd.read_csv(place / "results" / "tables" / "trends.csv")
        parts.append(trends.query("period == 'whole' and region == 'national'").merge(kinds))
    pooled = pd.concat(parts)
    pooled["is_increase"] = pooled["verdict"] == "increase"
    pooled["is_decline"] = pooled["verdict"] == "decline"
    return pooled.groupby("kind").agg(
        species=("species", "size"),
        increases=("is_increase", "sum"),
        declines=("is_decline", "sum"),
        lowest_change=("percent_change", "min"),
        median_change=("percent_change", "median"),
        highest_change=("percent_change", "max"),
    )


def score(shared: Path, scenario: str, folder: Path) -> str:
    """Simulate and run a scenario in `folder`, and return the tables that describe the runs."""
    family = (FAMILY_OF | OTHERS)[scenario]
    simulator = [sys.executable, str(shared / "scenarios" / f"sim_{family}.py"), scenario]
    scorer = [sys.executable, str(shared / "scenarios" / f"score_{family}.py")]
    runs = [folder / f"{scenario}-{seed}" for seed in SEEDS]
    for seed, place in zip(SEEDS, runs, strict=True):
        subprocess.run([*simulator, str(place), str(seed)], check=True)
        settings = yaml.safe_load((place / "config.yaml").read_text())
        run(place, settings | {"cubes": {"years": ["last"]}}, cores=1)  # the scorers read no other year's map
    scores = subprocess.run([*scorer, *map(str, runs)], check=True, stdout=subprocess.PIPE, text=True).stdout
    return f"{scores}National verdicts:\n{national_verdicts(runs).round(1).to_string()}\n"


if __name__ == "__main__":
    parser = Parser(__doc__)
    parser.add_shared()
    parser.add_names("scenarios", FAMILY_OF | OTHERS, default=FAMILY_OF)
    given = parser.parse_args()
    for name in given.scenarios:
        with tempfile.TemporaryDirectory() as scratch:
            print(f"{name}:\n{score(given.shared, name, Path(scratch))}", flush=True)
