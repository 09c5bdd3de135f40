"""The dates that describe a flight, and their yearly values, trends and slopes in latitude, with limits."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import stdtrit

from voltine.inference.arrays import Array
from voltine.occupancy.flight_dates.departures import DISTRICTS, NORTH, SLIDE, TREND, YEARS, gap_name
from voltine.occupancy.flight_dates.fit import FlightFit
from voltine.occupancy.flight_dates.model import Term
from voltine.occupancy.flight_dates.season import after_dip

_PEAK_POWER = 10
"""The peak is the mean of the curve to this power, which unlike its highest day is steady on a flat top."""

_LONGEST_RUNS = 0.6
"""The highest lag-one correlation of early and late years that is allowed for."""

_LEFT_OF_PRIOR = 0.1
"""The data tell a slope if they leave less than this share of its prior's variance."""


@dataclass(frozen=True, kw_only=True)
class Estimates:
    """Some estimates in weeks, with their 95% limits."""

    estimate: Array
    lower: Array
    upper: Array


@dataclass(frozen=True, kw_only=True)
class Timing:
    """One date of the flight. Brood 0 is the whole flight."""

    quantity: str
    brood: int
    fit: FlightFit
    weights: Array
    """The date is the mean of the spline's days under these weights, which sum to 1."""
    power: int
    """The power of the curve that the weights are in proportion to."""
    loadings: dict[str, float]
    """How far a unit of each departure moves the date."""

    def by_year(self, years: Array) -> Estimates:
        """Return the date in some of the years that have cell-years, on average over the species' cells."""
        model = self.fit.model
        layout = model.layout
        distinct, first_of_year = np.unique(model.repeats.year, return_index=True)
        examples = first_of_year[np.searchsorted(distinct, years)]
        gradients = np.zeros((len(years), model.size))
        for term, loading in self._terms:
            columns = term.columns
            block = gradients[:, model.slots_of(term)]
            if term.name == DISTRICTS:
                n_cells = np.bincount(columns.place[layout.first_of_cell], minlength=columns.size)
                block += loading * n_cells / n_cells.sum()
            elif term.name != NORTH:
                block[np.arange(len(years)), columns.place[examples]] = loading * columns.value[examples]
        typical = self.weights @ model.spline.weeks
        estimate = typical + gradients @ self.fit.smooth.mode
        # Longer lists at the height of the season only change the typical curve, which says nothing of effort.
        with_lists = gradients @ self.fit.change_with_lists
        gradients[:, model.curve] = self.power * self.weights * (model.spline.weeks - typical) @ model.spline.columns
        variance = np.vecdot(gradients @ self.fit.smooth.covariance, gradients)
        return _with_limits(estimate, variance, len(model.repeats) - 1, with_lists)

    def trend(self) -> Estimates:
        """Return the change a year. Its limits count early and late years, runs of them, and the choice of cells."""
        gradient = self._gradient_of(TREND)
        n_years = len(self.fit.model.layout.trend_years)
        variance = self._variance_with_cells(gradient) + self._variance_of_runs(gradient)
        return self._slope(gradient, variance, min(n_years - 2, self.fit.model.repeats.n_sites - 1))

    def by_latitude(self) -> Estimates | None:
        """Return the delay for each 100 km north, or None if the cells do not spread far enough to tell it."""
        layout = self.fit.model.layout
        if NORTH not in layout.columns:
            return None
        gradient = self._gradient_of(NORTH)
        variance = self._variance_with_cells(gradient)
        freedom = layout.columns[DISTRICTS].size - 2
        if freedom < 1 or variance > _LEFT_OF_PRIOR * (gradient**2 @ (1 / self.fit.smooth.precision)):
            return None
        return self._slope(gradient, variance, freedom)

    @cached_property
    def _terms(self) -> list[tuple[Term, float]]:
        """The terms that move the date, each with its departure's loading."""
        model = self.fit.model
        names = [departure.name for departure in model.departures]
        return [(one, self.loadings[names[one.departure]]) for one in model.terms if names[one.departure] in self.loadings]

    def _gradient_of(self, slope: str) -> Array:
        gradient = np.zeros(self.fit.model.size)
        for term, loading in self._terms:
            if term.name == slope:
                gradient[self.fit.model.slots_of(term)] = loading
        return gradient

    def _slope(self, gradient: Array, variance: float, freedom: int) -> Estimates:
        estimate = gradient @ self.fit.smooth.mode
        return _with_limits(estimate, np.array(variance), freedom, gradient @ self.fit.change_with_lists)

    def _variance_with_cells(self, gradient: Array) -> float:
        """Return the posterior variance, or more if a cell's years err together, as those of a frost hollow would."""
        smooth = self.fit.smooth
        model = self.fit.model
        response = smooth.covariance @ gradient
        influence = np.vecdot(model.departures_at(response), self.fit.scores)
        by_cell = np.bincount(model.repeats.cell, influence)
        return float(gradient @ response + max(by_cell @ by_cell - influence @ influence, 0))

    def _variance_of_runs(self, gradient: Array) -> float:
        """Return what runs of early or late years add to a variance. Alternating years never take from it."""
        smooth = self.fit.smooth
        years = self.fit.model.layout.trend_years
        response = smooth.covariance @ gradient
        added = 0.0
        for term, _ in self._terms:
            if term.name != YEARS:
                continue
            block = self.fit.model.slots_of(term)
            effects = smooth.mode[block]
            likeness = (effects[1:] * effects[:-1]) @ (np.diff(years) == 1) / (effects @ effects + 1e-300)
            # Residuals from a line are less alike than the years were, by about (2 + 4ρ) / n.
            correlation = np.clip(likeness + (2 + 4 * max(likeness, 0)) / len(years), 0, _LONGEST_RUNS)
            pull = response[block] * np.sqrt(smooth.precision[block])
            added += pull @ correlation ** np.abs(years[:, None] - years) @ pull - pull @ pull
        return max(float(added), 0.0)


def _with_limits(estimate: Array, variance: Array, freedom: int, with_lists: Array) -> Estimates:
    """Give limits that hold whether or not the lists' lengths are effort, which would change the estimate so much."""
    margin = stdtrit(freedom, 0.975) * np.sqrt(variance)
    lower = estimate + np.minimum(with_lists, 0) - margin
    upper = estimate + np.maximum(with_lists, 0) + margin
    return Estimates(estimate=estimate, lower=lower, upper=upper)


def timings(fit: FlightFit, dips: list[float]) -> list[Timing]:
    """List a flight's mean, and then its peak if it has one brood, or else the mean of each.

    The broods keep their typical shares in the mean, so that a larger second brood does not make a year late.

    Args:
        fit: The fit.
        dips: The weeks at which its broods part.
    """
    weeks = fit.model.spline.weeks
    after = [after_dip(weeks, dip) for dip in dips]

    def timing(quantity: str, brood: int, part: Array | float, power: int = 1) -> Timing:
        weights = part * np.exp(power * fit.log_curve)
        weights /= weights.sum()
        loadings = {gap_name(later): float(weights @ share) for later, share in enumerate(after, start=2)}
        return Timing(
            quantity=quantity, brood=brood, fit=fit, weights=weights, power=power, loadings={SLIDE: 1.0} | loadings
        )

    found = [timing("mean_week", 0, 1.0)]
    if not dips:
        return [*found, timing("peak_week", 0, 1.0, _PEAK_POWER)]
    brood_of_day = 1 + np.searchsorted(dips, weeks)
    return found + [timing("mu", brood, brood_of_day == brood) for brood in range(1, len(dips) + 2)]
