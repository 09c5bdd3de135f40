"""Each site's neighbourhood: the sites that are near it and like it."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from voltine.errors import InputError
from voltine.inference.arrays import Array
from voltine.inference.frames import require_columns

NEAREST = 200
ALIKE = 100


def frescalo_weights(
    sites: pd.DataFrame,
    *,
    coordinates: tuple[str, str] = ("x", "y"),
    similarity: Sequence[str] = (),
    nearest: int = NEAREST,
    alike: int = ALIKE,
) -> pd.DataFrame:
    """Build the weights of Frescalo's neighbourhoods from distance and likeness (Hill 2012).

    Of the K nearest sites, the L most alike are kept, the site itself included. The one that is kth in distance and lth
    in likeness has the weight (1 − ((k − 1) / K)²)⁴ (1 − ((l − 1) / L)²)⁴. Ties in likeness go by distance, and ties in
    distance by name.

    Args:
        sites: A row for each site, with its name in `site`.
        coordinates: The columns of its easting and northing, on a projected CRS.
        similarity: Columns in the same units, such as percentages of land cover. Likeness is the Euclidean distance
            between them. Without any, the nearest sites are the most alike.
        nearest: K. It is lowered to the number of sites if there are fewer.
        alike: L. It is lowered to K if that is less.

    Returns:
        The table `site, neighbour, weight` that `fit_frescalo` takes.

    >>> sites = pd.DataFrame({"site": ["a", "b"], "x": [0, 10], "y": [0, 0]})
    >>> frescalo_weights(sites)["weight"].round(2).tolist()
    [1.0, 0.1, 1.0, 0.1]
    """
    similarity = [similarity] if isinstance(similarity, str) else list(similarity)
    require_columns(sites, ["site", *coordinates, *similarity])
    if min(nearest, alike) < 1:
        raise InputError("`nearest` and `alike` must be at least 1.")
    repeated = sites["site"][sites["site"].duplicated()]
    if len(repeated):
        raise InputError(f"The site '{repeated.iloc[0]}' has several rows. Give each site one.")
    sites = sites.sort_values("site", key=lambda names: names.astype(str))
    nearest = min(nearest, len(sites))
    alike = min(alike, nearest)

    near = _nearest(_numbers(sites, coordinates), nearest)
    unlikeness = np.zeros(near.shape)
    for values in _numbers(sites, similarity).T:
        unlikeness += (values[near] - values[:, None]) ** 2
    distance_rank = np.argsort(unlikeness, axis=1, kind="stable")[:, :alike]
    weight = _taper(distance_rank / nearest) * _taper(np.arange(alike) / alike)
    names = sites["site"].to_numpy()
    neighbour = np.take_along_axis(near, distance_rank, axis=1)
    return pd.DataFrame({"site": names.repeat(alike), "neighbour": names[neighbour.ravel()], "weight": weight.ravel()})


def _taper(share: Array) -> Array:
    return (1 - share**2) ** 4


def _numbers(sites: pd.DataFrame, columns: Sequence[str]) -> Array:
    values = np.empty((len(sites), len(columns)))
    for place, name in enumerate(columns):
        values[:, place] = pd.to_numeric(sites[name], errors="coerce")
        if not np.isfinite(values[:, place]).all():
            raise InputError(f"The column '{name}' must hold finite numbers.")
    return values


def _nearest(points: Array, count: int) -> Array:
    """Return the nearest points to each on (point, rank), with itself first."""
    with_ties = min(2 * count, len(points))  # a lattice has many points at the last distance
    distance, near = KDTree(points).query(points, np.arange(1, with_ties + 1))
    own = np.arange(len(points))
    is_crowded_out = ~(near == own[:, None]).any(axis=1)
    near[is_crowded_out, 0] = own[is_crowded_out]
    order = np.lexsort((near, distance, near != own[:, None]))
    return np.take_along_axis(near, order[:, :count], axis=1)
