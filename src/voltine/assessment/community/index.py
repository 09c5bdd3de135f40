"""The mean of the species' temperatures in each region and year, weighted by their indices (Devictor et al. 2008).

The indices already compare each site with itself. So that a species which gains or loses its index does not move the
mean either, each year is compared with the region's fullest year on just the species that both have.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from voltine.inference.arrays import Array

FEWEST_SPECIES = 2

LEAST_SHARE = 0.5
"""A year's species must make up this share of the community in the fullest year."""


@dataclass(frozen=True, kw_only=True)
class Member:
    """One species of the community."""

    temperature: float
    amounts: Array
    """Its numbers or its occupancy on (region, year), on a scale that all species share, or NaN."""
    replicates: Callable[[], Array]
    """Gives replicates of those on (replicate, region, year). Only one species' need be in memory."""


@dataclass(frozen=True, kw_only=True)
class CommunityIndex:
    """Arrays on (region, year). The index is NaN where too little of the community has an index."""

    index: Array
    replicates: Array
    """These have the replicate as a first axis."""
    n_species: Array
    """The species that have an index in the year, and have ever been found in the region."""
    share: Array
    """The share of the fullest year's community that the year's species make up."""


def community_index(members: Sequence[Member], n_replicates: int) -> CommunityIndex:
    """Average the temperatures of one or more species. A replicate that a species lacks takes its estimate."""
    n_known = np.sum([np.isfinite(one.amounts) for one in members], axis=0)
    n_regions, n_years = n_known.shape
    fullest = n_years - 1 - n_known[:, ::-1].argmax(axis=1)
    shape = (1 + n_replicates, n_regions, n_years)
    in_year = _WeightedMean.empty(shape)
    in_fullest = _WeightedMean.empty(shape)
    whole = _WeightedMean.empty((*shape[:2], 1))
    n_species = np.zeros(n_known.shape, int)
    for member in members:
        amounts = np.broadcast_to(member.amounts, shape).copy()
        drawn = member.replicates()[:n_replicates]
        amounts[1 : 1 + len(drawn)] = np.where(np.isfinite(drawn), drawn, member.amounts)
        at_fullest = amounts[:, np.arange(n_regions), fullest, None]
        is_shared = np.isfinite(amounts[0] + at_fullest[0])
        in_year.add(member.temperature, np.where(is_shared, amounts, 0))
        in_fullest.add(member.temperature, np.where(is_shared, at_fullest, 0))
        whole.add(member.temperature, np.where(np.isfinite(at_fullest[0]), at_fullest, 0))
        n_species += is_shared & np.any(member.amounts > 0, axis=1, keepdims=True)
    share = in_fullest.weight[0] / np.maximum(whole.weight[0], 1e-300)
    values = whole.mean() + in_year.mean() - in_fullest.mean()
    values[:, (n_species < FEWEST_SPECIES) | (share < LEAST_SHARE)] = np.nan
    return CommunityIndex(index=values[0], replicates=values[1:], n_species=n_species, share=share)


@dataclass
class _WeightedMean:
    total: Array
    weight: Array

    @classmethod
    def empty(cls, shape: tuple[int, ...]) -> "_WeightedMean":
        return cls(np.zeros(shape), np.zeros(shape))

    def add(self, value: float, weight: Array) -> None:
        self.total += value * weight
        self.weight += weight

    def mean(self) -> Array:
        return self.total / np.where(self.weight > 0, self.weight, np.nan)
