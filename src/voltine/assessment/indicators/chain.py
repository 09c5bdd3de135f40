"""The engine that runs a recipe, and gives the geometric mean of the species' indices."""

from dataclasses import dataclass

import numpy as np

from voltine.assessment.index_series import IndexSeries
from voltine.assessment.indicators.means import MeanOfLevels, MeanOfSteps
from voltine.assessment.indicators.recipes import Recipe
from voltine.assessment.indicators.species_logs import START, entering, species_logs
from voltine.inference.arrays import Array

_MEANS: dict[str, type[MeanOfSteps | MeanOfLevels]] = {"steps": MeanOfSteps, "levels": MeanOfLevels}


@dataclass(frozen=True, kw_only=True)
class LinkedYears:
    """An indicator over the longest run of years that species link."""

    years: Array
    logs: Array
    """The log of the indicator and then of each replicate, on (row, year). All start at 0."""
    species: list[str]
    species_logs: Array
    """Each species' log index as the recipe takes it, on (species, year), or NaN where it does not count."""
    logs_without: Array
    """The log of the indicator without each species, on (species, year)."""


class IndicatorChain:
    """An indicator to which species are added one at a time, so that only one's replicates need be in memory.

    The exception is a latecomer whose bounds depend on the indicator's value. It waits until all the others are in.
    """

    def __init__(self, years: Array, n_replicates: int, recipe: Recipe) -> None:
        """The chain runs from the earliest of `years` to the latest."""
        self.recipe = recipe
        self.years = np.arange(years.min(), years.max() + 1)
        self.n_species = np.zeros(len(self.years), dtype=int)
        self._mean = _MEANS[recipe.mean_of](1 + n_replicates, len(self.years))
        self._species_logs: dict[str, Array] = {}
        self._latecomers: dict[str, IndexSeries] = {}
        self._lacks_an_error = False
        self._last_indexed = self.years[0]

    def add(self, name: str, series: IndexSeries) -> None:
        """Add a species, unless it has no index or was never found."""
        if not series.known.any() or series.absent:
            return
        series = entering(series, self.recipe)
        self._lacks_an_error |= len(series) > 1 and bool(np.isnan(series.replicates).all())
        self._last_indexed = max(self._last_indexed, series.years[-1])
        bounds = self.recipe.bounds
        if bounds and bounds.start == "indicator" and series.years[0] > self.years[0]:
            self._latecomers[name] = series
        else:
            self._enter(name, series, START)

    def _enter(self, name: str, series: IndexSeries, indicator: Array | float) -> None:
        logs = species_logs(series, self.recipe, last_year=self.years[-1], indicator=indicator)
        first = series.years[0] - self.years[0]
        places = first + np.arange(logs.shape[1])
        counts = np.isin(self.years[places], series.years) | (self.recipe.gaps != "skip")
        self._mean.add(logs, first, counts)
        self.n_species[places] += counts
        own_logs = np.full(len(self.years), np.nan)
        own_logs[places[counts]] = logs[0, counts]
        self._species_logs[name] = own_logs

    def _enter_latecomers(self) -> None:
        for name in sorted(self._latecomers, key=lambda name: self._latecomers[name].years[0]):
            assert isinstance(self._mean, MeanOfSteps), "only a chain has a value before all its species are in"
            series = self._latecomers.pop(name)
            self._enter(name, series, START * np.exp(self._mean.log_at(series.years[0] - self.years[0])))

    def linked_years(self) -> LinkedYears | None:
        """Work out the indicator once all the species are added. Return None if there are none.

        If any species has no replicates, neither has the indicator, as they would leave out that species' error.
        """
        self._enter_latecomers()
        if not self._species_logs:
            return None
        self.n_species[self.years > self._last_indexed] = 0  # no value is carried beyond the last real one
        mean = self._mean.result(self.n_species > 0)
        return LinkedYears(
            years=self.years[mean.is_in],
            logs=mean.logs[:1] if self._lacks_an_error else _centred_on_estimate(mean.logs),
            species=list(self._species_logs),
            species_logs=np.array(list(self._species_logs.values()))[:, mean.is_in],
            logs_without=mean.without,
        )


def _centred_on_estimate(logs: Array) -> Array:
    """Shift the replicates, which follow the estimate on (row, year), so that their mean in each year is the estimate.

    A scarce species' replicates have a long tail towards zero on the log scale. Averaging over species shrinks their
    scatter but not that pull, which would carry the whole band away from the estimate.
    """
    estimate = logs[:1]
    replicates = logs[1:]
    return np.vstack([estimate, replicates - replicates.mean(axis=0) + estimate])
