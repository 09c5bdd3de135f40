"""Which cells are in a species' range, or near a scheme's sites."""

from dataclasses import replace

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


def cells_around(crs: str, resolution: float, x: Array, y: Array) -> Grid:
    """The cells within three times the usual gap between neighbouring sites: at least 5 cells, and at most 50 km."""
    from scipy.ndimage import distance_transform_edt
    from scipy.spatial import KDTree

    points = np.unique(np.column_stack([x, y]), axis=0)
    gap = np.median(KDTree(points).query(points, 2)[0][:, 1])
    reach = max(min(3 * gap, 50_000 / metres_per_unit(crs)), 5 * resolution)
    box = Grid.box(crs, resolution, (x.min() - reach, y.min() - reach, x.max() + reach, y.max() + reach))
    empty = np.ones(box.height * box.width, bool)
    empty[box.places(x, y)] = False
    return replace(
        box, cells=np.flatnonzero(distance_transform_edt(empty.reshape(box.height, -1)) * resolution <= reach)
    )
