"""How often the checks flag sound and biased trends, on scenarios whose simulators were written apart from Voltine's.

    python -m validation.caveats SHARED FOLDER [SEED ...]

Each scenario is run through the workflow with its defaults. A run that is already in the folder is brought up to date.
"""

import subprocess
import sys
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd
import yaml

from validation.arguments import Parser
from validation.running import run

SCENARIOS = {
    "transects": ("control", "northward", "runs", "colonies", "reserves"),
    "recorders": ("control", "fading", "guide", "targeted", "community-thin", "towns"),
}
STEADY_KINDS = ("steady", "scarce", "urban", "rural")


def national_trends(shared: Path, folder: Path, family: str, scenario: str, seed: int) -> pd.DataFrame:
    """Simulate and run a scenario, and return each species' trend beside its kind."""
    place = folder / f"{family}-{scenario}-{seed}"
    if not (place / "truth.csv").exists():
        simulator = shared / "scenarios" / f"sim_{family}.py"
        subprocess.run([sys.executable, str(simulator), scenario, str(place), str(seed)], check=True)
    run(place, yaml.safe_load((place / "config.yaml").read_text()))
    kinds = pd.read_csv(place / "truth.csv").drop_duplicates("species")[["species", "kind"]]
    return _whole_series(place).merge(kinds).assign(scenario=f"{family} {scenario}")


def error_with_weights(place: Path) -> pd.Series:
    """Weight a run of `reserves` as its caveat advises, and return each trend's percentage error."""
    weighted = place.with_name(f"{place.name}-weighted")
    weighted.mkdir(exist_ok=True)
    sites = pd.read_csv(place / "sites.csv")
    share_of_land = sites["land"].map({"reserve": 0.1, "wider": 0.9})
    sites["stands_for"] = share_of_land / sites.groupby("land")["site"].transform("size")
    sites.to_csv(weighted / "sites.csv", index=False)
    settings = yaml.safe_load((place / "config.yaml").read_text())
    settings["counts"]["path"] = str(place / "counts.csv")
    settings["abundance"]["site_weights"] = "stands_for"
    run(weighted, settings)

    def true_ratio(rows: pd.DataFrame) -> float:
        return np.exp(np.ptp(rows["year"]) * np.polyfit(rows["year"], np.log(rows["total"]), 1)[0])

    truth = pd.read_csv(place / "truth.csv").groupby("species").apply(true_ratio)
    return (100 + _whole_series(weighted).set_index("species")["percent_change"]) / truth - 100


def _whole_series(place: Path) -> pd.DataFrame:
    return pd.read_csv(place / "results" / "tables" / "trends.csv").query("period == 'whole' and region == 'national'")


def summary(trends: pd.DataFrame) -> pd.Series:
    """Count some species' caveats, and the steady ones' false verdicts."""
    is_flagged = trends["caveats"].notna()
    is_steady = trends["kind"].isin(STEADY_KINDS)
    is_false = is_steady & trends["verdict"].isin(["increase", "decline"])
    by_check = Counter(name for names in trends["caveats"].dropna() for name in names.split("; "))
    return pd.Series(
        {
            "species": len(trends),
            "flagged": is_flagged.sum(),
            "steady": is_steady.sum(),
            "false": is_false.sum(),
            "false with no caveat": (is_false & ~is_flagged).sum(),
            "checks": ", ".join(f"{name} {count}" for name, count in by_check.most_common(3)),
        }
    )


def main(shared: Path, folder: Path, seeds: list[int]) -> None:
    runs = [(family, name, seed) for family, names in SCENARIOS.items() for name in names for seed in seeds]
    trends = pd.concat(national_trends(shared, folder, *one) for one in runs)
    table = trends.groupby("scenario", sort=False).apply(summary)
    table.loc["all"] = summary(trends)
    print(table.to_string())
    errors = pd.concat(error_with_weights(folder / f"transects-reserves-{seed}") for seed in seeds)
    print(f"reserves with weights: median error {errors.median():+.1f}%, median size {errors.abs().median():.1f}%")


if __name__ == "__main__":
    parser = Parser(__doc__)
    parser.add_shared()
    parser.add_folder()
    parser.add_seeds()
    given = parser.parse_args()
    main(given.shared, given.folder, given.seeds)
