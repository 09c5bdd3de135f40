"""Which levels of a factor, such as the method, can be told apart from the sites and the years."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from scipy import sparse

from voltine.abundance.counts import Counts
from voltine.abundance.regression.fit import one_hot
from voltine.inference.arrays import Array

_NOTHING = 1e-6
"""Less information than this, in site-years, is rounding."""


@dataclass(frozen=True, kw_only=True)
class Overlap:
    """What the sites that have held a species say of a factor's levels."""

    levels: Array
    commonest: int
    """The place of the level that most site-years have."""
    contrasts: Array
    """Orthonormal contrasts, on (level, contrast), that span all those which can be estimated."""
    changed_years: list[int]
    """The years in which a site took up another level."""
    blind_years: list[int]
    """Those of them in which the contrast between the two levels cannot be estimated."""

    @classmethod
    def of(cls, tables: Sequence[Counts], factor: str) -> Self:
        """Compare the levels of a visit covariate, in a linear model that has an effect for each site and each year."""
        cells = pd.concat([_cells(counts, factor) for counts in tables])
        levels, level = np.unique(cells["level"], return_inverse=True)
        cells = cells.assign(level=level, site=pd.factorize(cells["site"])[0])
        cells = cells[cells["at_colony"]].sort_values(["site", "year", "level"])
        information, axes = np.linalg.eigh(_information(cells, len(levels)))
        return cls(
            levels=levels,
            commonest=int(np.bincount(cells["level"], minlength=1).argmax()),
            contrasts=axes[:, information > _NOTHING],
            changed_years=_years_of_change(cells, axes),
            blind_years=_years_of_change(cells, axes[:, information <= _NOTHING]),
        )

    @property
    def is_compared(self) -> Array:
        """Whether each level's ratio to the commonest can be estimated."""
        differences = np.eye(len(self.levels)) - np.eye(len(self.levels))[self.commonest]
        return np.abs(differences - differences @ self.contrasts @ self.contrasts.T).sum(axis=1) < 1e-4


def _cells(counts: Counts, factor: str) -> pd.DataFrame:
    """List each site and year once for every level that it has."""
    pairs = pd.DataFrame({"entry": counts.entry, "level": counts.visit_covariates[factor]}).drop_duplicates()
    entry = pairs["entry"].to_numpy()
    return pairs.assign(site=counts.site[entry], year=counts.year[entry], at_colony=counts.at_colony[entry])


def _information(cells: pd.DataFrame, n_levels: int) -> Array:
    """Return the information on the levels' effects that is left once the sites and the years have theirs."""
    site, sites = pd.factorize(cells["site"])
    year, years = pd.factorize(cells["year"])
    columns = sparse.hstack([one_hot(cells["level"].to_numpy(), n_levels), one_hot(year, len(years))], format="csr")
    by_site = (one_hot(site, len(sites)).T @ columns).toarray()
    within_sites = (columns.T @ columns).toarray() - (by_site.T / np.bincount(site)) @ by_site
    year_information, year_axes = np.linalg.eigh(within_sites[n_levels:, n_levels:])
    is_known = year_information > _NOTHING
    explained = within_sites[:n_levels, n_levels:] @ year_axes[:, is_known] / np.sqrt(year_information[is_known])
    return within_sites[:n_levels, :n_levels] - explained @ explained.T


def _years_of_change(cells: pd.DataFrame, axes: Array) -> list[int]:
    """List the years in which a site takes up a level whose contrast with its last one lies partly on these axes."""
    firsts = cells.drop_duplicates(["site", "level"])
    moves_along_axes = np.abs(np.diff(axes[firsts["level"].to_numpy()], axis=0)).sum(axis=1) > 1e-4
    is_same_site = np.diff(firsts["site"].to_numpy()) == 0
    return np.unique(firsts["year"].to_numpy()[1:][moves_along_axes & is_same_site]).tolist()
