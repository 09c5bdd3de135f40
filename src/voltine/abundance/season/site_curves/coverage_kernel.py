"""The kernel that finds how much of its own flight curve each site saw."""

import numpy as np

from voltine.abundance.season.site_curves.broods import empty_broods, fill_densities, predict
from voltine.abundance.season.site_curves.tiles import LANES
from voltine.inference.arrays import B1, F2, F3, I1, Array
from voltine.inference.compiled import kernel

_LEAST_WHOLE = 1e-200


@kernel
def covered_shares(
    theta: F2, slot: I1, parameter: I1, columns: F3, exposure: F3, is_covered: B1, n_broods: int, middle: float
) -> Array:
    """Return Σ exposure × curve over the sum of the curve's covered weeks, on (problem, tile, lane).

    `columns` is on (tile, term, lane) and `exposure` on (tile, week, lane).
    """
    n_tiles, n_weeks, _ = exposure.shape
    shares = np.full((len(theta), n_tiles, LANES), np.nan)
    broods = empty_broods(n_broods, n_weeks)
    seen = np.empty(LANES)
    whole = np.empty(LANES)
    for tile in range(n_tiles):
        for problem in range(len(theta)):
            if not predict(broods, theta[problem], slot, parameter, columns[tile]):
                continue
            fill_densities(broods, middle)
            seen.fill(0.0)
            whole.fill(0.0)
            for b in range(n_broods):
                for week in range(n_weeks):
                    counted = 1.0 if is_covered[week] else 0.0
                    for lane in range(LANES):
                        density = broods.density[b, week, lane]
                        seen[lane] += density * exposure[tile, week, lane]
                        whole[lane] += density * counted
            for lane in range(LANES):
                shares[problem, tile, lane] = seen[lane] / whole[lane] if whole[lane] > _LEAST_WHOLE else np.nan
    return shares
