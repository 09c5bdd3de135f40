"""Two recipes of multi-species indicators against the series that their owners' tools give.

python -m validation.indicators SHARED
"""

import json
from pathlib import Path

import numpy as np
import pandas as pd

import voltine
from validation.arguments import Parser
from validation.running import example_settings


def largest_gap(ours: pd.Series, theirs: pd.Series) -> float:
    """Return the largest difference in any year, as a share of their value."""
    return np.abs(ours.to_numpy() / theirs.to_numpy() - 1).max()


def against_defra(shared: Path) -> None:
    """Compare `uk_butterflies` with Defra's unsmoothed indicators, to 2020."""
    groups = example_settings(shared, "uk_indicator")["species"]["groups"]
    indices = pd.read_csv(shared / "data" / "ukbms" / "uk_indices_2020.csv")
    indices = indices.rename(columns={"SPECIES": "species", "YEAR": "year", "COLLATED INDEX": "log10_index"})
    published = pd.read_csv(shared / "expected" / "defra_indicator.csv").query("year <= 2020")
    for group in ("Habitat specialist", "Non-specialists"):
        ours = voltine.build_indicator(indices[indices["species"].isin(groups[group])], recipe="uk_butterflies")
        theirs = published.loc[published["indicator"] == group, "unsmoothed"]
        print(f"uk_butterflies, {group}: within {largest_gap(ours['indicator'], theirs):.2%}")


def against_brcindicators(shared: Path) -> None:
    """Compare `msi` with one run of BRCindicators' function of that name."""
    indices = pd.read_csv(shared / "data" / "indicators" / "indices_with_errors.csv")
    theirs = pd.DataFrame(json.loads((shared / "expected" / "msi.json").read_text())["years"])
    ours = voltine.assess_indicator(indices, recipe="msi")
    print(f"msi, the indicator: within {largest_gap(ours.values['indicator'], theirs['MSI']):.2%}")
    print(f"msi, its trend line: within {largest_gap(ours.values['smoothed'], theirs['Trend']):.2%}")
    print(f"msi, the yearly factor: {ours.trends['rate'][0]:.4f}")


if __name__ == "__main__":
    parser = Parser(__doc__)
    parser.add_shared()
    given = parser.parse_args()
    against_defra(given.shared)
    against_brcindicators(given.shared)
