"""One flight curve for all of a species' years, from which each year and site parts as far as its counts support.

At the time t, in the year j and at a site with the standardised northing x,

    log a(t) = shape(t − timing(j) − drift × j − north × x) + departure(j, t).

The shape is a penalised spline, over a low floor of strays. Each year's timing is shrunk toward the drift. Its
departure, such as a larger second brood, is a slow wave that is shrunk toward nothing. With the shape alone, this is a
smooth effect of the date.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy import sparse
from scipy.special import logsumexp, softmax

from voltine.abundance.counts import Counts
from voltine.abundance.regression.fit import one_hot
from voltine.abundance.visit_columns import DAY, NORTH
from voltine.inference.arrays import Array, blocks
from voltine.inference.smooths.bases import spline_basis
from voltine.inference.smooths.penalties import Penalty, places

SHAPE = "shape"
TIMING = "timing"
DRIFT = "drift"
BY_NORTH = "north"
DEPARTURES = "departures"

_STEP = 1 / 14
"""The splines are tabulated at this many weeks, and are straight in between."""

_MARGIN = 4
"""The shape goes on for this many weeks beyond the visits, for the years and sites that are early or late."""

_WEEKS_A_KNOT = 2
_MOST_KNOTS = 30
_WAVES = 4
"""A year's departure has this many coefficients."""

_ROUGHEST = 0.03
"""The cap on the shape's deviation over one week. For equally sharp bends, it grows as the span to the power 1.5."""

_STRAYS = 0.02
"""This share of the flight is spread evenly, so that one individual far out of season cannot bend the whole curve."""

_NORTHINGS = 9
"""The whole of a year's flight is worked out at this many northings, and is interpolated between them."""


def visit_times(counts: Counts) -> Array:
    """Return each visit's time in weeks, to the day if that is known. A whole number is the middle of that week."""
    if DAY in counts.visit_covariates:
        return (counts.visit_covariates[DAY] + 3) / 7
    return counts.times[counts.time]


@dataclass(frozen=True, kw_only=True)
class SharedCurve:
    """The curve's columns. Its coefficients are in the order of `penalties`."""

    first_time: float
    shape_table: Array
    """The shape's columns at each step from `first_time`."""
    wave_table: Array
    """The same for one year's departure."""
    years: Array
    """The years that have a timing and a departure. There are none in an effect of the date."""
    north_centre: float
    north_scale: float
    """The deviation of the sites' northings, or 0 if the curve does not move with them."""

    @classmethod
    def learn(cls, counts: Counts, *, date_only: bool) -> Self:
        """Lay the splines over the span of the visits."""
        times = visit_times(counts)
        first_time = np.floor(times.min()) - _MARGIN
        grid = np.arange(first_time, np.ceil(times.max()) + _MARGIN + _STEP / 2, _STEP)
        n_knots = min(int(np.ptp(grid) / _WEEKS_A_KNOT), _MOST_KNOTS)
        north = counts.site_covariates.get(NORTH, np.zeros(0)).astype(float)
        north = north[np.isfinite(north)]
        moves_north = len(np.unique(north)) > 1 and not date_only
        waves = spline_basis(grid.clip(times.min() - 0.5, times.max() + 0.5), 8)
        n_waves = 0 if date_only else _WAVES
        return cls(
            first_time=float(first_time),
            shape_table=spline_basis(grid, n_knots + 3),
            wave_table=waves[:, :n_waves],
            years=np.zeros(0, counts.year.dtype) if date_only else np.unique(counts.year),
            north_centre=float(north.mean()) if moves_north else 0.0,
            north_scale=float(north.std()) if moves_north else 0.0,
        )

    @property
    def is_date_only(self) -> bool:
        return not len(self.years)

    @property
    def penalties(self) -> list[Penalty]:
        """The priors. Those of the timing, the drift and the northing are in weeks.

        The deviations are capped, as in thin counts they would grow to fit the weather of single days. With enough
        counts the shape still bends, and a year still parts from the others, by as much as it needs.
        """
        roughest = _ROUGHEST * (len(self.shape_table) * _STEP) ** 1.5
        return [
            Penalty(SHAPE, self.shape_table.shape[1], scale=roughest / 2, largest=roughest),
            Penalty(TIMING, len(self.years), scale=0.7, largest=1.0),
            Penalty(DRIFT, int(len(self.years) > 2), scale=0.5, estimated=False),
            Penalty(BY_NORTH, int(self.north_scale > 0), scale=1.0, estimated=False),
            Penalty(DEPARTURES, len(self.years) * self.wave_table.shape[1], scale=0.2, largest=0.3),
        ]

    def over(self, counts: Counts) -> "SharedFlight":
        """Lay the curve over some counts."""
        north = np.zeros(len(counts))
        if self.north_scale:
            north = np.nan_to_num((counts.site_covariates[NORTH].astype(float) - self.north_centre) / self.north_scale)
        return SharedFlight(self, counts, north)

    def shapes(self, coefficients: Array) -> Array:
        """Tabulate the log shape on (row of the shape's coefficients, step)."""
        splines = coefficients @ self.shape_table.T
        floor = logsumexp(splines, axis=1, keepdims=True) + np.log(_STRAYS / len(self.shape_table))
        return np.logaddexp(splines, floor)

    def shape_jacobian(self, coefficients: Array) -> Array:
        """Return the derivatives of one log shape, on (step, coefficient)."""
        spline = self.shape_table @ coefficients
        share_of_spline = np.exp(spline - self.shapes(coefficients[None])[0])[:, None]
        return share_of_spline * self.shape_table + (1 - share_of_spline) * (softmax(spline) @ self.shape_table)

    def log_values(self, theta: Array, *, year: int, north: Array, times: Array) -> Array:
        """Return log a on (row of `theta`, point), at pairs of standardised northing and time in one year."""
        slots = places(self.penalties)
        shapes = self.shapes(theta[:, slots[SHAPE]])
        of_year = np.full(len(times), year)
        shifts = (self.shift_columns(of_year, north) @ theta[:, self.shift_slots].T).T
        step, fraction = self.steps(times - shifts)
        before = np.take_along_axis(shapes, step, axis=1)
        after = np.take_along_axis(shapes, step + 1, axis=1)
        departures = (self.departure_columns(of_year, times) @ theta[:, slots[DEPARTURES]].T).T
        return before + fraction * (after - before) + departures

    @property
    def shift_slots(self) -> slice:
        """Where the coefficients of the timing, the drift and the northing are."""
        slots = places(self.penalties)
        return slice(slots[TIMING].start, slots[BY_NORTH].stop)

    def steps(self, times: Array) -> tuple[Array, Array]:
        """Return the row of the tables before each time, and how far the time is toward the next row."""
        position = np.clip((times - self.first_time) / _STEP, 0, len(self.shape_table) - 1)
        step = np.minimum(position.astype(np.int64), len(self.shape_table) - 2)
        return step, position - step

    def shift_columns(self, year: Array, north: Array) -> sparse.csr_array:
        """Return the columns that give how many weeks late the flight is, for pairs of year and northing."""
        if self.is_date_only:
            return sparse.csr_array((len(year), 0))
        columns = [one_hot(np.searchsorted(self.years, year), len(self.years))]
        if len(self.years) > 2:
            columns.append(sparse.csr_array(((year - self.years.mean()) / self.years.std())[:, None]))
        if self.north_scale:
            columns.append(sparse.csr_array(north[:, None]))
        return sparse.hstack(columns, format="csr")

    def departure_columns(self, year: Array, times: Array) -> sparse.csr_array:
        """Return the columns of the years' departures, for pairs of year and time."""
        n_waves = self.wave_table.shape[1]
        waves = self.wave_table[self.steps(times + _STEP / 2)[0]]
        column = np.searchsorted(self.years, year)[:, None] * n_waves + np.arange(n_waves)
        starts = np.arange(len(year) + 1) * n_waves
        return sparse.csr_array((waves.ravel(), column.ravel(), starts), shape=(len(year), len(self.years) * n_waves))


@dataclass(frozen=True)
class SharedFlight:
    """The curve laid over counts. All but `terms` take the counts of one year."""

    curve: SharedCurve
    counts: Counts
    north: Array
    """Each entry's standardised northing, which is 0 where it is not known."""

    @cached_property
    def _times(self) -> Array:
        return visit_times(self.counts)

    @cached_property
    def _shift_columns(self) -> sparse.csr_array:
        return self.curve.shift_columns(self.counts.year[self.counts.entry], self.north[self.counts.entry])

    @cached_property
    def _departure_columns(self) -> sparse.csr_array:
        return self.curve.departure_columns(self.counts.year[self.counts.entry], self._times)

    def terms(self, theta: Array) -> tuple[Array, sparse.csr_array]:
        """Return log a at each visit, and its derivatives on (visit, coefficient)."""
        curve = self.curve
        slots = places(curve.penalties)
        shape = curve.shapes(theta[None, slots[SHAPE]])[0]
        jacobian = curve.shape_jacobian(theta[slots[SHAPE]])
        step, fraction = curve.steps(self._times - self._shift_columns @ theta[curve.shift_slots])
        rise = np.diff(shape)[step]
        by_shape = jacobian[step] + fraction[:, None] * np.diff(jacobian, axis=0)[step]
        is_beyond = (fraction == 1) | ((step == 0) & (fraction == 0))
        by_shift = sparse.diags_array(np.where(is_beyond, 0, -rise / _STEP)) @ self._shift_columns
        columns = sparse.hstack([sparse.csr_array(by_shape), by_shift, self._departure_columns], format="csr")
        return shape[step] + fraction * rise + self._departure_columns @ theta[slots[DEPARTURES]], columns

    def coverage(self, theta: Array) -> Array:
        """Return the share of each entry's flight that its visits saw, on (row of `theta`, entry).

        The whole is the flight in the weeks that the index covers. For an effect of the date it is their mean.
        """
        counts = self.counts
        found = np.empty((len(theta), len(counts)))
        for piece in blocks(len(theta), 200_000 // len(counts.count)):
            seen = self._seen(theta[piece], less=self._log_whole(theta[piece]))
            found[piece] = np.add.reduceat(seen, counts.starts[:-1], axis=1)
        return found * (counts.is_covered.sum() if self.curve.is_date_only else 1)

    def visit_shares(self, theta: Array) -> Array:
        """Return each visit's share of what its entry saw of the flight, under one set of coefficients."""
        seen = self._seen(theta[None], less=self._log_whole(theta[None]))[0] + 1e-300
        return seen / np.bincount(self.counts.entry, seen)[self.counts.entry]

    def mean_curve(self, theta: Array) -> Array:
        """Return the share of the flight in each week, at the sites' mean northing."""
        log_values = self.log_curves(theta[None], np.array([self.north.mean()]), self.counts.times)[0, 0]
        return np.exp(log_values - logsumexp(log_values[self.counts.is_covered]))

    def log_curves(self, theta: Array, north: Array, weeks: Array) -> Array:
        """Return log a on (row of `theta`, northing, week)."""
        log_values = self.curve.log_values(
            theta, year=self.counts.year[0], north=np.repeat(north, len(weeks)), times=np.tile(weeks, len(north))
        )
        return log_values.reshape(len(theta), len(north), len(weeks))

    def _seen(self, theta: Array, *, less: Array) -> Array:
        """Return the curve times the effort on (row, visit), after taking a log scale off each entry's curve."""
        counts = self.counts
        log_values = self.curve.log_values(
            theta, year=counts.year[0], north=self.north[counts.entry], times=self._times
        )
        effort = 1.0 if counts.relative_effort is None else counts.relative_effort
        return effort * np.exp(log_values - less[:, counts.entry])

    def _log_whole(self, theta: Array) -> Array:
        """Return the log of each entry's flight in the weeks that the index covers, on (row, entry)."""
        northings = np.unique(np.linspace(self.north.min(), self.north.max(), _NORTHINGS))
        log_curves = self.log_curves(theta, northings, self.counts.times[self.counts.is_covered])
        weights = np.array([np.interp(self.north, northings, one) for one in np.eye(len(northings))])
        highest = log_curves.max(axis=2)
        return (highest + np.log(np.exp(log_curves - highest[:, :, None]).sum(axis=2))) @ weights
