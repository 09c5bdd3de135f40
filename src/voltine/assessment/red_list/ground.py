"""Lay coordinates out in true metres, whatever their CRS, and measure areas on the ellipsoid."""

import functools
from dataclasses import dataclass

import numpy as np
from pyproj import Geod, Proj, Transformer

from voltine.assessment.red_list.shapes import hull_area, hull_corners
from voltine.covariates.geometry import metres_per_unit, parse_crs
from voltine.inference.arrays import Array

DEGREES = "EPSG:4326"

_ELLIPSOID = Geod(ellps="WGS84")
_AREA_ERROR = 0.02
_LENGTH_ERROR = 0.05
"""A CRS is true to scale if it changes a square's area and sides by less than these shares."""

_ROUNDING_METRES = 1
"""A point on a square's edge must not slip into the square before it when it is converted back to its own CRS."""


def converted(points: Array, source: str, target: str) -> Array:
    """Convert points on (point, axis) from one CRS to another. One that has no place in the target is infinite."""
    if source == target:
        return points
    return np.column_stack(_transformer(source, target).transform(points[:, 0], points[:, 1]))


def middle_of(degrees: Array) -> tuple[float, float]:
    """Return the longitude and latitude of some points' mean on the globe, which the 180th meridian does not upset.

    >>> [round(angle) for angle in middle_of(np.array([[177.0, -17.0], [-179.0, -17.0]]))]
    [179, -17]
    """
    longitude, latitude = np.radians(degrees).T
    equatorial = (np.cos(latitude) * np.exp(1j * longitude)).mean()
    polar = np.sin(latitude).mean()
    return float(np.angle(equatorial, deg=True)), float(np.degrees(np.arctan2(polar, abs(equatorial))))


class Plane:
    """A flat map in true metres. This one is for coordinates that are such metres already."""

    def metres(self, points: Array) -> Array:
        """Put points on the map."""
        return points

    def points(self, metres: Array) -> Array:
        """Take places on the map back to their coordinates."""
        return metres

    def hull_area(self, metres: Array) -> float:
        """Return the area of the convex hull of some places on the map, in km²."""
        return hull_area(metres)


@dataclass(frozen=True)
class _GridPlane(Plane):
    """A projected CRS that is true to scale around the points, so that its own squares can be counted."""

    source: str
    crs: str

    def metres(self, points: Array) -> Array:
        return converted(points, self.source, self.crs) * _unit(self.crs) + self._nudge

    def points(self, metres: Array) -> Array:
        return converted((metres - self._nudge) / _unit(self.crs), self.crs, self.source)

    def hull_area(self, metres: Array) -> float:
        corners = hull_corners(metres)
        if len(corners) < 3:
            return 0.0
        longitude, latitude = converted(corners / _unit(self.crs), self.crs, DEGREES).T
        area, _ = _ELLIPSOID.polygon_area_perimeter(longitude, latitude)
        return abs(area) / 1e6

    @property
    def _nudge(self) -> float:
        return 0 if self.source == self.crs else _ROUNDING_METRES


@dataclass(frozen=True)
class _EqualAreaPlane(Plane):
    """Lambert's azimuthal equal-area projection of the ellipsoid, centred near the points."""

    source: str
    projection: Proj

    def metres(self, points: Array) -> Array:
        return np.column_stack(self.projection(*converted(points, self.source, DEGREES).T))

    def points(self, metres: Array) -> Array:
        degrees = np.column_stack(self.projection(metres[:, 0], metres[:, 1], inverse=True))
        return converted(degrees, DEGREES, self.source)


@dataclass(frozen=True)
class Ground:
    """How a set of coordinates lies on the Earth."""

    crs: str | None
    """Their CRS, or None if they are to be taken as true metres."""
    written_crs: str | None = None
    """The CRS in which most of them were first written."""

    def is_on_earth(self, points: Array) -> Array:
        """Return whether each point has a longitude and a latitude, which a mistyped easting may not."""
        if self.crs is None or not len(points):
            return np.ones(len(points), bool)
        corners = _corners(points.min(axis=0), points.max(axis=0))
        if _are_angles(converted(corners, self.crs, DEGREES)).all():
            return np.ones(len(points), bool)
        return _are_angles(converted(points, self.crs, DEGREES))

    def plane_for(self, points: Array) -> Plane:
        """Choose the map for some points: their CRS, or else the written one, or else an equal-area one of their own.

        The first two serve only if they are true to scale there. They keep a national grid's own 2 km squares.
        """
        if self.crs is None:
            return Plane()
        for crs in (self.crs, self.written_crs):
            if crs and _is_projected(crs) and _is_true_to_scale(converted(points, self.crs, crs), crs):
                return _GridPlane(self.crs, crs)
        longitude, latitude = middle_of(converted(points, self.crs, DEGREES))
        # With a round centre, a new record seldom moves the squares. The false origin keeps it off their corners.
        projection = Proj(proj="laea", lon_0=round(longitude), lat_0=round(latitude), x_0=1000, y_0=1000, ellps="WGS84")
        return _EqualAreaPlane(self.crs, projection)


@functools.lru_cache(maxsize=64)
def _transformer(source: str, target: str) -> Transformer:
    return Transformer.from_crs(parse_crs(source), parse_crs(target), always_xy=True)


@functools.lru_cache(maxsize=16)
def _is_projected(crs: str) -> bool:
    return parse_crs(crs).is_projected


@functools.lru_cache(maxsize=16)
def _unit(crs: str) -> float:
    return metres_per_unit(crs)


def _are_angles(degrees: Array) -> Array:
    longitude, latitude = np.abs(degrees).T
    return (longitude <= 360) & (latitude <= 90)


def _corners(lowest: Array, highest: Array) -> Array:
    """Return the corners of the box between two points."""
    west, south = lowest
    east, north = highest
    return np.array([[west, south], [west, north], [east, south], [east, north]])


def _is_true_to_scale(points: Array, crs: str) -> bool:
    """Return whether a CRS keeps squares' sizes over the bulk of some points, and has no seam among them."""
    if not np.isfinite(points).all():
        return False
    corners = _corners(*np.quantile(points, [0.01, 0.99], axis=0))
    eastward, northward = np.eye(2) * 1000 / _unit(crs)
    across = _scale(corners, corners + eastward, crs)
    up = _scale(corners, corners + northward, crs)
    diagonal = _scale(corners, corners + eastward + northward, crs)
    area = np.sqrt((across * up) ** 2 - (diagonal**2 - (across**2 + up**2) / 2) ** 2)  # the law of cosines
    span = _scale(points[[points[:, 0].argmin()]], points[[points[:, 0].argmax()]] + eastward, crs)
    keeps_sides = (np.abs(np.concatenate([across, up, diagonal]) - 1) < _LENGTH_ERROR).all()
    keeps_area = (np.abs(area - 1) < _AREA_ERROR).all()
    return bool(keeps_sides and keeps_area and abs(span[0] - 1) < 2 * _LENGTH_ERROR)


def _scale(start: Array, end: Array, crs: str) -> Array:
    """Return the lengths of some lines on the ellipsoid, as multiples of their lengths in a CRS."""
    _, _, on_ellipsoid = _ELLIPSOID.inv(*converted(start, crs, DEGREES).T, *converted(end, crs, DEGREES).T)
    return on_ellipsoid / (np.linalg.norm(end - start, axis=1) * _unit(crs))
