"""A species' typical flight curve, with the few ways in which a site or a year may depart from it.

A row of `theta` holds those departures, so that zeros give the typical curve and departures can be added.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Protocol, Self

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.special import softmax

from voltine.abundance.curves.broods import GAP, SIZE, SPREAD, SURVIVAL, BroodCurve, Shape
from voltine.abundance.season.phenology import describe, describe_season
from voltine.inference.arrays import Array

Quantities = dict[tuple[str, int], Array]
"""A value for each row of `theta`, by quantity and brood."""

_SHIFT = 4.0
_GAP = 2.0
"""These two deviations are in weeks. Like those below, they are wide: they only keep a fit to a few counts finite."""

_LOG_SPREAD = 0.5
_LOG_SIZE = 1.5
_LOGIT_SURVIVAL = 1.0
_TILT = 0.5

_LEAST_OF_PEAK = 1e-3
"""Below this share of its peak, an outline would follow only strays and zeros."""

_BANDWIDTH = 0.8
"""An outline is smoothed by a normal kernel with a deviation of this many weeks."""

_ROUNDS = 20


class FlexibleCurve(Protocol):
    """A flight curve as a function of departures from the typical one."""

    @property
    def deviations(self) -> Array:
        """The deviation of each departure's prior."""

    def evaluate(self, theta: Array) -> tuple[Array, Array]:
        """Return the curve on (row, time), which sums to about 1, and its derivatives on (row, time, departure)."""

    def describe(self, theta: Array) -> Quantities:
        """Return the quantities of `phenology.csv`."""


@dataclass(frozen=True, kw_only=True)
class FlexibleBroods:
    """Broods whose timing, gaps, spreads, shares and survival may each depart."""

    shape: Shape
    times: Array
    typical: Array
    """The slots of a `BroodCurve`, on (brood, slot). The brood's mean is in the place of its log gap."""
    design: Array
    """How the departures enter those, on (brood, slot, departure)."""
    deviations: Array

    @classmethod
    def of(cls, shape: Shape, times: Array, predictors: Array, *, shares_spread: bool) -> Self:
        """Centre the curve on a `BroodCurve`'s predictors, which are on (brood, slot)."""
        n_broods, n_slots = predictors.shape
        typical = predictors.copy()
        typical[:, GAP] = np.cumsum(np.exp(predictors[:, GAP]))
        typical[:, SURVIVAL:] = typical[:, SURVIVAL:].clip(-3, 3)  # at its limit, survival could never move
        every_brood = slice(None)
        spread_groups = [every_brood] if shares_spread else [slice(at, at + 1) for at in range(n_broods)]
        departures = [(every_brood, GAP, _SHIFT)]
        departures += [(slice(at, None), GAP, _GAP) for at in range(1, n_broods)]
        departures += [(group, SPREAD, _LOG_SPREAD) for group in spread_groups]
        departures += [(slice(at, at + 1), SIZE, _LOG_SIZE) for at in range(n_broods - 1)]
        departures += [(every_brood, slot, _LOGIT_SURVIVAL) for slot in range(SURVIVAL, n_slots)]
        design = np.zeros((n_broods, n_slots, len(departures)))
        for place, (broods, slot, _) in enumerate(departures):
            design[broods, slot, place] = 1
        deviations = np.array([deviation for *_, deviation in departures])
        return cls(shape=shape, times=times, typical=typical, design=design, deviations=deviations)

    def _slots(self, theta: Array) -> Array:
        return self.typical + np.tensordot(theta, self.design, axes=(1, 2))

    def evaluate(self, theta: Array) -> tuple[Array, Array]:
        slots = self._slots(theta)
        shares = softmax(slots[:, :, SIZE], axis=1)
        values = np.zeros((len(theta), len(self.times)))
        jacobian = np.zeros((*values.shape, theta.shape[1]))
        mean_size_design = shares @ self.design[:, SIZE]
        for brood, design in enumerate(self.design):
            log_shape, by_slot, _ = self.shape(np.ascontiguousarray(slots[:, brood, GAP:]))
            part = shares[:, brood, None] * np.exp(log_shape)
            values += part
            jacobian += part[:, :, None] * (by_slot @ design[GAP:] + (design[SIZE] - mean_size_design)[:, None])
        return values, jacobian

    def describe(self, theta: Array) -> Quantities:
        slots = self._slots(theta)
        with np.errstate(invalid="ignore", divide="ignore"):  # broods that have changed places have no description
            slots[:, :, GAP] = np.log(np.diff(slots[:, :, GAP], axis=1, prepend=0))
        size = self.typical.size
        each_slot = np.eye(size).reshape(1, *self.typical.shape, size)
        curve = BroodCurve([str(place) for place in range(size)], each_slot, self.shape, len(self.times))
        return describe(curve, self.times, slots.reshape(len(theta), size))


@dataclass(frozen=True)
class FlexibleOutline:
    """A curve of any outline f, which may be shifted, stretched, and tilted toward its early or its late part.

    With c and s the outline's centre and deviation, and u = (t − c − shift) / exp(stretch), the curve at the time t is
    f(c + u) exp(tilt × tanh(u / s) − stretch).
    """

    weeks: Array
    outline: Array
    """The share of the flight at each of `weeks`."""

    @classmethod
    def learn(cls, weeks: Array, counts: Array, exposure: Array) -> Self:
        """Smooth the counts of all years into one outline, with a level for each site-year.

        The years' own splines would not serve, as they can run wild in the weeks that a year did not walk.

        Args:
            weeks: The weeks of the season, which are consecutive.
            counts: The counts on (site-year, time), weighted so that no site-year outweighs the rest.
            exposure: The walks on (site-year, time).
        """
        log_kernel = -0.5 * ((weeks[:, None] - weeks) / _BANDWIDTH) ** 2
        near = softmax(np.where(exposure.any(axis=0), log_kernel, -np.inf), axis=1)
        counted = near @ counts.sum(axis=0)
        outline = np.ones(len(weeks))
        for _ in range(_ROUNDS):
            levels = counts.sum(axis=1) / (exposure @ outline)
            outline = counted / (near @ (levels @ exposure))
            outline += _LEAST_OF_PEAK * outline.max()
        return cls(weeks, outline / outline.sum())

    @property
    def deviations(self) -> Array:
        return np.array([_SHIFT, _LOG_SPREAD, _TILT])

    @cached_property
    def _centre(self) -> float:
        return float(self.outline @ self.weeks)

    @cached_property
    def _spread(self) -> float:
        return max(float(np.sqrt(self.outline @ (self.weeks - self._centre) ** 2)), 1.0)

    @cached_property
    def _log_outline(self) -> CubicSpline:
        return CubicSpline(self.weeks - self._centre, np.log(self.outline), bc_type="natural")

    def evaluate(self, theta: Array) -> tuple[Array, Array]:
        shift, stretch, tilt = theta.T[:, :, None]
        place = (self.weeks - self._centre - shift) * np.exp(-stretch)
        within = place.clip(self._log_outline.x[0], self._log_outline.x[-1])
        slope = self._log_outline(within, 1)
        # Beyond its ends the outline goes on falling if it was, and otherwise stays level.
        slope = np.where(slope * (place - within) > 0, 0, slope)
        lateness = np.tanh(place / self._spread)
        log_values = self._log_outline(within) + slope * (place - within) + tilt * lateness
        values = np.exp(log_values - stretch)
        slope = slope + tilt * (1 - lateness**2) / self._spread
        by_departure = np.stack([-slope * np.exp(-stretch), -slope * place - 1, lateness], axis=2)
        return values, values[:, :, None] * by_departure

    def describe(self, theta: Array) -> Quantities:
        return describe_season(self.weeks, np.log(self.evaluate(theta)[0] + 1e-300))
