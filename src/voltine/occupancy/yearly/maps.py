"""Maps of occupancy, and of its change, from the yearly model's coefficients."""

import numpy as np

from voltine.covariates.landscape import Landscape
from voltine.inference.arrays import Array
from voltine.inference.estimate import Z95
from voltine.occupancy.index import predict
from voltine.occupancy.maps import OccupancyChangeMaps, OccupancyMaps
from voltine.occupancy.yearly.result import YearCoefficients


def map_year(fit: YearCoefficients, landscape: Landscape, inside: Array | None) -> OccupancyMaps:
    """Map one year's occupancy.

    Args:
        fit: The year's estimate of logit ψ.
        landscape: The year's covariates.
        inside: Whether each cell is in the species' range, if it has one. The other cells are certainly unoccupied.

    Returns:
        The maps, in single precision.
    """
    psi, psi_se, undetermined = predict(landscape.single(fit.formula), fit.coefficients, fit.covariance)
    if inside is None:
        return OccupancyMaps(psi=psi, psi_se=psi_se, undetermined=undetermined)
    return OccupancyMaps(psi=psi * inside, psi_se=psi_se * inside, undetermined=undetermined & inside)


def map_change(first: OccupancyMaps, last: OccupancyMaps) -> OccupancyChangeMaps:
    """Map the change in occupancy between two years.

        ψ_last − ψ_first ± 1.96 √(se_first² + se_last²)

    The two years are taken as independent, which overstates the limits of a fit that pools them.

    Args:
        first: The maps of the period's first year.
        last: The maps of its last year.

    Returns:
        The change and its limits, between −1 and 1. A cell whose error is unknown has no change.
    """
    reach = Z95 * np.hypot(first.psi_se, last.psi_se)
    change = np.where(np.isfinite(reach), last.psi - first.psi, np.nan)
    return OccupancyChangeMaps(
        change=change,
        change_lower=(change - reach).clip(-1, 1),
        change_upper=(change + reach).clip(-1, 1),
        change_undetermined=first.undetermined | last.undetermined,
    )
