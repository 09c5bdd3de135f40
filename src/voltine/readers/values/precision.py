"""How exactly a record's location is known, and whether that is to within one cell."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from voltine.assessment.red_list.records import METRES_PER_DEGREE, RADIUS_PER_SIDE
from voltine.covariates.geometry import metres_per_unit
from voltine.inference.arrays import Array
from voltine.readers.files.cells import distinct
from voltine.readers.files.table import Table
from voltine.readers.values.gridrefs import parse_gridrefs
from voltine.readers.values.meanings import meanings
from voltine.readers.values.numbers import read_metres, read_numbers
from voltine.readers.values.places import Locations

_OBSCURED_METRES = 20_000
_WHOLE_EARTH = 4e7
_SAMPLE = 100_000


def stated_sides(table: Table, locations: Locations) -> Array:
    """Return the side in metres of the square to which each location is said to be known, or 0 if nothing says."""
    sides = locations.size.copy()
    for stated in _statements(table, locations):
        np.fmax(sides, np.minimum(stated, _WHOLE_EARTH), out=sides, casting="unsafe")
    return sides


def imprecise(sides: Array, locations: Locations, crs: str, resolution: float) -> Array:
    """Return whether each location could be in more than one cell, given its `stated_sides`."""
    side = resolution * metres_per_unit(crs)
    coarse = sides > side * (1 + 1e-6)
    uneven = [size for size in pd.unique(locations.size) if size > 1 and side % size]
    rows = np.flatnonzero(np.isin(locations.size, uneven) & locations.native(crs))
    reach = locations.size[rows] / 2 - 0.25
    for centre in (locations.x[rows], locations.y[rows]):
        coarse[rows] |= (centre - reach) // side != (centre + reach) // side
    return coarse


def _statements(table: Table, locations: Locations) -> Iterator[Array]:
    """Yield the side that each column on precision gives."""
    if "precision" in table:
        yield _metres(table, "precision")
    if "uncertainty" in table:
        radius = _metres(table, "uncertainty")
        # Beside a grid reference, some sources give the square's side as its uncertainty.
        yield np.where(radius > locations.size, radius / RADIUS_PER_SIDE, 0)
    if "degree_precision" in table:
        degrees = read_numbers(table, "degree_precision", thousands=False).values
        yield np.where(locations.size == 0, np.where(degrees > 1, degrees, degrees * METRES_PER_DEGREE), 0)
    if "generalisation" in table:
        yield _distance_in_text(table, "generalisation")
    if "obscured" in table:
        yield np.asarray(meanings(table, "obscured") == "obscured") * _OBSCURED_METRES
    if "locality" in table and "gridref" not in table:
        yield _square_in_locality(table)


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
    unit = found[1].map({"km": 1000, "m": 1, "deg": METRES_PER_DEGREE, "°": METRES_PER_DEGREE})
    return (found[0].astype(float) * unit.astype(float)).to_numpy()[codes]


def _square_in_locality(table: Table) -> Array:
    """The side of each square, if the places are named by grid references."""
    codes, texts = distinct(table.column("locality"))
    squares = parse_gridrefs(texts)
    are_squares = texts.str.fullmatch(r"[A-Za-z]{2} ?[0-9].*").to_numpy(bool) & (squares.grid >= 0)
    return np.where(are_squares, squares.size, 0)[codes] * (are_squares[codes].mean() > 0.8)
