"""Models B and C on the real ladybird records, through the workflow.

python -m validation.ladybirds SHARED
"""

import tempfile
from pathlib import Path

import pandas as pd

from validation.arguments import Parser
from validation.running import example_settings, run


def compared(shared: Path, folder: Path) -> pd.DataFrame:
    """Return each species' mean national index under both models, their correlation, and how B's chains ended."""
    settings = example_settings(shared, "ladybirds")
    fitted = {key: settings["occupancy"][key] for key in ("species", "years")}
    settings["bayesian"] = fitted | {"warmup": 300, "samples": 300}
    run(folder, settings | {"report": {"enabled": False}})
    tables = folder / settings["results"] / "tables"
    model_b = pd.read_csv(tables / "bayesian_index.csv").query("region == 'national'")
    model_c = pd.read_csv(tables / "occupancy_index.csv").dropna(subset="index")
    both = model_b.merge(model_c, on=["species", "region", "year"], suffixes=("_b", "_c"))
    by_species = both.groupby("species")
    summary = by_species[["index_b", "index_c"]].mean()
    summary["correlation"] = by_species["index_b"].corr(both["index_c"])
    fits = pd.read_csv(tables / "bayesian_fits.csv").set_index("species")
    return summary.join(fits[["status", "max_rhat"]])


if __name__ == "__main__":
    parser = Parser(__doc__)
    parser.add_shared()
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        print(compared(given.shared, Path(scratch)).round(2).to_string())
