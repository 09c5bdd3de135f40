"""Criteria B1 and B2: the convex hull of a species' records, and the area of the 2 km squares that hold them."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.spatial import ConvexHull, KDTree, QhullError

from voltine.assessment.red_list.evidence import YEARS, RedListEvidence
from voltine.inference.arrays import Array, run_starts

MEASURE = "records"
THRESHOLDS = {"B1": (20_000, 5_000, 100), "B2": (2_000, 500, 10)}
"""Each criterion's areas in km², from the mildest to the severest."""

SQUARE_METRES = 2000
"""The side of a square."""

_OUTLYING_METRES = 50_000
_OUTLYING_FACTOR = 5
_FEWEST_SQUARES = 5
"""A species with fewer squares than this has no outliers."""


@dataclass(frozen=True)
class RangeSize:
    """The size of one species' range."""

    evidence: list[RedListEvidence]
    """The rows of B1 and B2."""
    outliers: Array
    """The centres of the outlying squares in metres, on (square, axis)."""


def range_sizes(
    records: pd.DataFrame, names: list[str], *, metres_per_unit: float, first_year: int | None
) -> Iterator[tuple[str, RangeSize]]:
    """Measure the range of every species in a scheme's records.

    Args:
        records: The columns `species` (a place in `names`), `year` (0 if it is unknown), `x` and `y`.
        names: The species' names.
        metres_per_unit: The length of one unit of `x` and `y`.
        first_year: Records from before this year are left out. None keeps them all.

    Yields:
        Each of the names, with the size of that species' range.
    """
    species = records["species"].to_numpy()
    year = records["year"].to_numpy()
    x = records["x"].to_numpy()
    y = records["y"].to_numpy()
    last_year = int(year.max(initial=0))

    rows = np.flatnonzero(year >= (first_year or 0))
    small_codes = species[rows].astype(np.min_scalar_type(len(names)))  # these sort much faster
    rows = rows[np.argsort(small_codes, kind="stable")]
    starts = run_starts(species[rows], len(names))
    for name, own in zip(names, np.split(rows, starts[1:-1]), strict=True):
        points = np.column_stack([x[own], y[own]]).astype(float) * metres_per_unit
        yield name, range_size(points, year[own], last_year)


def range_size(points: Array, year: Array, last_year: int) -> RangeSize:
    """Measure one species' range.

    Args:
        points: Where its records are, in metres on (record, axis).
        year: The year of each record, or 0 if it is unknown.
        last_year: The year in which the ten recent years end.

    Returns:
        Its evidence, in which the lower limit of an area leaves out the outlying squares, and those squares.
    """
    if not len(points):
        return RangeSize(no_range("there are no usable records"), outliers=points)
    square, centres = _squares_of(points)
    is_outlying = _outlying(centres)
    n_outliers = int(is_outlying.sum())

    def areas(chosen: Array) -> dict[str, float]:
        return {"B1": _hull_area(points[chosen]), "B2": _occupied_area(square[chosen])}

    whole = areas(np.ones(len(points), bool))
    recent = areas(year > last_year - YEARS)
    core = areas(~is_outlying[square]) if n_outliers else whole
    known_years = year[year > 0]

    evidence = []
    for criterion, thresholds in THRESHOLDS.items():
        notes = []
        if n_outliers:
            notes.append(f"{n_outliers} outlying squares are in the value, and not in its lower limit")
        judged_area = whole[criterion]
        if judged_area < whole["B2"]:
            judged_area = whole["B2"]
            notes.append("the hull is smaller than the occupied area, which is held to the thresholds instead")
        evidence.append(
            RedListEvidence(
                criterion=criterion,
                measure=MEASURE,
                first_year=known_years.min() if len(known_years) else np.nan,
                last_year=known_years.max() if len(known_years) else np.nan,
                value=whole[criterion],
                lower=core[criterion],
                threshold_met=min((area for area in thresholds if judged_area < area), default=np.nan),
                recent_value=recent[criterion],
                n_outliers=n_outliers,
                reason="; ".join(notes),
            )
        )
    return RangeSize(evidence, centres[is_outlying])


def no_range(reason: str) -> list[RedListEvidence]:
    """Return the rows of B1 and B2 for a species whose range cannot be measured."""
    return [RedListEvidence(criterion=criterion, measure=MEASURE, reason=reason) for criterion in THRESHOLDS]


def _squares_of(points: Array) -> tuple[Array, Array]:
    """Return the number of each point's square, and the centres of the squares in the order of those numbers."""
    column, row = (points // SQUARE_METRES).astype(np.int64).T
    square, _ = pd.factorize(column * 2**24 + row)
    centres = np.zeros((square.max() + 1, 2))
    centres[square] = (np.column_stack([column, row]) + 0.5) * SQUARE_METRES
    return square, centres


def _occupied_area(square: Array) -> float:
    """Return the area of the distinct squares among some, in km²."""
    n_squares = int(np.count_nonzero(np.bincount(square)))
    return n_squares * SQUARE_METRES**2 / 1e6


def _hull_area(points: Array) -> float:
    """Return the area of some points' convex hull, in km². Points in a line have none."""
    if len(points) < 3:
        return 0.0
    try:
        return float(ConvexHull(points - points[0]).volume) / 1e6
    except QhullError:
        return 0.0


def _outlying(centres: Array) -> Array:
    """Return whether each square's second nearest neighbour is far away, both in itself and for this species."""
    if len(centres) < _FEWEST_SQUARES:
        return np.zeros(len(centres), bool)
    distances, _ = KDTree(centres).query(centres, k=[3])  # the nearest of the three is the square itself
    distance = distances[:, 0]
    usual_distance = np.quantile(distance, 0.75, method="lower")
    return distance > max(_OUTLYING_METRES, _OUTLYING_FACTOR * usual_distance)
