"""Whether a record's location is known to within one cell."""

import numpy as np
import pandas as pd

from voltine.covariates.geometry import metres_per_unit
from voltine.inference.arrays import Array
from voltine.readers.files.cells import distinct
from voltine.readers.files.table import Table
from voltine.readers.values.gridrefs import parse_gridrefs
from voltine.readers.values.meanings import meanings
from voltine.readers.values.numbers import read_metres, read_numbers
from voltine.readers.values.places import Locations

_HALF_DIAGONAL = 0.71
"""The radius of the circle around a square of side 1, rounded up."""

_METRES_PER_DEGREE = 90_000
"""About the side of a square with the area of a degree's, in middle latitudes."""

_SAMPLE = 100_000


def imprecise(table: Table, locations: Locations, crs: str, resolution: float) -> Array:
    """Whether each location could be in more than one cell."""
    side = resolution * metres_per_unit(crs)
    coarse = locations.size > side * (1 + 1e-6)
    uneven = [size for size in pd.unique(locations.size) if size > 1 and side % size]
    rows = np.flatnonzero(np.isin(locations.size, uneven) & locations.native(crs))
    reach = locations.size[rows] / 2 - 0.25
    for centre in (locations.x[rows], locations.y[rows]):
        coarse[rows] |= (centre - reach) // side != (centre + reach) // side
    if "precision" in table:
        coarse |= _metres(table, "precision") > side
    if "uncertainty" in table:
        # Beside a grid reference, some sources give the square's side as its uncertainty.
        coarse |= _metres(table, "uncertainty") > np.maximum(side * _HALF_DIAGONAL, locations.size)
    if "degree_precision" in table:
        degrees = read_numbers(table, "degree_precision", thousands=False).values
        coarse |= (locations.size == 0) & (np.where(degrees > 1, degrees, degrees * _METRES_PER_DEGREE) > side)
    if "generalisation" in table:
        coarse |= _distance_in_text(table, "generalisation") > side
    if "obscured" in table:
        coarse |= np.asarray(meanings(table, "obscured") == "obscured") & (side < 20_000)
    if "locality" in table and "gridref" not in table:
        coarse |= _square_in_locality(table) > side
    return coarse


def warn_of_rounding(table: Table, locations: Locations, side: float) -> None:
    """Points that sit on a coarse lattice far more often than chance would have them."""
    rows = np.flatnonzero(table.tally.kept & (locations.size == 0))
    rows = rows[:: 1 + len(rows) // _SAMPLE]
    if side >= 10_000 or not len(rows):
        return
    points = np.unique(np.column_stack([locations.x[rows], locations.y[rows]]), axis=0)
    in_degrees = np.abs(points).max() <= 180
    steps = points / (0.05 if in_degrees else 5000)
    share = (np.abs(steps - np.rint(steps)) < 1e-6).all(axis=1).mean()
    if share > 0.15 and len(points) >= 10:
        table.warn(
            f"{share:.0%} of the points lie on a lattice of {'0.05 degrees' if in_degrees else '5 km'}, so they may be "
            "coarse squares. Name their size with `columns: {precision: NAME}`, or raise `grid.resolution`."
        )


def _metres(table: Table, role: str) -> Array:
    """A stated distance. One that cannot be read is taken to be too large."""
    numbers = read_metres(table, role)
    return np.where(numbers.unreadable, np.inf, numbers.values)


def _distance_in_text(table: Table, role: str) -> Array:
    codes, texts = distinct(table.column(role))
    found = texts.str.lower().str.extract(r"([0-9]+(?:\.[0-9]+)?) ?(km|m|deg|°)\w*")
    unit = found[1].map({"km": 1000, "m": 1, "deg": _METRES_PER_DEGREE, "°": _METRES_PER_DEGREE})
    return (found[0].astype(float) * unit.astype(float)).to_numpy()[codes]


def _square_in_locality(table: Table) -> Array:
    """The side of each square, if the places are named by grid references."""
    codes, texts = distinct(table.column("locality"))
    squares = parse_gridrefs(texts)
    are_squares = texts.str.fullmatch(r"[A-Za-z]{2} ?[0-9].*").to_numpy(bool) & (squares.grid >= 0)
    return np.where(are_squares, squares.size, 0)[codes] * (are_squares[codes].mean() > 0.8)
