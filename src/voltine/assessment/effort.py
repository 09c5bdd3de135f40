"""How recording has changed from year to year: how much, how thoroughly, and where."""

from collections.abc import Callable, Collection, Iterator, Mapping

import numpy as np
import pandas as pd

from voltine.covariates.grid import NATIONAL
from voltine.covariates.landscape import Covariate
from voltine.inference.arrays import Array
from voltine.inference.frames import require_columns
from voltine.scheme.regions import Regions

COLUMNS = [
    "year",
    "n_sites",
    "share_of_sites",
    "n_visits",
    "repeat_visits",
    "share_repeated",
    "share_revisited",
    "list_length",
    "share_single",
]
"""The columns that every table of effort has. A `bias_` column follows for each covariate of the sites."""

_MOST_YEARS = 10
"""A yearly covariate is averaged over about this many of its years."""


def recording_effort(visits: pd.DataFrame, sites: pd.DataFrame | None = None) -> pd.DataFrame:
    """Describe each year's recording.

    Args:
        visits: One row for each visit, with `site`, `year` and perhaps `list_length`.
        sites: Every `site` that the results stand for, visited or not, with any covariates.

    Returns:
        A row for each year, as in `effort.csv`. `share_repeated` is the share of its sites that had several visits, and
        `share_revisited` the share that had one in an earlier year. Each numeric covariate gives a `bias_` column: the
        mean of that year's sites less that of all, in standard deviations.

    >>> visits = pd.DataFrame({"site": [1, 1, 2, 2], "year": [1, 1, 1, 2]})
    >>> recording_effort(visits)[["n_sites", "share_repeated", "share_revisited"]].values.tolist()
    [[2.0, 0.5, 0.0], [1.0, 0.0, 1.0]]
    """
    require_columns(visits, ["site", "year"])
    site_years = visits.groupby(["year", "site"]).size().rename("visits").reset_index()
    site_years["repeated"] = site_years["visits"] > 1
    site_years["revisited"] = site_years.duplicated("site")
    by_year = site_years.groupby("year").agg(
        n_sites=("site", "size"),
        n_visits=("visits", "sum"),
        share_repeated=("repeated", "mean"),
        share_revisited=("revisited", "mean"),
    )
    by_year["repeat_visits"] = by_year["n_visits"] - by_year["n_sites"]
    if "list_length" in visits:
        by_year["list_length"] = visits["list_length"].groupby(visits["year"]).mean()
        by_year["share_single"] = (visits["list_length"] == 1).groupby(visits["year"]).mean()
    by_year = by_year.reindex(columns=[name for name in COLUMNS if name != "year"])
    if sites is not None:
        require_columns(sites, ["site"])
        by_year["share_of_sites"] = by_year["n_sites"] / len(sites)
        by_year = by_year.join(_biases(site_years, sites))
    return by_year.reset_index()


def _biases(site_years: pd.DataFrame, sites: pd.DataFrame) -> pd.DataFrame:
    """Return how far each year's sites are from all sites in each covariate, in standard deviations."""
    covariates = sites.set_index("site").select_dtypes("number")
    visited_means = covariates.reindex(site_years["site"]).groupby(site_years["year"].to_numpy()).mean()
    deviations = covariates.std().replace(0, np.nan)
    return ((visited_means - covariates.mean()) / deviations).add_prefix("bias_")


def places_by_region(regions: Regions) -> dict[str, Array]:
    """Return whether each cell or site is in each region, starting with the nation, which has them all."""
    inside = {NATIONAL: np.ones(len(regions.zone), bool)}
    for number, name in enumerate(regions.names):
        inside[name] = regions.membership[regions.zone, number]
    return inside


def regional_effort(
    visits: pd.DataFrame, places: pd.DataFrame, regions: Mapping[str, Array]
) -> Iterator[tuple[str, pd.DataFrame]]:
    """Describe each year's recording in each region.

    Args:
        visits: As for `recording_effort`, where a `site` is the number of a row of `places`.
        places: The covariates of every cell or site.
        regions: Whether each of the places is in each region.

    Yields:
        Each region that has visits, with its table from `recording_effort`.
    """
    sites = places.reset_index(names="site")
    for region, inside in regions.items():
        visit_is_inside = inside[visits["site"]]
        if visit_is_inside.any():
            yield region, recording_effort(visits[visit_is_inside], sites[inside])


def mean_covariates(
    covariate: Callable[[int, str], Covariate], names: list[str], *, yearly: Collection[str], years: list[int]
) -> pd.DataFrame:
    """Average the cells' covariates over the years, so that a warm year is not taken for a move to warm places.

    Args:
        covariate: Gives a covariate in a year.
        names: The covariates.
        yearly: Those of them that change from year to year.
        years: The years of the scheme, in order.

    Returns:
        A row for each cell, and a column for each covariate that is not a factor.
    """
    spaced_years = years[:: 1 + len(years) // _MOST_YEARS]
    means = {}
    for name in names:
        if covariate(years[0], name).is_factor:
            continue
        averaged_years = spaced_years if name in yearly else years[:1]
        by_year = pd.DataFrame({year: covariate(year, name).values for year in averaged_years})
        means[name] = by_year.mean(axis=1)
    return pd.DataFrame(means)


def transect_covariates(sites: pd.DataFrame, cell: Array, cells: pd.DataFrame | None) -> pd.DataFrame:
    """Give each transect its own position, as `east` and `north`, and the other covariates of its cell.

    Args:
        sites: The transects, with `x` and `y`.
        cell: The cell of each transect, or −1 if it is off the grid.
        cells: The covariates of every cell, if there is a grid.

    Returns:
        A row for each transect.
    """
    positions = sites[["x", "y"]].set_axis(["east", "north"], axis=1)
    if cells is None:
        return positions
    of_cells = cells.drop(columns=positions.columns).reindex(cell)
    return positions.join(of_cells.reset_index(drop=True))
