"""Whether the size of a range is that of the species, or only that of the area that was studied."""

from collections.abc import Callable
from dataclasses import dataclass, field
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

    def is_small(self, ground: Ground) -> bool:
        """Return whether its own hull would meet a threshold."""
        plane = ground.plane_for(self.places)
        return plane.hull_area(plane.metres(self.places)) < _SMALL_KM2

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
class StudyLimit:
    """What the study area means for one species' thresholds."""

    voided: tuple[str, ...] = ()
    """The criteria under which it meets none."""
    why_voided: str = ""
    cautions: list[str] = field(default_factory=list)
    """What to say beside a threshold that is met."""


def limit_of_map(mapped: MappedRecords, study: StudyMap, ground: Ground, *, may_name_edge: bool) -> StudyLimit:
    """Judge a range against a map of the study area.

    A species may be spread all over a large country and yet occupy little of it, so there B2 keeps its thresholds.
    """
    if study.is_filled_by(mapped):
        voided = ("B1", "B2") if study.is_small(ground) else ("B1",)
        return StudyLimit(voided, "the range fills the study area, so that is the limit and no threshold is met")
    if may_name_edge and study.is_reached_by(mapped):
        return StudyLimit(cautions=["the range reaches the edge of the study area, and may go on unless that is coast"])
    return StudyLimit()


def limit_of_recording(own: Spread, of_all: Spread, *, is_study_area: bool) -> StudyLimit:
    """Judge a range against the spread of all the species' records.

    Args:
        own: The spread of the species' records.
        of_all: The spread of all the records.
        is_study_area: Whether that spread stands for the study area. If not, filling it brings only a caution.
    """
    if own.extent < _FILLED * of_all.extent:
        return StudyLimit()
    if not is_study_area:
        return StudyLimit(cautions=["the records do not show that it was looked for much beyond this range"])
    is_limited = of_all.extent < _SMALL_KM2 or own.occupied >= _FILLED * of_all.occupied
    return StudyLimit(
        ("B1", "B2") if is_limited else ("B1",),
        "the range fills the area that was recorded, so the study area is the limit and no threshold is met",
    )
