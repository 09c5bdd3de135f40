"""From the species' index tables to amounts that can be compared between species."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from voltine.assessment.community.index import Member
from voltine.covariates.grid import NATIONAL
from voltine.inference.arrays import Array
from voltine.scheme.surveyed_years import in_trends, years_in_trends


@dataclass(frozen=True)
class RegionYears:
    """The regions and the surveyed years of some index tables."""

    regions: pd.Index
    years: pd.Index

    @classmethod
    def of(cls, tables: Iterable[pd.DataFrame]) -> Self:
        regions = set()
        years = set()
        for table in tables:
            regions.update(table["region"].unique())
            years.update(years_in_trends(table))
        return cls(pd.Index([NATIONAL, *sorted(regions - {NATIONAL})]), pd.Index(sorted(years), dtype=int))

    def laid_out(self, table: pd.DataFrame, values: Array) -> Array:
        """Put values on (…, row of an index table) onto (…, region, year). Other places are NaN."""
        is_surveyed = in_trends(table)
        region = self.regions.get_indexer(table["region"][is_surveyed])
        year = self.years.get_indexer(table["year"][is_surveyed])
        found = np.full((*values.shape[:-1], len(self.regions), len(self.years)), np.nan)
        found[..., region, year] = values[..., is_surveyed]
        return found


def shares_of_sites(tables: list[pd.DataFrame], axes: RegionYears) -> Array:
    """Return the share of each region's sites on which each species is counted, on (species, region).

    An index is a mean over the species' own sites. Where a scheme lists a local species only on the sites that have it,
    that mean would make it seem as common as a widespread one.
    """
    n_sites = np.nan_to_num([axes.laid_out(table, table["n_sites"].to_numpy(float)) for table in tables])
    most = np.where(n_sites > 0, n_sites.max(axis=0), 0)
    return n_sites.sum(axis=2) / np.maximum(most.sum(axis=2), 1)


def counted_member(
    temperature: float, table: pd.DataFrame, replicates: Callable[[], Array], *, axes: RegionYears, share: Array
) -> Member:
    """Weigh a species by its mean count on all a region's sites. The replicates are of `log10_index`."""
    amounts = share[:, None] * axes.laid_out(table, table["index"].to_numpy(float))

    def drawn() -> Array:
        return amounts * axes.laid_out(table, 10 ** (replicates() - table["log10_index"].to_numpy(float)))

    return Member(temperature=temperature, amounts=amounts, replicates=drawn)


def recorded_member(
    temperature: float, table: pd.DataFrame, replicates: Callable[[], Array], *, axes: RegionYears, share: Array
) -> Member:
    """Weigh a species by its occupancy of all a region's cells, of which its index covers the `share`."""
    index = table["index"].where(table["status"] != "too_few_sites").mask(table["status"] == "outside_range", 0)
    amounts = share[:, None] * axes.laid_out(table, index.to_numpy(float))
    return Member(
        temperature=temperature, amounts=amounts, replicates=lambda: share[:, None] * axes.laid_out(table, replicates())
    )
