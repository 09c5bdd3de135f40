"""Models B and C on the real ladybird records, through the workflow.

python -m validation.ladybirds EXAMPLE.yaml
"""

import sys
import tempfile
from pathlib import Path

import pandas as pd
import yaml

from validation.running import run

if __name__ == "__main__":
    example = Path(sys.argv[1]).resolve()
    settings = yaml.safe_load(example.read_text().replace("../shared", str(example.parents[1])))
    settings["bayesian"] = {key: settings["occupancy"][key] for key in ("species", "years")} | {
        "warmup": 300,
        "samples": 300,
    }
    with tempfile.TemporaryDirectory() as folder:
        run(Path(folder), settings | {"report": {"enabled": False}})
        tables = Path(folder, settings["results"], "tables")
        b, c, fits = (
            pd.read_csv(tables / f"{name}.csv") for name in ("bayesian_index", "occupancy_index", "bayesian_fits")
        )
    both = (
        b.merge(c, on=["species", "region", "year"], suffixes=("_b", "_c")).dropna(subset="index_c").groupby("species")
    )
    summary = both[["index_b", "index_c"]].mean().assign(correlation=both["index_b"].corr(both.obj["index_c"]))
    print(summary.join(fits.set_index("species")[["status", "max_rhat"]]).round(2).to_string())
