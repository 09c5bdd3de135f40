"""How often Frescalo's trends find real changes and invent false ones, while the effort grows and moves north.

    python -m validation.frescalo [SEED ...]

Each scheme has 12 species that rise or fall among steady ones. It takes under a minute.
"""

import functools
from dataclasses import dataclass

import numpy as np
import pandas as pd

import voltine
from validation.arguments import Parser
from voltine.config.maps import SimulatedAtlas
from voltine.simulate.island import CLASSES, make_island
from voltine.simulate.old_atlas import AtlasSquares, atlas_directions, make_old_atlas


@dataclass(frozen=True)
class Scenario:
    cells: int = 100_000
    periods: int = 4
    steady: int = 50
    growth: float = 4
    patchiness: float = 1
    land_cover: bool = True


SCENARIOS = {
    "1,200 squares, effort × 4": Scenario(),
    "two periods": Scenario(periods=2),
    "no land cover": Scenario(land_cover=False),
    "effort × 16": Scenario(growth=16),
    "effort × 1": Scenario(growth=1),
    "effort ÷ 4": Scenario(growth=0.25),
    "effort even among squares": Scenario(patchiness=0),
    "160 squares": Scenario(cells=12_000),
    "24 species": Scenario(steady=12),
    "212 species": Scenario(steady=200),
}


@functools.cache
def squares_of_island(cells: int, seed: int) -> AtlasSquares:
    return AtlasSquares.on(make_island(cells, seed))


def trends_and_truth(scenario: Scenario, seed: int) -> pd.DataFrame:
    """Fit one scheme as the workflow would, and give each species' trend with its true direction and change."""
    squares = squares_of_island(scenario.cells, seed)
    directions = atlas_directions([f"Simulated {number:02}" for number in range(1, 13)], scenario.steady)
    settings = SimulatedAtlas(periods=scenario.periods, growth=scenario.growth, patchiness=scenario.patchiness)
    atlas = make_old_atlas(squares, directions, settings, until=2013, seed=seed)
    records = atlas.records.rename(columns={"hectad": "site"})
    recorded = squares.table[squares.table["site"].isin(records["site"])]
    weights = voltine.frescalo_weights(recorded, similarity=list(CLASSES) if scenario.land_cover else [])
    fit = voltine.fit_frescalo(records, weights, steady_benchmarks=True)

    size = atlas.truth.groupby("species")["expected_squares"]
    factors = fit.time_factors.groupby("species")[["time_factor", "se"]]
    first = factors.first()
    last = factors.last()
    trends = fit.trends.set_index("species")
    return trends.assign(
        direction=trends.index.map(directions),
        true_change=100 * (size.last() / size.first() - 1),
        plain_z=(last["time_factor"] - first["time_factor"]) / np.hypot(first["se"], last["se"]),
    )


def summary(trends: pd.DataFrame) -> dict[str, float]:
    """Sum up the species that were assessed."""
    trends = trends[trends["verdict"] != "not assessed"]
    called = trends["verdict"].map({"increase": 1, "decline": -1, "no clear change": 0})
    is_steady = trends["direction"] == 0
    covers = trends["true_change"].between(trends["lower"], trends["upper"])
    ratio = np.log1p(trends["percent_change"] / 100)[~is_steady] / np.log1p(trends["true_change"] / 100)[~is_steady]
    return {
        "steady": is_steady.sum(),
        "false verdicts": (called[is_steady] != 0).mean(),
        "by Hill's errors alone": (trends["plain_z"][is_steady].abs() > 1.96).mean(),
        "changing": (~is_steady).sum(),
        "found": (called == trends["direction"])[~is_steady].mean(),
        "wrong way": (called == -trends["direction"])[~is_steady].mean(),
        "limits hold the change in squares": covers[~is_steady].mean(),
        "log change over that in squares": ratio.median(),
    }


def main(seeds: list[int]) -> None:
    rows = {
        name: summary(pd.concat([trends_and_truth(scenario, seed) for seed in seeds], ignore_index=True))
        for name, scenario in SCENARIOS.items()
    }
    print(pd.DataFrame.from_dict(rows, orient="index").round(2).to_string())


if __name__ == "__main__":
    parser = Parser(__doc__)
    parser.add_seeds()
    given = parser.parse_args()
    main(given.seeds)
