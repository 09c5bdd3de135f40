"""British grid references for simulated places."""

import numpy as np

from voltine.inference.arrays import Array

_LETTERS = np.array(list("ABCDEFGHJKLMNOPQRSTUVWXYZ")).reshape(5, 5)[::-1]
"""The squares' letters by row from the south and column from the west."""


def gridrefs(x: Array, y: Array, digits: int = 2) -> Array:
    """References with `digits` figures for each of the easting and northing: 2 is a 1 km square.

    >>> gridrefs(np.array([530500.0]), np.array([180500.0])).tolist()
    ['TQ3080']
    """
    (column, east), (row, north) = (np.divmod(metres.astype(int), 100_000) for metres in (x, y))
    figures = np.array([f"{number:0{digits}}" for number in range(10**digits)])
    unit = 10 ** (5 - digits)
    letters = _LETTERS[row // 5 + 1, column // 5 + 2] + _LETTERS[row % 5, column % 5]
    return letters + figures[east // unit] + figures[north // unit]
