"""British, Irish and Channel Island grid references."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from voltine.inference.arrays import Array, blocks

GRIDS = ("EPSG:27700", "EPSG:29903", "EPSG:23030")
"""The CRS of British, Irish and Channel Island references."""

_LETTERS = "ABCDEFGHJKLMNOPQRSTUVWXYZ"
_TETRADS = "ABCDEFGHIJKLMNPQRSTUVWXYZ"
_PATTERN = r"^(?P<square>[A-Z]{1,2})(?P<digits>[0-9]{0,10})(?P<part>[A-NP-Z]|[NS][EW])?$"
_TWO_HALVES = r"^[A-Z]{1,2}\s*(?P<east>[0-9]+)[\s,]+(?P<north>[0-9]+)$"


def _squares() -> dict[str, tuple[int, int, int]]:
    """Each 100 km square's grid, and its south-west corner in units of 100 km."""
    lettered = {letter: (place % 5, 4 - place // 5) for place, letter in enumerate(_LETTERS)}
    squares = {"WA": (2, 5, 55), "WV": (2, 5, 54)}
    for letter, (east, north) in lettered.items():
        squares[letter] = squares["I" + letter] = (1, east, north)
        for major in "HJNOST":
            corner = (lettered[major][0] - 2) * 5 + east, (lettered[major][1] - 1) * 5 + north
            if corner[0] < 7 and corner[1] < 13:
                squares[major + letter] = (0, *corner)
    return squares


_SQUARES = _squares()
_PARTS = {
    **{letter: (2000, place // 5, place % 5) for place, letter in enumerate(_TETRADS)},
    **{"SW": (5000, 0, 0), "SE": (5000, 1, 0), "NW": (5000, 0, 1), "NE": (5000, 1, 1)},
}
"""The side of each tetrad and quadrant, and its column and row in the 10 km square."""
_LETTERS_OF = {place: letters for letters, place in reversed(_SQUARES.items())}
_PART_AT = {place: part for part, place in _PARTS.items()}


@dataclass(frozen=True)
class Squares:
    """Each reference's place in `GRIDS` (−1 if it is not a reference), and its square's centre and side in metres."""

    grid: Array
    x: Array
    y: Array
    size: Array


def parse_gridrefs(texts: pd.Series) -> Squares:
    """Read references of any precision, with or without spaces, including tetrads and quadrants.

    >>> square = parse_gridrefs(pd.Series(["TL 21 81"]))
    >>> float(square.x[0]), float(square.y[0]), float(square.size[0])
    (521500.0, 281500.0, 1000.0)
    """
    squares = Squares(np.empty(len(texts), np.int8), *np.empty((3, len(texts))))
    for rows in blocks(len(texts), 500_000):
        squares.grid[rows], squares.x[rows], squares.y[rows], squares.size[rows] = _parse(texts.iloc[rows])
    return squares


def write_gridref(grid: int, x: float, y: float, size: float) -> str | None:
    """Return the reference of the square around a point on one of `GRIDS`, or None if there is no such reference.

    >>> [write_gridref(0, 521_500, 283_500, size) for size in (10_000, 2000, 1000, 20_000)]
    ['TL28', 'TL28B', 'TL2183', None]
    """
    letters = _LETTERS_OF.get((grid, int(x // 100_000), int(y // 100_000)))
    part = _PART_AT.get((int(size), int(x % 10_000 // size), int(y % 10_000 // size)), "")
    step = 10_000 if part else size
    if letters is None or step not in (100, 1000, 10_000):
        return None
    width = 6 - len(str(int(step)))
    return f"{letters}{int(x % 100_000 // step):0{width}}{int(y % 100_000 // step):0{width}}{part}"


def _parse(texts: pd.Series) -> tuple[Array, Array, Array, Array]:
    upper = pc.ascii_upper(pa.array(texts.str.replace("\u00a0", " "), pa.string()))
    found = pc.extract_regex(pc.replace_substring_regex(upper, r"[\s,]+", ""), _PATTERN)
    square, digits, part = (pc.struct_field(found, name).fill_null("") for name in ("square", "digits", "part"))
    grid, east, north = _look_up(square, _SQUARES)
    part_size, part_east, part_north = _look_up(part, _PARTS)
    length = np.asarray(pc.binary_length(digits))
    halves = pc.extract_regex(upper, _TWO_HALVES)
    east_length, north_length = (pc.binary_length(pc.struct_field(halves, i)).fill_null(0) for i in (0, 1))
    divided = part_size > 0
    valid = (
        (grid >= 0) & (length % 2 == 0) & (~divided | (length == 2)) & np.asarray(pc.equal(east_length, north_length))
    )
    valid &= ~texts.str.fullmatch("(?i)[a-z]").to_numpy(bool)  # a lone letter is more often a code than a square

    steps = 10 ** (length.astype(np.int64) // 2)
    column, row = np.divmod(np.asarray(pc.utf8_lpad(digits, 1, "0").cast(pa.int64())), steps)
    size = 100_000 / steps
    x = east * 100_000 + column * size + np.where(divided, (part_east + 0.5) * part_size, size / 2)
    y = north * 100_000 + row * size + np.where(divided, (part_north + 0.5) * part_size, size / 2)
    x, y, size = np.where(valid, [x, y, np.where(divided, part_size, size)], np.nan)
    return np.where(valid, grid, -1), x, y, size


def _look_up(texts: pa.Array, table: dict[str, tuple[int, int, int]]) -> Array:
    places = np.asarray(pc.index_in(texts, pa.array(list(table))).fill_null(-1))
    return np.array([*table.values(), (-1, 0, 0)])[places].T
