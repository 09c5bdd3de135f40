"""The convex hull of a species' records for criterion B1, and the 2 km squares that hold them for B2."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.spatial import KDTree

from voltine.assessment.red_list.ground import Ground, Plane
from voltine.assessment.red_list.records import RADIUS_PER_SIDE, SQUARE_KM2, SQUARE_METRES, RangeRecords
from voltine.assessment.red_list.shapes import Squares, hull_corners
from voltine.inference.arrays import Array
from voltine.scheme.wording import counted

_COARSE_PER_FINE = 2
"""B2 is withheld if the coarse records, or their places, outnumber the others by more than this."""

_DIRECTIONS = 64


@dataclass(frozen=True, kw_only=True)
class MappedRecords:
    """At least one record, on a map in true metres."""

    records: RangeRecords
    plane: Plane
    metres: Array
    squares: Squares

    @classmethod
    def of(cls, records: RangeRecords, ground: Ground) -> Self:
        """Put records on the map that suits them."""
        plane = ground.plane_for(records.points)
        metres = plane.metres(records.points)
        return cls(records=records, plane=plane, metres=metres, squares=Squares.of(metres))


@dataclass(frozen=True, kw_only=True)
class Area:
    """What the records give for one criterion, in km². One that is withheld has only its notes."""

    is_used: Array
    """Whether each record counts towards it."""
    value: float = np.nan
    lower: float = np.nan
    upper: float = np.nan
    recent: float = np.nan
    judged: float = np.nan
    """The area that is held to the thresholds, which exceeds the value if the records show that to be too small."""
    notes: list[str]


def hull(mapped: MappedRecords, is_recent: Array) -> Area:
    """Measure the convex hull of all the records, with limits that allow for outliers and for coarse records."""
    records = mapped.records
    area_of = mapped.plane.hull_area
    everything = np.ones(len(records), bool)
    core = mapped.squares.in_core
    radius = np.where(records.is_coarse, records.side * RADIUS_PER_SIDE, 0)
    value = area_of(mapped.metres)
    lower = value
    upper = np.nan
    notes = []
    if radius.any() or not core.all():
        lower = min(value, area_of(_drawn_in(mapped.metres[core], radius[core])))
    if radius.any():
        upper = max(value, area_of(_pushed_out(mapped.metres, radius)))
        coarse = _share(int(records.is_coarse.sum()), len(records))
        notes.append(f"{coarse} coarser than 2 km, and the limits allow for that")

    occupied = mapped.squares.area(everything)
    one_square = float(np.median(records.side)) ** 2 / 1e6
    if one_square > max(value, occupied):
        notes.append(f"the hull is smaller than a record's square of {one_square:,.0f} km², which is judged instead")
    elif occupied > value:
        notes.append("the hull is smaller than the occupied area, which is held to the thresholds instead")
    return Area(
        is_used=everything,
        value=value,
        lower=lower,
        upper=upper,
        recent=area_of(mapped.metres[is_recent]),
        judged=max(value, occupied, one_square),
        notes=notes,
    )


def occupied_squares(mapped: MappedRecords, is_recent: Array, too_coarse: RangeRecords, recent_from: int) -> Area:
    """Measure the squares of the records that are known to 2 km, unless those are few of the whole.

    Args:
        mapped: The records that the hull takes.
        is_recent: Whether each of them is recent.
        too_coarse: The records that the hull leaves out for their coarseness, which are part of the whole.
        recent_from: The first of the recent years.
    """
    squares = mapped.squares
    is_fine = ~mapped.records.is_coarse
    of_all = _Coverage.of(mapped, np.ones(len(is_fine), bool), len(too_coarse))
    of_recent = _Coverage.of(mapped, is_recent, int((too_coarse.year >= recent_from).sum()))
    recent = np.nan if of_recent.why_withheld else squares.area(is_fine & is_recent)
    if of_all.why_withheld:
        return Area(is_used=is_fine, recent=recent, notes=[f"withheld, as {of_all.why_withheld}"])

    value = squares.area(is_fine)
    judged = value + of_all.n_other_places * SQUARE_KM2
    notes = []
    if of_all.n_coarse:
        notes.append(f"{_share(of_all.n_coarse, of_all.n_fine + of_all.n_coarse)} coarser than 2 km, and left out")
    if of_all.n_other_places:
        notes.append(f"with a square for each place that only those show, {judged:,.0f} km² is held to the thresholds")
    lower = squares.area(is_fine & squares.in_core)
    return Area(is_used=is_fine, value=value, lower=lower, recent=recent, judged=judged, notes=notes)


@dataclass(frozen=True, kw_only=True)
class _Coverage:
    """How much of what some records show is known to 2 km."""

    n_fine: int
    n_coarse: int
    n_squares: int
    n_other_places: int
    """The places of coarse records that have no fine record within their reach."""

    @classmethod
    def of(cls, mapped: MappedRecords, chosen: Array, n_too_coarse: int) -> Self:
        squares = mapped.squares
        is_fine = chosen & ~mapped.records.is_coarse
        is_coarse = chosen & mapped.records.is_coarse
        fine_centres = squares.centres[squares.holding(is_fine)]
        is_elsewhere = is_coarse.copy()
        if is_coarse.any() and is_fine.any():
            distance, _ = KDTree(fine_centres).query(mapped.metres[is_coarse])
            is_elsewhere[is_coarse] = distance > (mapped.records.side[is_coarse] + SQUARE_METRES) * RADIUS_PER_SIDE
        return cls(
            n_fine=int(is_fine.sum()),
            n_coarse=int(is_coarse.sum()) + n_too_coarse,
            n_squares=len(fine_centres),
            n_other_places=int(squares.holding(is_elsewhere).sum()),
        )

    @property
    def why_withheld(self) -> str:
        """The reason why the fine records' squares would mislead, or an empty text if they would not."""
        if self.n_coarse and not self.n_fine:
            return "no record is known to 2 km"
        if self.n_coarse > _COARSE_PER_FINE * self.n_fine:
            return f"only {_share(self.n_fine, self.n_fine + self.n_coarse)} known to 2 km"
        if self.n_other_places > _COARSE_PER_FINE * self.n_squares:
            n_places = self.n_squares + self.n_other_places
            return f"the records that are known to 2 km show only {self.n_squares:,} of its {n_places:,} places"
        return ""


def _share(part: int, whole: int) -> str:
    return f"{part:,} of {counted(whole, 'record')} {'is' if part == 1 else 'are'}"


def _drawn_in(metres: Array, radius: Array) -> Array:
    """Move each point by up to its radius towards the middle of the exact points, or of all if none is exact."""
    is_exact = radius == 0
    middle = (metres[is_exact] if is_exact.any() else metres).mean(axis=0)
    inward = middle - metres
    distance = np.linalg.norm(inward, axis=1).clip(min=1)
    return metres + inward * np.minimum(radius / distance, 1)[:, None]


def _pushed_out(metres: Array, radius: Array) -> Array:
    """Return points whose hull holds a circle of its radius around each point."""
    centres = metres[radius > 0]
    radius = radius[radius > 0]
    outermost = []
    for angle in np.linspace(0, 2 * np.pi, _DIRECTIONS, endpoint=False):
        direction = np.array([np.cos(angle), np.sin(angle)])
        farthest = np.argmax(centres @ direction + radius)
        outermost.append(centres[farthest] + radius[farthest] * direction)
    return np.vstack([hull_corners(metres), outermost])
