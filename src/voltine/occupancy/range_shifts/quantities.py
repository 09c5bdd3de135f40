"""The quantities that say where a range lies, and how each responds to a small change in the map."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.special import expit, logit

from voltine.inference.arrays import Array
from voltine.occupancy.range_shifts.land import Land

_FILLED = 0.5
"""A range reaches the end of the land if it is this common there, as a share of its mean occupancy."""


@dataclass(frozen=True, kw_only=True)
class Quantity(ABC):
    """A measure of a range's position. Its methods take maps `psi` on (year, cell), of chances or of presences."""

    name: str
    unit: str = "km"
    rising: str
    falling: str
    """These are the verdicts on a clear rise and on a clear fall."""

    @abstractmethod
    def position(self, land: Land, psi: Array) -> Array:
        """Return the quantity in each year."""

    @abstractmethod
    def influence(self, land: Land, psi: Array) -> Array:
        """Return the weights on (year, cell) whose product with a change in the maps is an *error* for `moved`."""

    @abstractmethod
    def moved(self, land: Land, psi: Array, errors: Array) -> Array:
        """Return the quantity under errors in the maps, which are on (draw, year) as it is."""

    def is_defined(self, land: Land, psi: Array) -> bool:
        """Return whether the quantity has a value in every year."""
        return True

    def note(self, land: Land, psi: Array) -> str:
        """Return what a reader must know of the quantity in these years, if anything."""
        return ""


@dataclass(frozen=True, kw_only=True)
class Mean(Quantity):
    """The mean of one of the land's values, with each cell weighted by its occupancy."""

    of: Literal["east", "north", "elevation"]

    def position(self, land: Land, psi: Array) -> Array:
        values = getattr(land, self.of)
        return psi @ np.nan_to_num(values) / (psi @ np.isfinite(values))

    def influence(self, land: Land, psi: Array) -> Array:
        values = getattr(land, self.of)
        departures = np.nan_to_num(values - self.position(land, psi)[:, None])
        return departures / (psi @ np.isfinite(values))[:, None]

    def moved(self, land: Land, psi: Array, errors: Array) -> Array:
        values = getattr(land, self.of)
        return (self.position(land, psi) + errors).clip(np.nanmin(values), np.nanmax(values))

    def is_defined(self, land: Land, psi: Array) -> bool:
        return bool((psi @ np.isfinite(getattr(land, self.of)) > 0).all())


@dataclass(frozen=True, kw_only=True)
class Margin(Quantity):
    """The northing that has a `share` of the summed occupancy to its south.

    Its error is in the logit of the share that lies south of a fixed line, and is read back through the map, as in
    Woodruff (1952). So a margin near a gap in the range gets limits that reach across the gap.
    """

    share: float

    def position(self, land: Land, psi: Array) -> Array:
        return self.moved(land, psi, np.zeros((1, len(psi))))[0]

    def influence(self, land: Land, psi: Array) -> Array:
        southern_edge = land.north - land.side / 2
        part_to_south = ((self.position(land, psi)[:, None] - southern_edge) / land.side).clip(0, 1)
        return (part_to_south - self.share) / (self.share * (1 - self.share) * psi.sum(axis=1)[:, None])

    def moved(self, land: Land, psi: Array, errors: Array) -> Array:
        shares = expit(logit(self.share) - errors)
        by_year = [_northings(land, one_map, wanted) for one_map, wanted in zip(psi, shares.T, strict=True)]
        return np.column_stack(by_year)

    def note(self, land: Land, psi: Array) -> str:
        end_of_land = self.position(land, np.ones((1, len(land.north))))[0]
        is_outermost = land.north >= end_of_land if self.share > 0.5 else land.north <= end_of_land
        if is_outermost.any() and (psi[:, is_outermost].mean(axis=1) > _FILLED * psi.mean(axis=1)).all():
            return "the species hardly thins out at this end of the measured land, so this is no clear edge"
        return ""


def _northings(land: Land, psi: Array, shares: Array) -> Array:
    """Return the northings with these shares of one map to their south. A cell's occupancy is spread over its side."""
    in_row = np.bincount(land.rows.of_cell, psi)
    up_to_row = np.append(0, np.cumsum(in_row))
    at_edges = np.column_stack([up_to_row[:-1], up_to_row[1:]]) / up_to_row[-1]
    return np.interp(shares, at_edges.ravel(), land.rows.edges.ravel())


CENTROID_EAST = Mean(name="centroid_east", of="east", rising="east", falling="west")
CENTROID_NORTH = Mean(name="centroid_north", of="north", rising="north", falling="south")
NORTH_MARGIN = Margin(name="north_margin", share=0.95, rising="north", falling="south")
SOUTH_MARGIN = Margin(name="south_margin", share=0.05, rising="north", falling="south")
ELEVATION = Mean(name="elevation", of="elevation", unit="m", rising="uphill", falling="downhill")


def quantities_of(land: Land) -> list[Quantity]:
    """List the quantities that can be measured on some land."""
    in_the_plane: list[Quantity] = [CENTROID_EAST, CENTROID_NORTH, NORTH_MARGIN, SOUTH_MARGIN]
    return in_the_plane if land.elevation is None else [*in_the_plane, ELEVATION]
