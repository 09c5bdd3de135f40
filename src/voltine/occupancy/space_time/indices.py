"""The share of an index's cells that is occupied in each year, and draws of it.

`occupied` gives the exact mean and covariance of the number occupied, given the coefficients. The coefficients move
that mean along its exact gradient, on the probit scale. Putting each normal draw through the model instead would cost
a hundred times as much, and would inflate the index of a scarce species, whose posterior is skewed away from occupancy
wherever it was looked for and not found.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr, ndtri

from voltine.inference.arrays import Array
from voltine.inference.estimate import square_root
from voltine.inference.smooths.bordered import BorderedFit
from voltine.occupancy.space_time.fit import FEWEST_DRAWS, Fitted
from voltine.occupancy.space_time.occupied import IndexMasks, Occupied, count_occupied


@dataclass(frozen=True)
class Indices:
    """`index` and `se` on (index, year), with the national index first, and `replicates` on (draw, index, year)."""

    index: Array
    se: Array
    replicates: Array


def indices(fitted: Fitted, masks: IndexMasks, randoms: list[np.random.Generator], replicates: int) -> Indices:
    """Return the national index and each region's.

    Args:
        fitted: The species' fit.
        masks: The cells that each index averages.
        randoms: A generator for each index.
        replicates: How many draws to keep.

    Returns:
        The indices, which are NaN where they have no cells.
    """
    area = fitted.model.area
    mode = fitted.smooth.mode
    index = np.full((len(randoms), len(area.years)), np.nan)
    draws = np.full((len(fitted.draws), *index.shape), np.nan)
    for number, occupied in count_occupied(fitted.likelihood, fitted.whole.mode, masks).items():
        gradient = fitted.model.own_gradients(mode, occupied.gradient)
        if isinstance(fitted.whole, BorderedFit):
            level_gradient = occupied.level_gradient.toarray()
            gradient += fitted.whole.through_dense(level_gradient)
            by_levels = fitted.whole.own_covariance(level_gradient)
            occupied = replace(occupied, covariance=occupied.covariance + by_levels)
        drawn = _drawn_numbers(occupied, (fitted.draws - mode) @ gradient.T, randoms[number])
        n_cells = np.where(occupied.cells > 0, occupied.cells, np.nan)
        index[number] = occupied.expected / n_cells
        draws[:, number] = drawn / n_cells
    if masks.geometric:
        first_set = 1 + np.arange(len(area.region_names))
        regions = first_set[np.isfinite(index[first_set]).all(axis=1)]
        index[0] = np.exp(np.log(index[regions]).mean(axis=0))
        # A draw with no occupied cell would zero the mean, so it counts as a tenth of the estimate at least.
        draws[:, 0] = np.exp(np.log(np.maximum(draws[:, regions], index[regions] / 10)).mean(axis=1))
    se = draws[:FEWEST_DRAWS].std(axis=0, ddof=1)
    return Indices(index, se, draws[:replicates].astype(np.float32))


def _drawn_numbers(occupied: Occupied, by_draw: Array, random: np.random.Generator) -> Array:
    """Return draws of the number of occupied cells, on (draw, year).

    `by_draw` is how far each draw of the coefficients moves the expected number. It moves the *hidden* share, which is
    the share of the cells without a detection that are occupied.
    """
    unseen = occupied.cells - occupied.seen
    hidden = ((occupied.expected - occupied.seen) / np.maximum(unseen, 1)).clip(1e-12, 1 - 1e-12)
    probit = ndtri(hidden)
    density = np.exp(-0.5 * probit**2) / np.sqrt(2 * np.pi)
    drawn = ndtr(probit + by_draw / (density * np.maximum(unseen, 1)))
    drawn = np.where(occupied.seen > 0, drawn, np.minimum(drawn, hidden * _most_growth(occupied, by_draw)))
    noise = random.standard_normal(drawn.shape) @ square_root(occupied.covariance)
    number = unseen * drawn + noise * np.sqrt(drawn * (1 - drawn) / (hidden * (1 - hidden)))
    return occupied.seen + np.rint(number).clip(0, unseen)


def _most_growth(occupied: Occupied, by_draw: Array) -> Array:
    """Return the largest factor by which each draw may raise occupancy in a year without a detection.

    The curvature at a mode near zero knows nothing of the detections that a higher occupancy would have given. A draw z
    deviations up may cost z²/2 in the likelihood of none, and as much again, as detection is uncertain too.
    """
    z = np.maximum(by_draw, 0) / (by_draw[:FEWEST_DRAWS].std(axis=0) + 1e-300)
    expected = np.maximum(occupied.overlooked, 1e-30)
    return 1 + 2 * z / np.sqrt(expected) + z**2 / expected
