"""Which cells are in a species' range."""

import numpy as np

from voltine.covariates.geometry import metres_per_unit
from voltine.covariates.grid import Grid
from voltine.inference.arrays import Array


def cells_in_shapes(grid: Grid, shapes: Array) -> Array:
    """Whether each cell overlaps one of the shapes."""
    from voltine.covariates.regions import region_map

    return region_map(shapes, grid)[grid.cells] >= 0


def cells_near(grid: Grid, cells: Array, kilometres: float) -> Array:
    """Whether each cell's centre is within this distance of one of these cells' centres."""
    from scipy.spatial import KDTree

    centres, reach = np.column_stack(grid.centres()), 1000 * kilometres / metres_per_unit(grid.crs)
    return np.isfinite(KDTree(centres[np.unique(cells)]).query(centres, distance_upper_bound=reach * (1 + 1e-9))[0])
