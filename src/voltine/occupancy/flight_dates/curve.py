"""The log of the typical flight curve, as a cubic P-spline in the week."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy.interpolate import BSpline

from voltine.inference.arrays import Array
from voltine.inference.smooths.penalties import Penalty
from voltine.occupancy.flight_dates.new_year import YEAR, runs_all_year

_MARGIN = 4.0
"""The spline reaches this many weeks beyond the visits, so that it can slide. Further out it is level."""

_WIDEST_SPACING = 2.0
_FEWEST_SPANS = 12

_BEND = 0.1
_TILT = 0.5
"""These are the scales of the log curve's second derivative and of its mean slope, by the week."""


@dataclass(frozen=True, kw_only=True)
class SeasonSpline:
    """B-splines on even knots. Its coefficients are their second differences and their slope, as it has no level."""

    first_week: float
    last_week: float
    """These two bound the visits."""
    all_year: bool
    """Whether the visits go on round the year, so that the curve ends where it began."""
    n_spans: int
    roughness: float | None = None
    """The deviation of the second differences, if that is not to be estimated."""

    @classmethod
    def over(cls, weeks: Array) -> Self:
        """Lay the knots over the visits' weeks."""
        n_spans = max(int(np.ceil((np.ptp(weeks) + 2 * _MARGIN) / _WIDEST_SPACING)), _FEWEST_SPANS)
        return cls(
            first_week=float(weeks.min()), last_week=float(weeks.max()), all_year=runs_all_year(weeks), n_spans=n_spans
        )

    @property
    def origin(self) -> float:
        """The week in which the first span begins."""
        return self.first_week - _MARGIN

    @property
    def spacing(self) -> float:
        return (self.last_week - self.first_week + 2 * _MARGIN) / self.n_spans

    @property
    def penalties(self) -> list[Penalty]:
        scale = self.roughness or _BEND * self.spacing**2
        return [
            Penalty("bends", self.n_spans + 1, scale=scale, estimated=self.roughness is None),
            Penalty("tilt", 1, scale=_TILT * self.spacing, estimated=False),
        ]

    @cached_property
    def to_splines(self) -> Array:
        """The matrix that turns its coefficients into those of the B-splines."""
        size = self.n_spans + 3
        bends = np.diff(np.eye(size), 2, axis=0)
        slope = np.arange(size) - (size - 1) / 2
        matrix = np.column_stack([np.linalg.solve(bends @ bends.T, bends).T, slope])
        if not self.all_year:
            return matrix
        at_start, at_end = self._splines_at(np.array([self.first_week, self.first_week + YEAR]))
        return matrix - np.outer(slope, (at_end - at_start) @ matrix) / ((at_end - at_start) @ slope)

    @cached_property
    def weeks(self) -> Array:
        """Each day from the first visit to the last, in weeks."""
        return np.arange(self.first_week, self.last_week + 1e-6, 1 / 7)

    @cached_property
    def columns(self) -> Array:
        """The log curve's derivatives in its coefficients, on (day of `weeks`, coefficient)."""
        return self._splines_at(self.weeks) @ self.to_splines

    def _splines_at(self, weeks: Array) -> Array:
        knots = self.origin + self.spacing * np.arange(-3, self.n_spans + 4)
        return BSpline.design_matrix(weeks, knots, 3).toarray()
