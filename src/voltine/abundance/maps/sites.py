"""The sites that an abundance map is fitted to, and one species' indices at them."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from voltine.inference.arrays import Array
from voltine.inference.frames import laid_out
from voltine.inference.streams import keys

FOLDS = 5
"""The sites fall into this many groups, each of which is held out in turn to test a map."""


@dataclass(frozen=True, kw_only=True)
class LocatedSites:
    """The sites that lie on the grid, each with its cell and its fold."""

    names: pd.Index
    cell: Array
    fold: Array

    @classmethod
    def among(cls, names: pd.Index, cell: Array) -> Self:
        """Keep the sites whose `cell` is not −1. A site's fold follows from its name alone."""
        on_grid = cell >= 0
        fold = keys(names[on_grid]) % np.uint64(FOLDS)
        return cls(names=names[on_grid], cell=cell[on_grid], fold=fold.astype(int))


@dataclass(frozen=True, kw_only=True)
class YearIndices:
    """The located sites at which a species has an index in one year."""

    year: int
    cell: Array
    fold: Array
    site_index: Array
    coverage: Array

    @property
    def n_sites(self) -> int:
        return len(self.cell)


@dataclass(frozen=True, kw_only=True)
class SiteIndices:
    """One species' indices at the located sites in all its years."""

    years: list[int]
    cell: Array
    fold: Array
    site_index: Array
    """On (year, site), and NaN where a site has no index."""
    coverage: Array
    """The share of the flight curve that was visited, on (year, site)."""

    @classmethod
    def from_table(cls, table: pd.DataFrame, years: list[int], sites: LocatedSites) -> Self:
        """Lay out a species' table of site indices, in the single precision in which the cube holds them."""

        def by_year_and_site(column: str) -> Array:
            return laid_out(table, column, np.array(years), "site", sites.names).astype(np.float32)

        return cls(
            years=years,
            cell=sites.cell,
            fold=sites.fold,
            site_index=by_year_and_site("site_index"),
            coverage=by_year_and_site("coverage"),
        )

    def select(self, sites: Array) -> Self:
        """Keep the sites that a mask chooses."""
        return replace(
            self,
            cell=self.cell[sites],
            fold=self.fold[sites],
            site_index=self.site_index[:, sites],
            coverage=self.coverage[:, sites],
        )

    def of_year(self, year: int) -> YearIndices:
        """Return the sites that have an index in a year, in double precision."""
        row = self.years.index(year)
        has_index = np.isfinite(self.site_index[row])
        return YearIndices(
            year=year,
            cell=self.cell[has_index],
            fold=self.fold[has_index],
            site_index=self.site_index[row, has_index].astype(float),
            coverage=self.coverage[row, has_index].astype(float),
        )


def within_range_of_sites(covariates: Iterable[Array], site_cells: Array, n_cells: int) -> Array:
    """Return whether each cell's covariates all lie within the range that they have at the sites."""
    inside = np.ones(n_cells, dtype=bool)
    for values in covariates:
        at_sites = values[site_cells]
        inside &= (values >= np.nanmin(at_sites)) & (values <= np.nanmax(at_sites))
    return inside
