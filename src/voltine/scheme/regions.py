"""Which regions each cell or site is in, where there may be several sets, such as counties and countries."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from voltine.inference.arrays import Array


@dataclass(frozen=True)
class RegionSet:
    """Regions that do not overlap. `region` has each place's number in `names`, or −1."""

    names: list[str]
    region: Array
    label: str = ""
    """What tells a region from one of the same name in an earlier set."""


@dataclass(frozen=True)
class Regions:
    """A *zone* is the places that are in just the same regions. Zones are in the order of the first set's regions."""

    names: list[str]
    zone: Array
    """Of each place."""
    region_of_zone: Array
    """On (zone, set): a number in `names`, or −1."""
    set_of_region: Array

    @classmethod
    def of(cls, sets: Sequence[RegionSet], n_places: int) -> Self:
        """
        >>> counties = RegionSet(["Fife", "Kent", "Wales"], np.array([0, 1, 2, -1]))
        >>> countries = RegionSet(["Scotland", "Wales"], np.array([0, -1, 1, 1]), label="country")
        >>> regions = Regions.of([counties, countries], 4)
        >>> regions.names[2:], regions.counts(np.arange(4)).tolist()
        (['Wales', 'Scotland', 'Wales (country)'], [1, 1, 1, 1, 2])
        """
        names: list[str] = []
        numbers, zone = [], np.zeros(n_places, np.int64)
        for one in sets or [RegionSet([], np.full(n_places, -1))]:
            numbers.append(np.where(one.region < 0, -1, one.region.astype(np.int64) + len(names)))
            names += [f"{name} ({one.label})" if name in names else name for name in one.names]
            _, example, zone = np.unique(
                zone * (len(names) + 1) + numbers[-1] + 1, return_index=True, return_inverse=True
            )
        set_of_region = np.repeat(np.arange(len(sets)), [len(one.names) for one in sets])
        return cls(names, zone.astype(np.int32), np.column_stack([one[example] for one in numbers]), set_of_region)

    @cached_property
    def first(self) -> RegionSet:
        """The first set."""
        return RegionSet(self.names[: (self.set_of_region == 0).sum()], self.region_of_zone[self.zone, 0])

    @cached_property
    def membership(self) -> Array:
        """Whether each zone is in each region."""
        return (self.region_of_zone[:, :, None] == np.arange(len(self.names))).any(axis=1)

    @property
    def covered(self) -> Array:
        """Whether each place is in any region."""
        return (self.membership.sum(axis=1) > 0)[self.zone]

    def counts(self, places: Array) -> Array:
        """How many of these places each region has."""
        return np.bincount(self.zone[places], minlength=len(self.region_of_zone)) @ self.membership
