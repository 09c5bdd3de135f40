"""Choose the grid on which the counts are mapped."""

from dataclasses import dataclass

import numpy as np

from voltine.covariates.geometry import parse_crs
from voltine.store.work.counts import Counted
from voltine.store.work.covariates import Gridded

_MOST_CELLS = 4_000_000
"""A grid that is made only for these maps is coarsened until its box has about this many cells at most."""


@dataclass(frozen=True)
class NoGrid:
    """The reason why the counts cannot be mapped."""

    reason: str


def grid_for_counts(counted: Counted, resolution: float) -> Gridded | NoGrid:
    """Return the run's grid, or else one around the sites at a multiple of `resolution`, or else why there is none."""
    transects = counted.all_transects()
    x, y = counted.footprint.points()
    if not len(x):
        return NoGrid("no site has a location: give `counts.sites` with coordinates")
    if transects.gridded:
        if not (transects.cell >= 0).any():
            return NoGrid("no site lies on the grid: check the sites' CRS")
        return transects.gridded
    if transects.crs is None or not parse_crs(transects.crs).is_projected:
        return NoGrid("the sites' coordinates are in no known projected CRS: set `grid.crs`")
    finest = np.sqrt(np.ptp(x) * np.ptp(y) / _MOST_CELLS)
    multiple = max(1, np.ceil(finest / resolution))
    return Gridded.bare(counted.footprint.surroundings(transects.crs, float(resolution * multiple)))
