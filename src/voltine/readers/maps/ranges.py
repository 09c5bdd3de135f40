"""Species' ranges, from a file of polygons."""

import functools
from dataclasses import dataclass

import numpy as np

from voltine.config.occupancy import Range
from voltine.inference.arrays import Array
from voltine.readers.maps.regions import names_of, read_polygons
from voltine.scheme.names import name_key

_KEY = "occupancy.range"


@dataclass(frozen=True)
class Ranges:
    """`species` has each shape's name key, unless all the shapes make one range."""

    shapes: Array
    species: Array | None

    def of(self, species: str) -> Array | None:
        """A species' shapes, or None if the file has none for it."""
        shapes = self.shapes if self.species is None else self.shapes[self.species == name_key(species)]
        return shapes if len(shapes) else None


@functools.lru_cache(4)
def read_ranges(given: Range, crs: str) -> Ranges:
    assert given.path
    features = read_polygons(given.path, _KEY, layer=given.layer, given_crs=given.crs, crs=crs)
    features = features[~features.is_empty]
    names = names_of(features, given.name, given.path, _KEY) if given.name else None
    return Ranges(features.geometry.to_numpy(), None if names is None else np.array(list(map(name_key, names))))
