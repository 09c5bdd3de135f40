"""The chained geometric mean of the species' indices."""

from dataclasses import dataclass

import numpy as np

from voltine.assessment.index_series import IndexSeries
from voltine.assessment.indicators.recipes import FOR_ZEROS, Recipe
from voltine.inference.arrays import Array


@dataclass(frozen=True)
class LinkedYears:
    """The longest run of years that species link. `logs` has the estimate and then the replicates, from 0."""

    years: Array
    logs: Array
    species_steps: Array
    """On (species, step): each one's log change, or NaN."""


class IndicatorChain:
    """Species are added one at a time, so only one's replicates need be in memory.

    Each step from year to year is the mean log change of the species that have both years. A species that joins
    therefore enters at the indicator's value, and neither it nor one that leaves causes a jump.
    """

    def __init__(self, years: Array, replicates: int, recipe: Recipe) -> None:
        self.years, self.recipe = np.arange(years.min(), years.max() + 1), recipe
        self.present = np.zeros(len(self.years), dtype=int)
        self.species: dict[str, Array] = {}
        self._steps = np.zeros((1 + replicates, len(self.years) - 1))

    def add(self, name: str, series: IndexSeries) -> None:
        if not series.known.any() or series.absent:
            return
        series = series.in_order()
        values, places = series.with_replicates(), series.years - self.years[0]
        floor, cap = self.recipe.floor, self.recipe.cap
        if not values[0].all():
            floor, cap = max(floor, FOR_ZEROS.floor), cap or FOR_ZEROS.cap
        logs = _capped(self._filled(np.log(np.maximum(values, floor * values[0].mean())), places), cap)
        span = slice(places[0], places[0] + logs.shape[1] - 1)
        self._steps[:, span] += np.diff(logs, axis=1)
        self.present[span.start : span.stop + 1] += 1
        self.species[name] = np.full(len(self.years) - 1, np.nan)
        self.species[name][span] = np.diff(logs[0])

    def _filled(self, logs: Array, places: Array) -> Array:
        """In every year from the species' first."""
        if self.recipe.gaps == "carry":
            return np.repeat(logs, np.diff(places, append=len(self.years)), axis=1)
        gaps = np.diff(places)
        return np.cumsum(np.hstack([logs[:, :1], np.repeat(np.diff(logs, axis=1) / gaps, gaps, axis=1)]), axis=1)

    def run(self) -> LinkedYears | None:
        if not self.species:
            return None
        steps = np.array(list(self.species.values()))
        linking = np.isfinite(steps).sum(axis=0)
        number = np.concatenate([[0], np.cumsum(linking == 0)])
        chosen = (number == np.bincount(number, self.present > 0).argmax()) & (self.present > 0)
        links = chosen[1:] & chosen[:-1]
        logs = np.pad(np.cumsum(self._steps[:, links] / linking[links], axis=1), ((0, 0), (1, 0)))
        return LinkedYears(self.years[chosen], logs, steps[:, links])


def _capped(logs: Array, cap: float | None) -> Array:
    for at in range(1, logs.shape[1]) if cap else ():
        logs[:, at] = logs[:, at].clip(logs[:, at - 1] - np.log(cap or 1), logs[:, at - 1] + np.log(cap or 1))
    return logs
