"""Squares that are known by name: a column of hectads in the records, and the names that the results give squares."""

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from voltine.covariates.geometry import parse_crs
from voltine.frescalo.squares import Lattice
from voltine.inference.arrays import Array
from voltine.readers.files.cells import distinct
from voltine.readers.files.table import Table
from voltine.readers.values.gridrefs import GRIDS, parse_gridrefs, write_gridref
from voltine.readers.values.numbers import read_numbers


def place_by_square(table: Table, *, over_corners: bool) -> None:
    """Take the role `square` for the grid reference in each file that has no finer location.

    With `over_corners`, it also replaces eastings and northings that are just the squares' corners or centres.
    """
    if "square" not in table:
        return
    is_taken = np.zeros(len(table), bool)
    for number, header in enumerate(table.headers):
        has = {*header.roles, *table.source.constants}
        if "square" not in has or "gridref" in has or has >= {"latitude", "longitude"}:
            continue
        rows = table.tally.file == number
        if not has >= {"easting", "northing"} or (over_corners and _repeat_the_squares(table, rows)):
            is_taken |= rows
    if is_taken.any():
        table.roles["gridref"] = pc.if_else(is_taken, table.column("square"), table.column("gridref"))
        table.note(f"{is_taken.sum():,} rows are placed by their squares in column '{table.title('square')}'.")


def _repeat_the_squares(table: Table, rows: Array) -> bool:
    codes, texts = distinct(table.column("square"))
    squares = parse_gridrefs(texts)
    for role, centre in (("easting", squares.x), ("northing", squares.y)):
        offset = (centre[codes] - read_numbers(table, role, thousands=True).values)[rows]
        is_known = ~np.isnan(offset)
        if not is_known.any() or not ((offset == 0) | (offset == squares.size[codes][rows] / 2))[is_known].all():
            return False
    return True


def name_squares(lattice: Lattice, keys: Array) -> list[str]:
    """Name each square by its grid reference if it has one, and otherwise by its south-west corner.

    >>> lattices = [Lattice(crs, 10_000) for crs in ("EPSG:27700", "EPSG:3035")]
    >>> [name_squares(one, one.keys(np.array([531_000]), np.array([180_000]))) for one in lattices]
    [['TQ38'], ['E530000N180000']]
    """
    half = lattice.side / 2
    places = zip(grid_references(lattice, keys), *lattice.centres(keys), strict=True)
    return [gridref or f"E{round(x - half)}N{round(y - half)}" for gridref, x, y in places]


def grid_references(lattice: Lattice, keys: Array) -> list[str]:
    """Return each square's grid reference, or "" if its CRS or its size has none."""
    grid = next((number for number, crs in enumerate(GRIDS) if parse_crs(crs) == parse_crs(lattice.crs)), None)
    if grid is None:
        return [""] * len(keys)
    return [write_gridref(grid, x, y, lattice.metres) or "" for x, y in zip(*lattice.centres(keys), strict=True)]


def centres_of_names(names: pd.Series, lattice: Lattice) -> tuple[Array, Array]:
    """Return the centre of each named square, or NaN if the name is not that of a square of the lattice's size."""
    from pyproj import Transformer

    corner = names.str.upper().str.extract(r"^E(-?[0-9]{1,9})N(-?[0-9]{1,9})$").astype(float).to_numpy()
    x = corner[:, 0] + lattice.side / 2
    y = corner[:, 1] + lattice.side / 2
    squares = parse_gridrefs(names)
    for number, crs in enumerate(GRIDS):
        rows = (squares.grid == number) & (squares.size == lattice.metres)
        if rows.any():
            transformer = Transformer.from_crs(crs, parse_crs(lattice.crs), always_xy=True)
            x[rows], y[rows] = transformer.transform(squares.x[rows], squares.y[rows])
    return x, y
