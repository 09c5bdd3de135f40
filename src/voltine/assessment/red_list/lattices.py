"""Find the coordinates that stand for coarse squares, though nothing says so, from the pattern that they make."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from voltine.assessment.red_list.ground import DEGREES, Ground, Plane, converted, middle_of
from voltine.assessment.red_list.records import METRES_PER_DEGREE
from voltine.covariates.geometry import metres_per_unit, parse_crs
from voltine.inference.arrays import Array

_STEP_METRES = 5000
_STEPS_DEGREES = (1 / 20, 1 / 12)
"""The squares of atlases, and of rounded coordinates, are multiples of these steps."""

_MULTIPLES = (20, 12, 10, 6, 5, 4, 3, 2)
_ATLAS_GRIDS = {"EPSG:27700": (-9, 49, 2, 61), "EPSG:29903": (-11, 51, -5, 56), "EPSG:3035": (-32, 27, 45, 82)}
"""The British, Irish and European grids, with the longitudes and latitudes between which they are used."""

_BINS = 50
"""A point's place within a step is told to one part in this many."""

_MOST_PEAKS = 4
_FEWEST_NODES = 6
_PEAK_FACTOR = 3
"""A peak has `_FEWEST_NODES` points more than this multiple of the count in the fullest bin that cannot be one."""

_LEAST_SPACING_METRES = 2500
_FEWEST_PAIRS = 8
_SHARE_OF_PAIRS = 0.3
_SPACING_ERROR = 0.02
_SAME_PLACE_METRES = 100
_MOST_WITNESSES = 3000
_PATCH = 500
"""Spacing is judged on about this many points from the middle, since a thinned sample would lose it."""


@dataclass(frozen=True)
class _Ruler:
    """Lines at equal steps along both axes of a CRS."""

    source: str | None
    crs: str | None
    step: float
    metres: float
    """The length of a step."""

    def read(self, points: Array) -> tuple[Array, Array]:
        """Return the column and row of each point's nearest crossing, and the bin of its place beside that."""
        if self.source and self.crs:
            points = converted(points, self.source, self.crs)
        ticks = np.rint(np.nan_to_num(points, posinf=0, neginf=0) / self.step * _BINS).astype(np.int64)
        node, within = np.divmod(ticks, _BINS)
        return node, within[:, 0] * _BINS + within[:, 1]


@dataclass(frozen=True)
class _Lattice:
    """The places within a ruler's steps at which far more points sit than chance would put there."""

    ruler: _Ruler
    peaks: Array
    side: float

    @classmethod
    def found(cls, witnesses: Array, ruler: _Ruler) -> Self | None:
        node, place = ruler.read(witnesses)
        spot = (node[:, 0] * 2**20 + node[:, 1]) * _BINS**2 + place
        _, distinct = np.unique(spot, return_index=True)  # a colony counts once
        node = node[distinct]
        place = place[distinct]
        counts = np.bincount(place, minlength=_BINS**2)
        usual_count = np.sort(counts)[-_MOST_PEAKS - 1]
        peaks = np.flatnonzero(counts >= _FEWEST_NODES + _PEAK_FACTOR * usual_count)
        if not len(peaks):
            return None
        return cls(ruler, peaks, ruler.metres * _stride(node[np.isin(place, peaks)]))

    def sides(self, points: Array) -> Array:
        _, place = self.ruler.read(points)
        return np.isin(place, self.peaks) * self.side


@dataclass(frozen=True)
class _EvenSpacing:
    """Points that are all far apart, and very often by one distance, as they are on a grid in any CRS."""

    plane: Plane
    places: KDTree
    side: float

    @classmethod
    def found(cls, witnesses: Array, ground: Ground) -> Self | None:
        from_middle = np.abs(witnesses - np.median(witnesses, axis=0)).max(axis=1)
        patch = witnesses[from_middle <= np.quantile(from_middle, min(_PATCH / len(witnesses), 1))]
        plane = ground.plane_for(patch)
        metres = plane.metres(patch)
        distances, neighbours = KDTree(metres).query(metres, k=2)
        _, one_of_each_pair = np.unique(np.sort(neighbours, axis=1) @ (len(patch), 1), return_index=True)
        gaps = distances[one_of_each_pair, 1]
        side = float(np.quantile(gaps, 0.1, method="lower"))
        n_alike = (np.abs(gaps - side) <= _SPACING_ERROR * side).sum()
        if side < _LEAST_SPACING_METRES or n_alike < max(_FEWEST_PAIRS, _SHARE_OF_PAIRS * len(gaps)):
            return None
        return cls(plane, KDTree(_finite(plane.metres(witnesses))), side)

    def sides(self, points: Array) -> Array:
        distance, _ = self.places.query(_finite(self.plane.metres(points)), distance_upper_bound=_SAME_PLACE_METRES)
        return np.isfinite(distance) * self.side


@dataclass(frozen=True)
class CoarseSquares:
    """The patterns by which some points show that they stand for squares."""

    patterns: list[_Lattice | _EvenSpacing]

    @classmethod
    def among(cls, points: Array, ground: Ground) -> Self:
        """Look for a lattice in the usual systems of coordinates, and failing that for even spacing in any."""
        witnesses = _distinct(points)
        if len(witnesses) < _FEWEST_NODES:
            return cls([])
        sample = witnesses[:: 1 + len(witnesses) // _MOST_WITNESSES]
        lattices = [_Lattice.found(sample, ruler) for ruler in _rulers(sample, ground)]
        found = lattices if any(lattices) else [_EvenSpacing.found(witnesses, ground)]
        return cls([pattern for pattern in found if pattern])

    def sides(self, points: Array) -> Array:
        """Return the side in metres of the square that each point stands for, or 0 if it fits no pattern."""
        sides = np.zeros(len(points))
        for pattern in self.patterns:
            sides = np.maximum(sides, pattern.sides(points))
        return sides


def whole_degree_sides(points: Array, ground: Ground) -> Array:
    """Give a degree's side to the few points on whole degrees among finer ones, as a country's centre often is."""
    if ground.crs is None:
        return np.zeros(len(points))
    place, distinct = pd.factorize(points[:, 0] + 1j * points[:, 1])
    degrees = converted(np.column_stack([distinct.real, distinct.imag]), ground.crs, DEGREES)
    is_whole = (np.abs(degrees - np.rint(degrees)) < 5e-5).all(axis=1)
    if 2 * is_whole.sum() >= len(is_whole):
        return np.zeros(len(points))
    return is_whole[place] * float(METRES_PER_DEGREE)


def _distinct(points: Array) -> Array:
    """Return the distinct points, in an order that does not depend on that of the records."""
    distinct = np.sort(pd.unique(points[:, 0] + 1j * points[:, 1]))
    return np.column_stack([distinct.real, distinct.imag])


def _finite(metres: Array) -> Array:
    return np.nan_to_num(metres, posinf=0, neginf=0)


def _rulers(points: Array, ground: Ground) -> Iterator[_Ruler]:
    """Yield degrees, the points' own systems, their UTM zone, and the atlases' grids that are used where they are."""
    if ground.crs is None:
        yield _Ruler(None, None, _STEP_METRES, _STEP_METRES)
        return
    own_datum = [crs for crs in (ground.written_crs,) if crs and parse_crs(crs).is_geographic]
    for crs in dict.fromkeys([DEGREES, *own_datum]):
        for step in _STEPS_DEGREES:
            yield _Ruler(ground.crs, crs, step, step * METRES_PER_DEGREE)
    longitude, latitude = middle_of(converted(points, ground.crs, DEGREES))
    systems = [crs for crs in (ground.crs, ground.written_crs) if crs and parse_crs(crs).is_projected]
    systems.append(f"EPSG:{32601 + int((longitude + 180) // 6) % 60}")  # the southern zones have the same lines
    for crs, (west, south, east, north) in _ATLAS_GRIDS.items():
        if west < longitude < east and south < latitude < north:
            systems.append(crs)
    for crs in dict.fromkeys(systems):
        yield _Ruler(ground.crs, crs, _STEP_METRES / metres_per_unit(crs), _STEP_METRES)


def _stride(nodes: Array) -> int:
    """Return the largest number of steps that parts nearly all of some crossings from each other."""
    for multiple in _MULTIPLES:
        column, row = (nodes % multiple).T
        if np.bincount(column * multiple + row).max() >= 0.9 * len(nodes):
            return multiple
    return 1
