"""The gridded covariates as a work file, and as later stages read them."""

import functools
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

import numpy as np

from voltine.covariates.grid import Grid
from voltine.covariates.landscape import Covariate, Landscape
from voltine.inference.arrays import Array
from voltine.scheme.regions import RegionSet
from voltine.store.work.archive import Archive

CONTENTS = "contents"
"""The member that holds the `GridContents`. Every other member is an array of a `Surface`."""


@dataclass(frozen=True)
class Surface:
    """A covariate's value in each cell, in one year or, if `year` is None, in all of them."""

    name: str
    year: int | None
    values: Array
    attributes: Mapping[str, object] = field(default_factory=dict)
    """What the cube says of it, such as its units."""
    labels: Array | None = None
    """Each cell's commonest code, if the raster has whole numbers."""

    def members(self) -> Iterator[tuple[str, Array]]:
        """Yield its arrays, under the names by which `Gridded` finds them."""
        yield _member_name(self.name, self.year), self.values
        if self.labels is not None:
            yield f"labels/{self.name}", self.labels


@dataclass(frozen=True, kw_only=True)
class GridContents:
    """The grid, and which covariates it has."""

    grid: Grid
    region_sets: list[RegionSet] = field(default_factory=list)
    static: list[str]
    """The covariates that are the same in every year."""
    yearly: list[str] = field(default_factory=list)
    yearly_surfaces: list[tuple[str, int]] = field(default_factory=list)
    """Each yearly covariate with each year for which it has values."""
    labelled: list[str] = field(default_factory=list)
    """The covariates that have `labels` too."""
    factors: list[str] = field(default_factory=list)
    attributes: dict[str, dict[str, Any]] = field(default_factory=dict)
    """What the cube says of each covariate that has any surface, such as its units and months."""
    reference: Array | None = None
    """The cells over which covariates are standardised, if that is not all of them."""
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def _member_name(covariate: str, year: int | None) -> str:
    return f"{'static' if year is None else year}/{covariate}"


def surface_members(surfaces: Iterable[Surface]) -> Iterator[tuple[str, Array]]:
    """Yield the arrays of some surfaces, as the members of a work file."""
    for surface in surfaces:
        yield from surface.members()


class Gridded:
    """The grid's covariates, as per-cell arrays. Only the latest few years stay in memory."""

    @classmethod
    def read(cls, path: Path) -> Self:
        """Open the covariates' work file."""
        archive = Archive(path)
        return cls(archive[CONTENTS], archive)

    @classmethod
    def read_optional(cls, path: Path | None) -> Self | None:
        """Open the covariates' work file, if the run has a grid."""
        return cls.read(path) if path else None

    @classmethod
    def bare(cls, grid: Grid) -> Self:
        """Make the covariates of a grid that has only its cells' positions."""
        east, north = grid.centres()
        surfaces = [Surface("east", None, east), Surface("north", None, north)]
        return cls(GridContents(grid=grid, static=["east", "north"]), dict(surface_members(surfaces)))

    def __init__(self, contents: GridContents, arrays: Archive | Mapping[str, Array]) -> None:
        self.contents = contents
        self.grid = contents.grid
        self.region_sets = contents.region_sets
        self.yearly = contents.yearly
        self.names = contents.static + contents.yearly
        self._arrays = arrays
        self._yearly_surfaces = set(contents.yearly_surfaces)
        self._read = functools.lru_cache(maxsize=2 * len(self.names))(self._covariate)
        self._landscapes = functools.lru_cache(maxsize=3)(self._landscape)

    def _covariate(self, year: int | None, name: str) -> Covariate:
        reference = self.contents.reference
        if year is not None and (name, year) not in self._yearly_surfaces:
            return Covariate(name, np.full(len(self.grid.cells), np.nan), reference)
        values = self._arrays[_member_name(name, year)]
        labels = self._arrays[f"labels/{name}"] if name in self.contents.labelled else None
        return Covariate(name, values, reference, labels=labels, is_factor=name in self.contents.factors)

    def covariate(self, year: int, name: str) -> Covariate:
        """Return a covariate's values in a year. They are all NaN if it has no surface for that year."""
        return self._read(year if name in self.yearly else None, name)

    def landscape(self, year: int) -> Landscape:
        """Return a year's covariates, ready for formulas."""
        return self._landscapes(year if self.yearly else 0)

    def _landscape(self, year: int) -> Landscape:
        return Landscape(functools.partial(self.covariate, year), len(self.grid.cells), self.contents.reference)

    def on_own_crs(self, x: Array, y: Array, crs: str | None) -> tuple[Array, Array]:
        """Return some points on the grid's CRS. Those without a CRS are taken to be on it already."""
        if crs in (None, self.grid.crs):
            return x, y
        import pyproj

        return pyproj.Transformer.from_crs(crs, self.grid.crs, always_xy=True).transform(x, y)

    def locate(self, x: Array, y: Array, crs: str | None) -> Array:
        """Find the cell of each point, or −1."""
        return self.grid.locate(*self.on_own_crs(x, y, crs))
