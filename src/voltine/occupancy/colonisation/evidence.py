"""Which of a fit's two rates the records cannot tell from zero.

A rate's log odds have no value for zero, so their limits always leave it out. That is harmless only if the rate is
clearly above zero, which takes two things: its error must be small beside it, and the fit must be clearly better than
one in which no cell ever changes. The second is needed because rates that vary in space can improve a fit without any
real change, by sharpening the first year's map.
"""

import numpy as np
from scipy.special import chdtri, logsumexp

from voltine.occupancy.colonisation import yearly
from voltine.occupancy.colonisation.averages import RegionSums
from voltine.occupancy.colonisation.chain import projected
from voltine.occupancy.colonisation.fit import Fitted
from voltine.occupancy.colonisation.likelihood import Conditioned

_RATES = ["colonisation", "extinction"]

_VAGUEST = 0.4
"""The largest standard error of the log of a rate over all the years. It is about one over the rate's own z-score."""

_SIGNIFICANCE = 0.001


def rates_near_zero(fitted: Fitted, sums: RegionSums) -> list[str]:
    """Return the names of the national rates that may be zero."""
    if 2 * _gain_from_change(fitted) < chdtri(max(_freedom_of_rates(fitted), 1), _SIGNIFICANCE):
        return list(_RATES)
    errors = np.log(np.maximum(yearly.pooled_rates(sums.drawn[:, 0]), 1e-300)).std(axis=0, ddof=1)
    return [name for name, error in zip(_RATES, errors, strict=True) if not error <= _VAGUEST]


def _freedom_of_rates(fitted: Fitted) -> float:
    """Return the effective number of the two rates' coefficients."""
    of_each = 1 - fitted.smooth.precision * np.diag(fitted.smooth.covariance)
    model = fitted.model
    return sum(float(of_each[model.slots[term.name]].sum()) for term in model.designs if term.predictor in _RATES)


def _gain_from_change(fitted: Fitted) -> float:
    """Return how much higher the log-likelihood is than if each cell kept one state, with its own mean occupancy."""
    gain = 0.0
    for piece, design in fitted.likelihood.pieces:
        found = Conditioned.of(fitted.model, piece, design, fitted.smooth.mode)
        in_visited_years = projected(found.initial, found.rates)[piece.year, piece.cell]
        psi = piece.by_cell(in_visited_years) / np.bincount(piece.cell)
        at_nodes = np.array([piece.by_cell(log_chance) for log_chance in found.outcomes.log_chance])
        if_occupied = np.log(psi) + logsumexp(at_nodes + found.nodes.log_weight, axis=0)
        steady = if_occupied if len(piece.seen) else np.logaddexp(if_occupied, np.log1p(-psi))
        gain += found.loglik - steady.sum()
    return float(gain)
