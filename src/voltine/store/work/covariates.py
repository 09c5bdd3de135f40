"""The gridded covariates, as later stages read them."""

import functools
from typing import Any, Self

import numpy as np

from voltine.covariates.grid import Grid
from voltine.covariates.landscape import Covariate, Landscape
from voltine.inference.arrays import Array
from voltine.scheme.regions import RegionSet
from voltine.store.folder import ResultFolder
from voltine.store.work.archive import Archive


class Gridded:
    """Per-cell arrays from the covariates' work file. Only the latest few years stay in memory."""

    @classmethod
    def read(cls, folder: ResultFolder) -> Self:
        return cls(Archive(folder.archive("covariates")))

    @classmethod
    def bare(cls, grid: Grid) -> Self:
        """A grid that has only its cells' positions."""
        (east, north), nothing = (
            grid.centres(),
            {name: list[Any]() for name in ("region_sets", "yearly", "surfaces", "labelled", "factors")},
        )
        positions = {"static": ["east", "north"], "static/east": east, "static/north": north}
        return cls({"grid": grid, "reference": None, **nothing, **positions})

    def __init__(self, archive: Archive | dict[str, Any]) -> None:
        self._archive = archive
        self.grid: Grid = archive["grid"]
        self.region_sets: list[RegionSet] = archive["region_sets"]
        self.reference: Array | None = archive["reference"]
        self.yearly: list[str] = archive["yearly"]
        self.names: list[str] = archive["static"] + self.yearly
        self._surfaces = set(archive["surfaces"])
        self._read = functools.lru_cache(maxsize=2 * len(self.names))(self._covariate)
        self._landscapes = functools.lru_cache(maxsize=3)(self._landscape)

    def _covariate(self, year: int | None, name: str) -> Covariate:
        if year is not None and (name, year) not in self._surfaces:
            return Covariate(name, np.full(len(self.grid.cells), np.nan), self.reference)
        values = self._archive[f"{'static' if year is None else year}/{name}"]
        labels = self._archive[f"labels/{name}"] if name in self._archive["labelled"] else None
        return Covariate(name, values, self.reference, labels=labels, is_factor=name in self._archive["factors"])

    def covariate(self, year: int, name: str) -> Covariate:
        """All NaN for a year without a surface."""
        return self._read(year if name in self.yearly else None, name)

    def landscape(self, year: int) -> Landscape:
        """A year's covariates, ready for formulas."""
        return self._landscapes(year if self.yearly else 0)

    def _landscape(self, year: int) -> Landscape:
        return Landscape(functools.partial(self.covariate, year), len(self.grid.cells), self.reference)

    def locate(self, x: Array, y: Array, crs: str | None) -> Array:
        """The cell of each point, or −1. Points without a CRS are taken to be in the grid's."""
        if crs not in (None, self.grid.crs):
            import pyproj

            x, y = pyproj.Transformer.from_crs(crs, self.grid.crs, always_xy=True).transform(x, y)
        return self.grid.locate(x, y)
