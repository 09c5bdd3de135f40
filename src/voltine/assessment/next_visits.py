"""Where one more visit would teach the most.

A square earns up to a point for each of three reasons: nobody has been for years, it has habitat that is seldom
visited, or the occupancy maps expect species there that have never been found. The points are a guide for recorders.
They are not the gain in any model's precision.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from voltine.inference.arrays import Array

_LONGEST_WAIT = 10
_SHORTEST_WAIT = 2
"""A square is long unvisited after a third of the scheme's years, within these limits."""

_LEAST_SHORTFALL = 1 / 3
"""A habitat is under-sampled if its share of the visited cells is this much below its share of the land."""

_LEAST_HABITAT = 0.25
"""A square, or a visited cell, has the under-sampled habitats if they cover this share of it."""

_FEWEST_VISITED = 20
"""Fewer visited cells than this cannot show which habitats are passed over."""

LIKELY = 0.5
"""A species is likely in a square if its occupancy is this high in one of the cells."""

_MANY_SPECIES = 5
"""This many likely species earn the whole point."""


@dataclass(frozen=True, kw_only=True)
class Coverage:
    """Where people have looked, in the cells that a recorder may be sent to."""

    square: Array
    """The number of each cell's square. Every square has a cell."""
    cell_year: Array
    """The last year in which each cell was visited, or 0."""
    square_year: Array
    """The last year with any record or visit in each square, or 0."""
    position: Array
    """Each square's place, on (square, axis), in units of its side."""
    first_year: int
    last_year: int
    """The last year that was really surveyed. A few later records do not make every other square long unvisited."""
    land_share: Array
    """The share of each square that is in the study area."""

    @property
    def wait(self) -> int:
        """The number of years after which a square is long unvisited."""
        return int(np.clip(np.ceil((self.last_year - self.first_year + 1) / 3), _SHORTEST_WAIT, _LONGEST_WAIT))


@dataclass(frozen=True, kw_only=True)
class SpeciesChance:
    """A species' latest map, and where it is known already."""

    name: str
    psi: Array
    """Its occupancy in each cell, which is 0 where that is undetermined."""
    is_found: Array
    """Whether each square has ever had it."""


@dataclass(frozen=True, kw_only=True)
class NextVisits:
    """What a visit to each square would teach."""

    points: Array
    is_long_unvisited: Array
    habitat: list[str]
    """The under-sampled habitat of which each square has most, or "" if that is no reason to go."""
    under_sampled: dict[str, float]
    """Each under-sampled habitat's share of the visited cells, over its share of the land."""
    likely_species: list[list[str]]
    """The species that each square is likely to have and has never had, from the likeliest."""
    best_cell: Array
    """The cell of each square that has most of those habitats and species."""


def next_visits(coverage: Coverage, cover: Mapping[str, Array], chances: Iterable[SpeciesChance]) -> NextVisits:
    """Weigh the reasons to visit each square.

    Args:
        coverage: Where people have looked.
        cover: Each habitat's share of each cell.
        chances: The maps of the species that may be named, which are taken one at a time.

    Returns:
        Each square's reasons and points. One that is less than half land has fewer points in proportion.
    """
    years_since = coverage.last_year - coverage.square_year
    is_long_unvisited = years_since >= coverage.wait
    for_years = is_long_unvisited * np.minimum(years_since / (2 * coverage.wait), 1)
    distance, _ = KDTree(coverage.position[~is_long_unvisited]).query(coverage.position)
    for_years *= distance / (distance + 1)  # a recent visit next door has told half of what this one would
    habitats = _Habitats(coverage, cover)
    likely_species, expected_in_cell = _likely_species(coverage, chances)
    for_species = np.minimum(np.array([len(names) for names in likely_species]) / _MANY_SPECIES, 1)
    return NextVisits(
        points=(for_years + habitats.points + for_species) * np.minimum(2 * coverage.land_share, 1),
        is_long_unvisited=is_long_unvisited,
        habitat=habitats.commonest,
        under_sampled=habitats.sampled,
        likely_species=likely_species,
        best_cell=_best_cells(coverage.square, habitats.worth + expected_in_cell / _MANY_SPECIES),
    )


class _Habitats:
    """The habitats that recent visits have passed over, and the squares in which to make that good."""

    def __init__(self, coverage: Coverage, cover: Mapping[str, Array]) -> None:
        square = coverage.square
        is_recent = coverage.cell_year > coverage.last_year - coverage.wait
        self.sampled: dict[str, float] = {}
        for name, share in cover.items() if is_recent.sum() >= _FEWEST_VISITED else ():
            if share[is_recent].mean() < (1 - _LEAST_SHORTFALL) * share.mean():
                self.sampled[name] = float(share[is_recent].mean() / share.mean())
        covered = sum((cover[name] for name in self.sampled), np.zeros(len(square)))
        self.worth = sum((cover[name] * (1 - share) for name, share in self.sampled.items()), np.zeros(len(square)))

        n_cells = np.bincount(square)
        in_square = np.bincount(square, covered) / n_cells
        was_sampled = np.bincount(square, is_recent & (covered >= _LEAST_HABITAT)) > 0
        is_reason = (in_square >= _LEAST_HABITAT) & ~was_sampled
        self.points = is_reason * np.minimum(np.bincount(square, self.worth) / n_cells, 1)
        names = np.array(["", *self.sampled], object)
        areas = [np.zeros(len(n_cells)), *(np.bincount(square, cover[name]) for name in self.sampled)]
        self.commonest: list[str] = names[np.argmax(areas, axis=0) * is_reason].tolist()


def _likely_species(coverage: Coverage, chances: Iterable[SpeciesChance]) -> tuple[list[list[str]], Array]:
    """List each square's likely species that it has never had, and sum their occupancy in each cell."""
    found: list[list[tuple[float, str]]] = [[] for _ in coverage.square_year]
    expected = np.zeros(len(coverage.square))
    for species in chances:
        highest = np.zeros(len(found), species.psi.dtype)
        np.maximum.at(highest, coverage.square, species.psi)
        is_likely = (highest >= LIKELY) & ~species.is_found
        expected += species.psi * is_likely[coverage.square]
        for square in np.flatnonzero(is_likely).tolist():
            found[square].append((-highest[square], species.name))
    return [[name for _, name in sorted(pairs)] for pairs in found], expected


def _best_cells(square: Array, worth: Array) -> Array:
    """Return the cell of most worth in each square, or −1 where no cell has any."""
    order = np.lexsort((-worth, square))
    best = order[np.searchsorted(square[order], np.arange(square.max() + 1))]
    return np.where(worth[best] > 0, best, -1)
