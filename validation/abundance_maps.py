"""How well both models of the abundance map predict UKBMS sites that they have not seen, through the workflow.

    python -m validation.abundance_maps SHARED

The covariates are Britain's land cover and position. Only the species-years that both models map are compared.
"""

import tempfile
from pathlib import Path

import pandas as pd

from validation.arguments import Parser
from validation.running import example_settings, run

MODELS = ("space_time", "yearly")


def deviance_explained(shared: Path, folder: Path, model: str) -> pd.Series:
    """Return the share of the deviance that each species-year's map explains at held-out sites."""
    settings = example_settings(shared, "ukbms")
    settings["land_cover"] = example_settings(shared, "ladybirds")["land_cover"]
    settings["abundance"]["map"] = {"model": model}
    table = Path(settings["results"], "tables", "abundance_maps.csv")
    run(folder, settings, str(table))
    maps = pd.read_csv(folder / table).query("status == 'ok'")
    return maps.set_index(["species", "year"])["heldout_deviance_explained"]


if __name__ == "__main__":
    parser = Parser(__doc__)
    parser.add_shared()
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        explained = pd.DataFrame({model: deviance_explained(given.shared, Path(scratch), model) for model in MODELS})
    print(explained.dropna().groupby("species").agg(["size", "median", "mean"]).round(2).to_string())
