"""One species' index for the whole area, from those of its regions."""

from dataclasses import dataclass

import numpy as np

from voltine.abundance.collation.weighted import combined
from voltine.inference.arrays import Array

_MEAN = 100


@dataclass(frozen=True, kw_only=True)
class GivenSeries:
    """One species' index in one region, with its years in order."""

    years: Array
    rows: Array
    """The index and then its replicates, on (row, year). The replicates are NaN if it has no errors."""


def combine_regions(regions: list[GivenSeries], weights: Array) -> GivenSeries:
    """Add up the regions' indices as parts of one population.

    Each region's index is scaled so that its mean is its weight. A region's missing years take the other regions'
    changes, so one that joins or leaves causes no jump.

    Args:
        regions: The series of the regions, each of which is above zero in some year.
        weights: Each one's share of the population in an average year, in any unit.

    Returns:
        The sum in the years that the regions link, with a mean of 100. It has replicates only if every region has.
    """
    years = np.unique(np.concatenate([region.years for region in regions]))
    has_errors = not any(np.isnan(region.rows).any() for region in regions)
    n_rows = len(regions[0].rows)
    n_used = n_rows if has_errors else 1
    shares = np.full((n_used, len(regions), len(years)), np.nan)
    for number, (region, weight) in enumerate(zip(regions, weights, strict=True)):
        shares[:, number, np.searchsorted(years, region.years)] = weight * region.rows[:n_used] / region.rows[0].mean()

    sums = np.exp(combined(shares)[0])
    is_linked = ~np.isnan(sums[0])
    rows = np.full((n_rows, is_linked.sum()), np.nan)
    rows[:n_used] = _MEAN * sums[:, is_linked] / sums[:, is_linked].mean(axis=1, keepdims=True)
    return GivenSeries(years=years[is_linked], rows=rows)
