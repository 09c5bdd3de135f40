"""Old atlas records, which name only a period and a 10 km square, from an effort that grows and moves north."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from scipy.special import expit

from voltine.config.maps import SimulatedAtlas
from voltine.covariates.squares import SQUARE_METRES, squares_of
from voltine.inference.arrays import Array
from voltine.inference.streams import stream
from voltine.simulate.gridrefs import gridrefs
from voltine.simulate.island import CLASSES, Island

ATLAS_FILES = ["atlas/records.csv", "truth/atlas.csv"]

_TURNOVER = 0.15
"""The share of squares whose luck with a species is drawn afresh in each period."""
_DRIFT = 1.5
"""How much the northward slope of log effort rises from the first period to the last."""
_CHANGE = 2.5
"""The change in logit ψ from the first period to the last, for a species that rises or falls."""


@dataclass(frozen=True, kw_only=True)
class AtlasSquares:
    """The island's 10 km squares."""

    table: pd.DataFrame
    """Has `site`, `x`, `y` and the percentage of each class of land cover."""

    @classmethod
    def on(cls, island: Island) -> Self:
        squares, of_cell = np.unique(squares_of(*island.grid.centres(), island.grid.crs), return_inverse=True)
        x = (squares.real + 0.5) * SQUARE_METRES
        y = (squares.imag + 0.5) * SQUARE_METRES
        cover = {name: np.bincount(of_cell, island.cover(name)) / np.bincount(of_cell) for name in CLASSES}
        return cls(table=pd.DataFrame({"site": gridrefs(x, y, digits=1), "x": x, "y": y, **cover}))

    def standardised(self, *names: str) -> Array:
        """Return some columns on (square, column), with a mean of 0 and a deviation of 1."""
        values = self.table[list(names)].to_numpy()
        spread = values.std(axis=0)
        return (values - values.mean(axis=0)) / np.where(spread > 0, spread, 1)


@dataclass(frozen=True, kw_only=True)
class OldAtlas:
    """The records, and the truth behind them."""

    records: pd.DataFrame
    """Has `species`, `hectad` and `period`."""
    truth: pd.DataFrame
    """Has `species`, `period`, `direction`, `expected_squares` (Σψ) and `occupied_squares`."""


def atlas_directions(changing: list[str], n_steady: int) -> dict[str, int]:
    """Give 1 to the odd species, which rise, −1 to the even ones, and 0 to some steady `Background` taxa."""
    steady = {f"Background {number:02}": 0 for number in range(1, n_steady + 1)}
    return {name: -1 if place % 2 else 1 for place, name in enumerate(changing)} | steady


def make_old_atlas(
    squares: AtlasSquares, directions: dict[str, int], settings: SimulatedAtlas, *, until: int, seed: int
) -> OldAtlas:
    """Simulate the decades before the one that holds the year `until`.

    A species that lives in a square is found with the chance 1 − exp(−effort × ease). Its ease differs among species
    and squares, and never changes. This is not Frescalo's own model.
    """
    starts = 10 * (until // 10 - np.arange(settings.periods, 0, -1))
    periods = np.array([f"{start}-{start + 9}" for start in starts])
    progress = np.linspace(-0.5, 0.5, len(periods))[:, None]
    effort = _effort(squares, progress, settings, seed)
    covariates = squares.standardised("x", "y", "woodland", "arable", "urban")
    records = []
    truth = []
    for name, direction in directions.items():
        rng = stream(seed, "old atlas", name)
        commonness = rng.normal(0, 0.6) if direction else rng.normal(0.5, 1.8)
        suitability = commonness + covariates @ rng.normal(0, [0.5, 1.0, 0.5, 0.5, 0.3])
        psi = expit(suitability + direction * _CHANGE * progress)
        luck = np.where(rng.random(psi.shape) < _TURNOVER, rng.random(psi.shape), rng.random(psi.shape[1]))
        is_occupied = luck < psi
        ease = np.exp(rng.normal(0, 0.4) + 0.25 * suitability + rng.normal(0, 0.5, len(suitability)))
        period, square = np.nonzero(is_occupied & (rng.random(psi.shape) < -np.expm1(-effort * ease)))
        hectad = squares.table["site"].to_numpy()[square]
        records.append(pd.DataFrame({"species": name, "hectad": hectad, "period": periods[period]}))
        sizes = {"expected_squares": psi.sum(axis=1), "occupied_squares": is_occupied.sum(axis=1)}
        truth.append(pd.DataFrame({"species": name, "period": periods, "direction": direction, **sizes}))
    return OldAtlas(records=pd.concat(records, ignore_index=True), truth=pd.concat(truth, ignore_index=True))


def _effort(squares: AtlasSquares, progress: Array, settings: SimulatedAtlas, seed: int) -> Array:
    """Return the effort on (period, square). Where it is low, many squares get no visit at all."""
    rng = stream(seed, "old atlas", "effort")
    north, urban = squares.standardised("y", "urban").T
    lasting = 0.2 * urban + rng.normal(0, 0.5, len(north))
    usual = 0.6 * settings.growth**progress * np.exp(settings.patchiness * (lasting + _DRIFT * progress * north))
    is_visited = rng.random(usual.shape) < -np.expm1(-4 * usual)
    return is_visited * usual * rng.lognormal(0, 0.7 * settings.patchiness, usual.shape)
