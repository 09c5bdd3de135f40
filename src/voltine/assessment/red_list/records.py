"""The records from which a range is measured."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from voltine.inference.arrays import Array, run_starts

SQUARE_METRES = 2000
"""The side of the squares that criterion B2 counts."""

SQUARE_KM2 = SQUARE_METRES**2 / 1e6

RADIUS_PER_SIDE = 0.71
"""The radius of the circle around a square of side 1, rounded up."""

METRES_PER_DEGREE = 90_000
"""About the side of a square with the area of a degree's, in middle latitudes."""

COARSEST_METRES = 100_000
"""A record that is known only to a larger square than this says too little of where a species lives."""


@dataclass(frozen=True, kw_only=True)
class RangeRecords:
    """When, where and how exactly a species was found, with a value for each record."""

    points: Array
    """The coordinates, on (record, axis)."""
    year: Array
    """The year, or 0 if it is unknown."""
    side: Array
    """The side in metres of the square to which the place is known, or 0 if nothing says."""
    is_inside: Array
    """Whether the place is in the study area."""

    def __len__(self) -> int:
        return len(self.year)

    @property
    def is_coarse(self) -> Array:
        """Whether each record is known less well than to one of B2's squares."""
        return self.side > SQUARE_METRES

    def select(self, rows: Array | slice) -> "RangeRecords":
        """Return the records at some positions, or those of a mask."""
        return RangeRecords(
            points=self.points[rows], year=self.year[rows], side=self.side[rows], is_inside=self.is_inside[rows]
        )


def by_species(records: pd.DataFrame, names: list[str]) -> dict[str, RangeRecords]:
    """Split a table of `species` (a place in `names`), `year`, `x`, `y`, `side` and `is_inside` among its species."""
    species = records["species"].to_numpy()
    rows = np.argsort(species.astype(np.min_scalar_type(len(names))), kind="stable")  # small codes sort much faster
    in_order = RangeRecords(
        points=records[["x", "y"]].to_numpy()[rows].astype(float),
        year=records["year"].to_numpy()[rows],
        side=records["side"].to_numpy()[rows],
        is_inside=records["is_inside"].to_numpy(bool)[rows],
    )
    starts = run_starts(species[rows], len(names))
    return {name: in_order.select(slice(starts[code], starts[code + 1])) for code, name in enumerate(names)}
