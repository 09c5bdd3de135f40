"""Site indices as the area under a site's counts, with the weeks that were missed filled in (thesis, 4.1.2)."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from voltine.abundance.counts import Counts
from voltine.abundance.curves.spline import SplineCurve
from voltine.abundance.season.flight_curve import Flight
from voltine.abundance.season.objective import Problem
from voltine.abundance.season.smoothing import smooth
from voltine.inference.arrays import Array, blocks


@dataclass(frozen=True)
class Trapezoid:
    """The area in count-weeks is `observed` plus `imputed` (entry, time) times the expected counts."""

    observed: Array
    imputed: Array
    missed: Array
    """The share of each entry's weeks that had no visit."""

    @classmethod
    def of(cls, counts: Counts, per_week: int, *, impute: bool = True) -> Self:
        """`per_week` is 7 where times are days: a week without a visit is then imputed on its middle day."""
        visits, length = counts.visits, len(counts.times)
        opens = counts.week_starts(per_week)
        empty = np.add.reduceat(visits, opens, axis=1) == 0
        filled = np.zeros(visits.shape, dtype=bool)
        filled[:, np.minimum(opens + per_week // 2, length - 1)] = empty & impute
        points, time = (visits > 0) | filled, np.arange(length)
        before, after = np.full((2, *visits.shape), np.nan)
        before[:, 1:] = np.fmax.accumulate(np.where(points, time, np.nan), axis=1)[:, :-1]
        after[:, :-1] = np.fmin.accumulate(np.where(points, time, np.nan)[:, ::-1], axis=1)[:, -2::-1]
        width = (np.fmax(after, time) - np.fmin(before, time)) / (2 * per_week)
        mean_count = counts.by_time(counts.count) / np.where(visits > 0, counts.by_time(counts.relative_effort), 1)
        return cls(np.vecdot(width, mean_count), width * filled, empty.mean(axis=1))


def interpolated_indices(counts: Counts, per_week: int, max_missing: float) -> Array:
    """Areas under straight lines between the visits. NaN where too many weeks were missed."""
    area = Trapezoid.of(counts, per_week, impute=False)
    return np.where(area.missed <= max_missing, area.observed, np.nan)


def site_gam_indices(counts: Counts, per_week: int, max_missing: float, spline_df: int) -> Array:
    """Areas with the missed weeks imputed from each entry's own GAM.

    NaN where too many weeks were missed, or the peak was: that is, an imputed count exceeds every real one.
    """
    area = Trapezoid.of(counts, per_week)
    indices = np.where(area.missed <= max_missing, area.observed, np.nan)
    waiting = np.flatnonzero(np.isfinite(indices) & (counts.totals > 0) & (area.missed > 0))
    visited = counts.times[np.unique(counts.time)]
    if len(visited) < 3:
        indices[waiting] = np.nan
        return indices
    curve = SplineCurve.natural(counts.times, visited, spline_df)
    for piece in blocks(len(waiting), 16):  # each row of weights picks one site out of the few in the problem
        entries = waiting[piece]
        some = counts.select(np.isin(np.arange(len(counts)), entries))
        flight = Flight(some, curve, np.zeros(len(some), dtype=int), curve, some.time)
        problem = Problem.of(curve, "poisson", flight.observations())
        maxima = smooth(problem, curve.roughness, np.eye(len(some)), zooms=2)[0]
        shape = flight.values(maxima.where_converged())[:, 0]
        expected = shape * (some.totals / np.vecdot(shape, some.visits))[:, None]
        peak_seen = (expected * (area.imputed[entries] > 0)).max(axis=1) <= np.maximum.reduceat(
            some.count, some.starts[:-1]
        )
        indices[entries] += np.where(peak_seen, np.vecdot(expected, area.imputed[entries]), np.nan)
    return indices
