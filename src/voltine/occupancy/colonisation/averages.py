"""Sum a fitted model's rates and occupancy over the visited cells of each region, at its mode and for its draws."""

from dataclasses import dataclass

import numpy as np

from voltine.inference.arrays import Array
from voltine.occupancy.colonisation.chain import DETECTION, OCCUPIED, condition_chains
from voltine.occupancy.colonisation.fit import Fitted
from voltine.occupancy.colonisation.likelihood import Conditioned
from voltine.occupancy.colonisation.yearly import N_SUMS, add_sums

N_DRAWS = 400


@dataclass(frozen=True, kw_only=True)
class RegionSums:
    """The sums of `yearly` on (region, sum, year), with the nation first."""

    at_mode: Array
    drawn: Array
    """The same, after an axis of draws."""


def region_sums(fitted: Fitted, random: np.random.Generator) -> RegionSums:
    """Condition every visited cell's chain again for each draw.

    Each draw also takes each cell's effect on detection from its posterior at the mode, and stretches it to its own τ.
    """
    model = fitted.model
    regions = model.area.regions
    draws = fitted.draws[:N_DRAWS]
    levels = [model.levels(theta) for theta in draws]
    stretch = model.tau(draws) / model.tau(fitted.smooth.mode)
    sums = np.zeros((1 + len(draws), len(regions.membership), N_SUMS, len(model.area.years)))
    for piece, design in fitted.likelihood.pieces:
        zone = regions.zone[piece.cells].astype(np.int64)
        found = Conditioned.of(model, piece, design, fitted.smooth.mode)
        add_sums(found.rates, found.occupied(), zone, sums[0])
        chosen = (random.random((len(draws), 1, len(zone))) > found.weights.cumsum(axis=0)[:-1]).sum(axis=1)
        effects = np.take_along_axis(found.nodes.effect, chosen, axis=0) * stretch[:, None]
        of_parts = model.sums(design, draws.astype(np.float32))
        posterior = np.empty((3, *piece.unseen.shape))
        loglik = np.empty(len(zone))
        for draw, own_levels in enumerate(levels):
            initial, rates = model.chances(design, own_levels, [part[draw] for part in of_parts])
            abundance = np.exp(own_levels[DETECTION][piece.year] + effects[draw, piece.cell])
            missed = piece.missed(-abundance * piece.missed_rate)
            condition_chains(initial, rates, missed, piece.unseen, posterior, loglik)
            add_sums(rates, posterior[OCCUPIED], zone, sums[1 + draw])
    members = np.column_stack([np.ones(len(regions.membership)), regions.membership])
    by_region = np.einsum("zr,dzst->drst", members, sums, optimize=True)
    return RegionSums(at_mode=by_region[0], drawn=by_region[1:])
