"""Each year's colonisation, extinction, turnover and occupancy over some cells, with their limits.

With o the chance that a cell is occupied given its visits, and sums over the cells:

    colonisation(t) = Σ (1 − o) γ / Σ (1 − o)        extinction(t) = Σ o ε / Σ o        occupancy(t) = Σ o / n
    turnover(t + 1) = Σ (1 − o) γ / Σ [(1 − o) γ + o (1 − ε)]
"""

import numpy as np
from scipy.special import expit, logit

from voltine.inference.arrays import F2, F3, I1, Array, Out3, quantiles
from voltine.inference.compiled import kernel
from voltine.occupancy.colonisation.chain import COLONISATION, EXTINCTION

N_SUMS = 5
_CELLS, _OCCUPIED, _GAINS, _LOSSES, _VARIANCE = range(N_SUMS)

_NEARLY_ZERO = 1e-12


@kernel
def add_sums(rates: F3, occupied: F2, zone: I1, sums: Out3) -> None:
    """Add some cells to the quantities' sums, on (zone, sum, year). It is quickest if sorted by zone."""
    n_years, n_cells = occupied.shape
    first = 0
    while first < n_cells:
        end = first + 1
        while end < n_cells and zone[end] == zone[first]:
            end += 1
        for year in range(n_years):
            chances = occupied[year, first:end]
            colonisation = rates[COLONISATION, year, first:end]
            extinction = rates[EXTINCTION, year, first:end]
            total = 0.0
            gains = 0.0
            losses = 0.0
            variance = 0.0
            for cell in range(end - first):
                total += chances[cell]
                gains += (1.0 - chances[cell]) * colonisation[cell]
                losses += chances[cell] * extinction[cell]
                variance += chances[cell] * (1.0 - chances[cell])
            own = sums[zone[first]]
            own[_CELLS, year] += end - first
            own[_OCCUPIED, year] += total
            own[_GAINS, year] += gains
            own[_LOSSES, year] += losses
            own[_VARIANCE, year] += variance
        first = end


def quantities(sums: Array, random: np.random.Generator | None = None) -> Array:
    """Return the quantities on (…, quantity, year), from sums on (…, sum, year).

    The last year has no rates, and the first no turnover. With `random`, occupancy is a draw of the share of the cells
    that really are occupied.
    """
    cells, occupied, gains, losses, variance = np.moveaxis(sums, -2, 0)
    found = np.full((*cells.shape[:-1], 4, cells.shape[-1]), np.nan)
    with np.errstate(invalid="ignore", divide="ignore"):
        found[..., 0, :-1] = (gains / (cells - occupied))[..., :-1]
        found[..., 1, :-1] = (losses / occupied)[..., :-1]
        found[..., 2, 1:] = (gains / (gains + occupied - losses))[..., :-1]
        if random is not None:
            occupied = occupied + np.sqrt(np.maximum(variance, 0)) * random.standard_normal(occupied.shape)
        found[..., 3, :] = occupied / cells
    return np.where(np.isfinite(found), found.clip(0, 1), np.nan)


def pooled_rates(sums: Array) -> Array:
    """Return colonisation and extinction over all the years together on (…, rate), from sums on (…, sum, year)."""
    in_all = sums[..., :-1].sum(axis=-1, keepdims=True)
    return quantities(np.concatenate([in_all, in_all], axis=-1))[..., :2, 0]


def log_odds(chances: Array) -> Array:
    """Return the log odds of some chances, which are finite even at 0 and 1."""
    return logit(chances.clip(_NEARLY_ZERO, 1 - _NEARLY_ZERO))


def limits(estimate: Array, draws: Array) -> Array:
    """Return 95% limits on (limit, …) from draws on (draw, …).

    The rates' draws are first centred on the estimate. Normal draws of many log odds raise a mean of small chances,
    whereas the data fix the number of events that it implies.
    """
    lower, median, upper = log_odds(quantiles(draws, (0.025, 0.5, 0.975)))
    shift = np.where(np.abs(median) < -log_odds(np.zeros(1)) - 1, log_odds(estimate) - median, 0)
    return np.array([np.minimum(expit(lower + shift), estimate), np.maximum(expit(upper + shift), estimate)])
