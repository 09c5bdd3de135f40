"""Which region each cell belongs to."""

import numpy as np
import shapely
from rasterio.features import rasterize

from voltine.covariates.geometry import affine
from voltine.covariates.grid import Grid
from voltine.inference.arrays import Array

MAX_REGIONS = np.iinfo(np.int16).max


def region_map(shapes: Array, box: Grid) -> Array:
    """For each place in the box, the number of its region among `shapes`, or −1.

    A cell belongs to the region that holds its centre, and to the first if several do. Failing that, it belongs
    to the nearest region that overlaps it. Sharing only an edge or a corner is no overlap.
    """
    numbered = [(shape.__geo_interface__, number) for number, shape in enumerate(shapes)][::-1]
    layout = {"out_shape": (box.height, box.width), "transform": affine(box), "fill": -1, "dtype": "int16"}
    region = rasterize(numbered, **layout).ravel()
    coastal = np.flatnonzero((region < 0) & (rasterize(numbered, all_touched=True, **layout).ravel() >= 0))

    x, y = box.x[coastal % box.width], box.y[coastal // box.width]
    half = box.resolution * (0.5 - 1e-6)
    squares = shapely.STRtree(shapely.box(x - half, y - half, x + half, y + half))
    candidate, cell = squares.query(shapes, predicate="intersects")
    contested = np.bincount(cell)[cell] > 1
    distance = np.zeros(len(cell))
    distance[contested] = shapely.distance(shapes[candidate[contested]], shapely.points(x, y)[cell[contested]])
    by_distance = np.lexsort((candidate, distance))
    claimed, nearest = np.unique(cell[by_distance], return_index=True)
    region[coastal[claimed]] = candidate[by_distance[nearest]]
    return region
