"""The two ways to average species' log indices: by their steps from year to year, or by their levels."""

from dataclasses import dataclass

import numpy as np

from voltine.inference.arrays import Array


@dataclass(frozen=True, kw_only=True)
class MeanLogs:
    """The log of an indicator over the years for which it can be worked out. Every row starts at 0."""

    is_in: Array
    """Whether each year is among those."""
    logs: Array
    """The estimate and then each replicate, on (row, year)."""
    without: Array
    """The estimate with each species left out in turn, on (species, year)."""


class _Sums:
    """The species' values added up, with each one's estimate kept so that it can be taken out again."""

    def __init__(self, n_rows: int, n_places: int) -> None:
        self.total = np.zeros((n_rows, n_places))
        self.count = np.zeros(n_places, dtype=int)
        self._estimates: list[Array] = []

    def add(self, values: Array, first: int, counts: Array) -> None:
        """Add a species' values, which start at the place `first`, in the places where it `counts`."""
        places = first + np.flatnonzero(counts)
        self.total[:, places] += values[:, counts]
        self.count[places] += 1
        estimate = np.full(len(self.count), np.nan)
        estimate[places] = values[0, counts]
        self._estimates.append(estimate)

    def mean(self) -> Array:
        """Return the mean on (row, place), or NaN where there is no species."""
        with np.errstate(invalid="ignore"):
            return self.total / self.count

    def means_without(self) -> Array:
        """Return the estimate's mean without each species on (species, place), or NaN where there is no other."""
        estimates = np.array(self._estimates)
        n_others = self.count - np.isfinite(estimates)
        return (self.total[0] - np.nan_to_num(estimates)) / np.where(n_others > 0, n_others, np.nan)


class MeanOfSteps:
    """Each step from year to year is the mean log change of the species that count in both years.

    A species that joins therefore enters at the indicator's value, and neither it nor one that leaves causes a jump.
    Where no species counts in both years, those whose gaps span the step stand in.
    """

    def __init__(self, n_rows: int, n_years: int) -> None:
        self._direct = _Sums(n_rows, n_years - 1)
        self._across_gaps = _Sums(n_rows, n_years - 1)

    def add(self, logs: Array, first: int, counts: Array) -> None:
        """Add a species' logs, which start in the year numbered `first`, with whether it `counts` in each year."""
        steps = np.diff(logs, axis=1)
        is_direct = counts[1:] & counts[:-1]
        self._direct.add(steps, first, is_direct)
        self._across_gaps.add(steps, first, ~is_direct)

    def _steps(self) -> Array:
        return _first_known(self._direct.mean(), self._across_gaps.mean())

    def log_at(self, year: int) -> Array:
        """Return the log change up to the year of this number, on (row, 1), from the species added so far."""
        return np.nansum(self._steps()[:, :year], axis=1, keepdims=True)

    def result(self, has_species: Array) -> MeanLogs:
        """Chain the mean steps over the longest run of years that species link, up to the last that has any."""
        steps = self._steps()
        has_not_ended = np.maximum.accumulate(has_species[::-1])[::-1]
        is_linked = np.isfinite(steps[0]) & has_not_ended[1:]
        is_spanned = has_species | np.pad(is_linked, (1, 0))
        run_of_year = np.concatenate([[0], np.cumsum(~is_linked)])
        longest_run = np.bincount(run_of_year, weights=is_spanned).argmax()
        is_in = (run_of_year == longest_run) & is_spanned
        step_is_in = is_in[1:] & is_in[:-1]
        others_steps = _first_known(self._direct.means_without(), self._across_gaps.means_without())
        return MeanLogs(
            is_in=is_in, logs=_accumulated(steps[:, step_is_in]), without=_accumulated(others_steps[:, step_is_in])
        )


class MeanOfLevels:
    """Each year's value is the mean of the log indices that count in it, each centred on its own mean.

    A species that joins or leaves away from its own mean moves the indicator. A year without any species is bridged.
    """

    def __init__(self, n_rows: int, n_years: int) -> None:
        self._levels = _Sums(n_rows, n_years)

    def add(self, logs: Array, first: int, counts: Array) -> None:
        """Add a species' logs, which start in the year numbered `first`, with whether it `counts` in each year."""
        self._levels.add(logs - logs[:, counts].mean(axis=1, keepdims=True), first, counts)

    def result(self, has_species: Array) -> MeanLogs:
        """Take the means from the first year with a species to the last."""
        known = np.flatnonzero(has_species)
        spanned = np.arange(known[0], known[-1] + 1)
        to_spanned = np.array([np.interp(spanned, known, one_year) for one_year in np.eye(len(known))])
        logs = self._levels.mean()[:, known] @ to_spanned
        without = self._levels.means_without()[:, known] @ to_spanned
        return MeanLogs(
            is_in=np.isin(np.arange(len(has_species)), spanned),
            logs=logs - logs[:, :1],
            without=without - without[:, :1],
        )


def _first_known(values: Array, otherwise: Array) -> Array:
    return np.where(np.isnan(values), otherwise, values)


def _accumulated(steps: Array) -> Array:
    """Add up log changes on (row, step) into logs on (row, year), which start at 0."""
    return np.pad(np.cumsum(steps, axis=1), ((0, 0), (1, 0)))
