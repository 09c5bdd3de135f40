"""Whether the size of a range is that of the species, or only that of the area that was studied."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
import shapely

from voltine.assessment.red_list.areas import MappedRecords
from voltine.assessment.red_list.evidence import AREA_THRESHOLDS
from voltine.assessment.red_list.ground import Ground, Plane
from voltine.assessment.red_list.records import SQUARE_KM2, SQUARE_METRES
from voltine.assessment.red_list.shapes import Squares, hull_corners
from voltine.covariates.grid import Grid
from voltine.inference.arrays import Array

_FILLED = 0.5
"""A range fills an area if it takes this share. The hull of a dozen records that fall anywhere in it takes as much."""

_SMALL_KM2 = max(AREA_THRESHOLDS["B1"])
"""Every species of a smaller area would meet a threshold."""

_SAMPLE = 4000
_COMPASS = np.array([[1, 0], [0, 1], [-1, 0], [0, -1]])


@dataclass(frozen=True)
class StudyMap:
    """A study area that a map defines."""

    places: Array
    """Points that are spread evenly over it."""
    holds: Callable[[Array], Array]
    """Says whether each of some points is in it."""

    @classmethod
    def of_grid(cls, grid: Grid) -> Self:
        """Take the cells of a grid."""
        centres = np.column_stack(grid.centres())
        evenly = np.arange(_SAMPLE) * (np.sqrt(5) - 1) / 2 % 1  # an equal stride could follow one column of the grid
        places = centres if len(centres) <= _SAMPLE else centres[(evenly * len(centres)).astype(int)]
        return cls(places, lambda points: np.isin(grid.places(*points.T), grid.cells))

    @classmethod
    def of_shape(cls, shape: shapely.Geometry) -> Self:
        """Take a polygon, or several."""
        step = np.sqrt(shape.area / _SAMPLE)
        places = []
        for part in shapely.get_parts(shape):
            west, south, east, north = part.bounds
            x, y = np.meshgrid(np.arange(west + step / 2, east, step), np.arange(south + step / 2, north, step))
            places.append(np.column_stack([x.ravel(), y.ravel()])[shapely.contains_xy(part, x, y).ravel()])
        return cls(np.vstack(places), lambda points: shapely.intersects_xy(shape, points))

    def is_filled_by(self, mapped: MappedRecords) -> bool:
        """Return whether a species' hull, less its outliers and with the breadth of its squares, covers half of it."""
        corners = hull_corners(mapped.metres[mapped.squares.in_core])
        outline = shapely.multipoints(corners).convex_hull.buffer(SQUARE_METRES / 2)
        return bool(shapely.contains_xy(outline, mapped.plane.metres(self.places)).mean() >= _FILLED)

    def extent(self, ground: Ground) -> float:
        """Return the area of its own hull, in km²."""
        plane = ground.plane_for(self.places)
        return plane.hull_area(plane.metres(self.places))

    def is_reached_by(self, mapped: MappedRecords) -> bool:
        """Return whether a corner of a species' hull is within a square's side of its edge."""
        beside = hull_corners(mapped.metres)[:, None] + SQUARE_METRES * _COMPASS
        return not self.holds(mapped.plane.points(beside.reshape(-1, 2))).all()


@dataclass(frozen=True)
class Spread:
    """How far some records spread, less their outliers, in km²."""

    extent: float
    """The area of their hull, or of their squares if that is more."""
    occupied: float

    @classmethod
    def of(cls, plane: Plane, metres: Array, squares: Squares) -> Self:
        """Measure some places on a map, given their squares."""
        occupied = int((~squares.is_outlying).sum()) * SQUARE_KM2
        return cls(max(plane.hull_area(metres[squares.in_core]), occupied), occupied)


@dataclass(frozen=True)
class Recording:
    """Where people looked, as the records of several species show."""

    places: Array
    """The centres of the squares in which they looked, in the records' coordinates."""
    spread: Spread
    n_points: int
    """The number of records, and of places where nothing was found."""

    @classmethod
    def of(cls, points: Array, ground: Ground) -> Self:
        """Gather at least one point at which somebody looked."""
        plane = ground.plane_for(points)
        metres = plane.metres(points)
        squares = Squares.of(metres)
        return cls(plane.points(squares.centres), Spread.of(plane, metres, squares), len(points))

    def joined(self, points: Array, ground: Ground) -> Self:
        """Return the same with some more records."""
        return replace(self.of(np.vstack([self.places, points]), ground), n_points=self.n_points + len(points))


@dataclass(frozen=True)
class StudyLimit:
    """What the study area means for one species' thresholds."""

    voided: tuple[str, ...] = ()
    """The criteria under which it meets none."""
    why_voided: str = ""
    cautions: list[str] = field(default_factory=list)
    """What to say beside a threshold that is met."""


def limit_of_map(
    mapped: MappedRecords, own: Spread, study: StudyMap, ground: Ground, *, may_name_edge: bool
) -> StudyLimit:
    """Judge a range against a map of the study area.

    A species may be spread all over a large country and yet occupy little of it, so there B2 keeps its thresholds.
    """
    extent = study.extent(ground)
    if study.is_filled_by(mapped):
        voided = ("B1", "B2") if extent < _SMALL_KM2 else ("B1",)
        return StudyLimit(voided, "the range fills the study area, so that is the limit and no threshold is met")
    cautions = _if_small(extent)
    if may_name_edge and own.extent < _SMALL_KM2 and study.is_reached_by(mapped):
        cautions.append("the range reaches the edge of the study area, and may go on unless that is coast")
    return StudyLimit(cautions=cautions)


def limit_of_recording(own: Spread, of_all: Spread, *, is_study_area: bool) -> StudyLimit:
    """Judge a range against the spread of all the recording.

    Args:
        own: The spread of the species' records.
        of_all: The spread of the places where people looked.
        is_study_area: Whether that spread stands for the study area. If not, filling it brings only a caution.
    """
    if own.extent < _FILLED * of_all.extent:
        return StudyLimit(cautions=_if_small(of_all.extent) if is_study_area else [])
    is_limited = of_all.extent < _SMALL_KM2 or own.occupied >= _FILLED * of_all.occupied
    if not is_study_area:
        caution = "the records do not show that it was looked for in many other places"
        return StudyLimit(cautions=[caution] if is_limited else [])
    return StudyLimit(
        ("B1", "B2") if is_limited else ("B1",),
        "the range fills the area that was recorded, so the study area is the limit and no threshold is met",
    )


def _if_small(extent: float) -> list[str]:
    if extent >= _SMALL_KM2:
        return []
    return [f"the whole study spans only about {float(f'{extent:.2g}'):,.0f} km², so the threshold is of local use"]
