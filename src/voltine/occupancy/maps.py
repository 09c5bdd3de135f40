"""What either occupancy model maps for a year, and the richness that follows from many species' maps."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from voltine.inference.arrays import Array
from voltine.inference.map_values import ChangeMaps


@dataclass(frozen=True, kw_only=True)
class OccupancyMaps:
    """Each cell's probability of occupancy in one year, its standard error, and whether the data say little of it."""

    psi: Array
    psi_se: Array
    undetermined: Array


@dataclass(frozen=True, kw_only=True)
class OccupancyChangeMaps(ChangeMaps):
    """The change in occupancy, which is undetermined wherever the occupancy of its first or its last year is."""

    change_undetermined: Array


def expected_richness(psi_of_species: Iterable[Array], shape: tuple[int, ...]) -> Array:
    """Return the expected number of species in each cell, Σ ψ, taking the species' maps one at a time."""
    richness = np.zeros(shape, np.float32)
    for psi in psi_of_species:
        richness += psi
    return richness
