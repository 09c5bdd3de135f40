"""How exactly a record's location is known, and whether that is to within one cell."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from voltine.assessment.red_list.records import METRES_PER_DEGREE, RADIUS_PER_SIDE
from voltine.covariates.geometry import metres_per_unit
from voltine.inference.arrays import Array
from voltine.readers.files.cells import distinct
from voltine.readers.files.table import Table
from voltine.readers.values.generalised import OBSCURED_METRES, generalised_sides
from voltine.readers.values.gridrefs import parse_gridrefs
from voltine.readers.values.meanings import meanings, refuse_unknown
from voltine.readers.values.numbers import read_metres, read_numbers
from voltine.readers.values.places import Locations

_GEOPRIVACY = ("geoprivacy", "taxon_geoprivacy")
_LEAST_BLURRING = 500
"""An uncertainty below this many metres is that of the original point, and cannot allow for any blurring."""
_WHOLE_EARTH = 4e7
_SAMPLE = 100_000


def stated_sides(table: Table, locations: Locations) -> Array:
    """Return the side in metres of the square to which each location is said to be known, or 0 if nothing says."""
    sides = locations.size.copy()
    for stated in _statements(table, locations):
        _widen(sides, stated)
    is_sized = sides > 0
    if "uncertainty" in table:
        radius = _metres(table, "uncertainty")
        # Beside a grid reference, some sources give the square's side as its uncertainty.
        _widen(sides, np.where(radius > locations.size, radius / RADIUS_PER_SIDE, 0))
        is_sized |= radius >= _LEAST_BLURRING
    _widen(sides, generalised_sides(table, is_sized))
    return sides


def _widen(sides: Array, stated: Array) -> None:
    np.fmax(sides, np.minimum(stated, _WHOLE_EARTH), out=sides, casting="unsafe")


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
    """Yield the side that each column gives of the square to which a place was recorded or obscured."""
    if "precision" in table:
        yield _metres(table, "precision")
    if "degree_precision" in table:
        degrees = read_numbers(table, "degree_precision", thousands=False).values
        yield np.where(locations.size == 0, np.where(degrees > 1, degrees, degrees * METRES_PER_DEGREE), 0)
    if table.roles.keys() & {"obscured", *_GEOPRIVACY}:
        yield _is_obscured(table) * OBSCURED_METRES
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


def _is_obscured(table: Table) -> Array:
    """Return whether any of iNaturalist's flags is set. A config that settles `obscured` settles them all."""
    is_obscured = np.asarray(meanings(table, "obscured") == "obscured")
    for role in _GEOPRIVACY:
        if role in table and (role in table.source.columns or "obscured" not in table.source.columns):
            meant = meanings(table, role)
            refuse_unknown(table, role, meant)
            is_obscured |= np.asarray(meant != "open")
    return is_obscured


def _square_in_locality(table: Table) -> Array:
    """The side of each square, if the places are named by grid references."""
    codes, texts = distinct(table.column("locality"))
    squares = parse_gridrefs(texts)
    are_squares = texts.str.fullmatch(r"[A-Za-z]{2} ?[0-9].*").to_numpy(bool) & (squares.grid >= 0)
    return np.where(are_squares, squares.size, 0)[codes] * (are_squares[codes].mean() > 0.8)
