"""Free a fitted range to drift across the map.

The trend field has dozens of patterns under one prior, so a slide of the whole range is shrunk with the noise in the
others. That suits a map. But with a few hundred records it would halve a shift, and its limits would miss the truth.
So the prior is widened in just the two directions that tilt the trend from west to east and from south to north.
"""

from dataclasses import replace

import numpy as np

from voltine.inference.arrays import Array
from voltine.occupancy.space_time.area import Area
from voltine.occupancy.space_time.posterior import Posterior

_TILT = 2.0
"""The prior deviation of the change in log odds over all the years, per standard deviation of the cells' places."""

_RIDGE = 1e-3
"""This keeps a tilt from leaning on patterns that hardly differ among the cells."""


def with_free_drift(posterior: Posterior, area: Area, cells: Array) -> Posterior:
    """Return the posterior that a wider prior on a tilt of the trend over these cells would have given.

    The prior's precision falls by FF'. By Woodbury's identity the covariance Σ then gains ΣF(I − F'ΣF)⁻¹F'Σ, and the
    mode θ gains ΣF(I − F'ΣF)⁻¹F'θ.
    """
    trend_field = posterior.trend_field
    if trend_field is None:
        return posterior
    slots = trend_field.slots
    tilts = _TILT * _tilts(area, cells) / trend_field.deviation
    sizes, axes = np.linalg.eigh(tilts.T @ tilts)
    release = tilts @ axes / np.sqrt(1 + sizes) / trend_field.deviation
    response = trend_field.covariance @ release
    left, turns = np.linalg.eigh(np.eye(len(sizes)) - release.T @ response[slots])
    left = np.maximum(left, 1 / (1 + sizes.max()))  # no likelihood leaves more variance than the prior has
    spread = response @ turns / np.sqrt(left)
    pull = posterior.mode[slots] @ release @ turns / np.sqrt(left)
    return replace(posterior, mode=posterior.mode + spread @ pull, covariance=posterior.covariance + spread @ spread.T)


def _tilts(area: Area, cells: Array) -> Array:
    """Return the coefficients of the broad patterns that best match the standardised easting and northing."""
    assert area.field_columns
    points = area.field_columns.points[cells]
    planes = (points - points.mean(axis=0)) / np.maximum(points.std(axis=0), 1e-9)
    patterns = area.field_columns.broad(cells).astype(float)
    patterns -= patterns.mean(axis=0)
    squares = patterns.T @ patterns
    ridge = _RIDGE * np.trace(squares) + 1e-12
    return np.linalg.solve(squares + ridge * np.eye(len(squares)), patterns.T @ planes)
