"""Limits for sums of a flight model's coefficients."""

from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from voltine.inference.arrays import Array
from voltine.occupancy.flight_dates.departures import DISTRICTS, YEARS
from voltine.occupancy.flight_dates.fit import FlightFit

_CLOSEST = 0.6
"""The highest correlation between neighbouring years, or districts, that is allowed for."""


@dataclass(frozen=True, kw_only=True)
class Estimates:
    """Some estimates in weeks, with their 95% limits."""

    estimate: Array
    lower: Array
    upper: Array


def with_limits(
    fit: FlightFit, estimate: Array, gradients: Array, *, is_slope: bool, other_error: float = 0.0
) -> Estimates:
    """Give limits from the posterior variance, with Satterthwaite's degrees of freedom for the estimated deviations.

    They stretch on one side as far as the estimate would move if the lists' lengths were taken for effort.

    Args:
        fit: The fit.
        estimate: The estimates.
        gradients: Their derivatives, on (estimate, coefficient).
        is_slope: Whether there is one estimate that compares years or places. Its variance then also allows for
            neighbouring years and districts being alike, and for a cell's years erring together.
        other_error: The standard error from any cause that the model does not know of.
    """
    model = fit.model
    smooth = fit.smooth
    responses = gradients @ smooth.covariance
    of_visits = np.vecdot(responses, gradients)
    told = 1 - smooth.precision * np.diag(smooth.covariance)
    parts = []
    freedoms = []
    for term in model.terms:
        if term.name not in (YEARS, DISTRICTS):
            continue
        block = model.slots_of(term)
        pulls = responses[:, block] * np.sqrt(smooth.precision[block])
        part = np.vecdot(pulls, pulls)
        of_visits -= part
        if is_slope:
            correlations = _correlations(smooth.mode[block], model.layout.distances[term.name])
            part = np.maximum(part, np.vecdot(pulls @ correlations, pulls))
        parts.append(part)
        freedoms.append(1 + told[block].sum())
    parts.append(of_visits + other_error**2 + (_added_by_cells(fit, responses[0]) if is_slope else 0))
    freedoms.append(model.repeats.n_sites - 1)
    variance = np.sum(parts, axis=0)
    freedom = variance**2 / (np.reciprocal(np.array(freedoms, float)) @ np.square(parts))
    margin = stdtrit(freedom, 0.975) * np.sqrt(variance)
    # The typical curve is left out, since lists are always longest at the height of the season, whatever the effort.
    beyond_curve = slice(model.curve.stop, None)
    with_lists = gradients[:, beyond_curve] @ fit.change_with_lists[beyond_curve]
    return Estimates(
        estimate=estimate,
        lower=estimate + np.minimum(with_lists, 0) - margin,
        upper=estimate + np.maximum(with_lists, 0) + margin,
    )


def _correlations(effects: Array, distances: Array) -> Array:
    """Return correlations that fade with distance, from how alike the effects of neighbours are."""
    is_neighbour = distances == 1
    if not is_neighbour.any() or not effects.any():
        return np.eye(len(effects))
    likeness = effects @ is_neighbour @ effects / is_neighbour.sum() / np.mean(effects**2)
    # Residuals from a line are less alike than what they estimate, by about (2 + 4ρ) / n.
    unbiased = likeness + (2 + 4 * max(likeness, 0)) / len(effects)
    return np.clip(unbiased, 0, _CLOSEST) ** distances


def _added_by_cells(fit: FlightFit, response: Array) -> float:
    """Return the variance that an estimate gains if a cell's years err together, as those of a frost hollow would."""
    influence = np.vecdot(fit.model.departures_at(response), fit.scores)
    by_cell = np.bincount(fit.model.repeats.cell, influence)
    return max(float(by_cell @ by_cell - influence @ influence), 0.0)
