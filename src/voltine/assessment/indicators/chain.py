"""The chained geometric mean of the species' indices."""

from dataclasses import dataclass

import numpy as np

from voltine.assessment.index_series import IndexSeries
from voltine.assessment.indicators.recipes import FOR_ZEROS, Recipe
from voltine.inference.arrays import Array


@dataclass(frozen=True, kw_only=True)
class LinkedYears:
    """An indicator over the longest run of years that species link. A step leads from one year to the next."""

    years: Array
    logs: Array
    """The log of the indicator and then of each replicate, on (row, year). All start at 0."""
    species: list[str]
    species_steps: Array
    """Each species' log change, on (species, step), or NaN where it lacks either year."""


class IndicatorChain:
    """An indicator to which species are added one at a time, so that only one's replicates need be in memory.

    Each step from year to year is the mean log change of the species that have both years. A species that joins
    therefore enters at the indicator's value, and neither it nor one that leaves causes a jump.
    """

    def __init__(self, years: Array, n_replicates: int, recipe: Recipe) -> None:
        """The chain runs from the earliest of `years` to the latest."""
        self.recipe = recipe
        self.years = np.arange(years.min(), years.max() + 1)
        self.n_species = np.zeros(len(self.years), dtype=int)
        self._species_steps: dict[str, Array] = {}
        self._summed_steps = np.zeros((1 + n_replicates, len(self.years) - 1))

    def add(self, name: str, series: IndexSeries) -> None:
        """Add a species, unless it has no index or was never found."""
        if not series.known.any() or series.absent:
            return
        series = series.in_order()
        places = series.years - self.years[0]
        steps = np.diff(self._log_index(series, places), axis=1)
        first = places[0]
        last = first + steps.shape[1]
        self._summed_steps[:, first:last] += steps
        self.n_species[first : last + 1] += 1
        own_steps = np.full(len(self.years) - 1, np.nan)
        own_steps[first:last] = steps[0]
        self._species_steps[name] = own_steps

    def _log_index(self, series: IndexSeries, places: Array) -> Array:
        """Return a species' log index and its replicates, floored, with the gaps filled, and capped."""
        index = series.with_replicates()
        floor = self.recipe.floor
        cap = self.recipe.cap
        if not index[0].all():
            floor = max(floor, FOR_ZEROS.floor)
            cap = cap or FOR_ZEROS.cap
        logs = np.log(np.maximum(index, floor * index[0].mean()))
        logs = self._filled(logs, places)
        return _capped(logs, cap) if cap else logs

    def _filled(self, logs: Array, places: Array) -> Array:
        """Give a species a value in every year from its first: up to its own last, or to the chain's if carried."""
        if self.recipe.gaps == "carry":
            years_held = np.diff(places, append=len(self.years))
            return np.repeat(logs, years_held, axis=1)
        years_apart = np.diff(places)
        even_steps = np.repeat(np.diff(logs, axis=1) / years_apart, years_apart, axis=1)
        return np.cumsum(np.hstack([logs[:, :1], even_steps]), axis=1)

    def linked_years(self) -> LinkedYears | None:
        """Chain the mean steps over the longest run of linked years. Return None if there are no species."""
        if not self._species_steps:
            return None
        species_steps = np.array(list(self._species_steps.values()))
        n_linking = np.isfinite(species_steps).sum(axis=0)
        has_species = self.n_species > 0
        run_of_year = np.concatenate([[0], np.cumsum(n_linking == 0)])
        longest_run = np.bincount(run_of_year, weights=has_species).argmax()
        year_is_in = (run_of_year == longest_run) & has_species
        step_is_in = year_is_in[1:] & year_is_in[:-1]
        return LinkedYears(
            years=self.years[year_is_in],
            logs=accumulated(self._summed_steps[:, step_is_in] / n_linking[step_is_in]),
            species=list(self._species_steps),
            species_steps=species_steps[:, step_is_in],
        )


def accumulated(steps: Array) -> Array:
    """Add up log changes on (row, step) into logs on (row, year), which start at 0."""
    return np.pad(np.cumsum(steps, axis=1), ((0, 0), (1, 0)))


def _capped(logs: Array, cap: float) -> Array:
    """Hold each year within a factor of `cap` of the year before, in place."""
    largest_step = np.log(cap)
    for year in range(1, logs.shape[1]):
        before = logs[:, year - 1]
        logs[:, year] = logs[:, year].clip(before - largest_step, before + largest_step)
    return logs
