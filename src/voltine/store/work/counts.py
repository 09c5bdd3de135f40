"""The cleaned counts as a work file, and as later stages read them: a species at a time, with covariates joined on."""

from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from voltine.abundance.sites import Sites
from voltine.config import Config
from voltine.config.base import Years
from voltine.inference.arrays import Array, run_starts
from voltine.inference.streams import Resampling
from voltine.scheme.regions import Regions, RegionSet
from voltine.store.folder import ResultFolder
from voltine.store.work.archive import Archive
from voltine.store.work.covariates import Gridded

if TYPE_CHECKING:
    from voltine.readers.tables.counts import CleanCounts

EFFORT = "effort of the visit"
"""A column of a species' table, named so that no covariate can clash with it."""

_POSITION = {"east": "x", "north": "y", "easting": "x", "northing": "y"}
_WHOLE = (
    *("sites", "crs", "regions", "visits", "annual", "listed", "weeks"),
    *("effort", "kilometres", "effort_column", "routes", "by_section"),
)


def count_members(counts: "CleanCounts") -> Iterator[tuple[str, Any]]:
    """What `Transects` reads."""
    yield from ((name, getattr(counts, name)) for name in _WHOLE)
    species, visit, count = (counts.counts[name].to_numpy() for name in ("species", "visit", "count"))
    for code, (first, last) in enumerate(pairwise(run_starts(species, len(counts.species)))):
        yield f"counts/{code}", (visit[first:last], count[first:last])


def site_covariate_names(sites: pd.DataFrame, grid_covariates: Iterable[str]) -> list[str]:
    """What a formula for a site may read."""
    position = list(_POSITION) if sites["x"].notna().any() else []
    gridded = [name for name in grid_covariates if position and name not in _POSITION]
    return list(dict.fromkeys(["year", *sites.columns.drop(["site", "x", "y"]), *position, *gridded]))


def site_regions(by_cell: list[RegionSet], cell: Array, by_column: dict[str, Array]) -> Regions:
    """Those of the sites' cells and then those of their columns, less any that have no site."""
    labelled = [
        (one.label, np.array([*one.names, ""], object)[np.where(cell < 0, -1, one.region[cell])]) for one in by_cell
    ]
    sets = []
    for label, names in [*labelled, *by_column.items()]:
        region, found = pd.factorize(np.where(names == "", None, names), sort=True)  # type: ignore[call-overload]
        sets.append(RegionSet(found.tolist(), region, label))
    return Regions.of(sets, len(cell))


class Transects:
    """Sites and visits, with their places on the grid if there is one."""

    def __init__(self, folder: ResultFolder, *, gridded: bool) -> None:
        self._archive = archive = Archive(folder.archive("counts"))
        self.species: list[str] = archive["species"]
        self.years: list[int] = archive["years"]
        self.weeks: tuple[int, int] = archive["weeks"]
        self.sites: pd.DataFrame = archive["sites"]
        self.crs: str | None = archive["crs"]
        self.visits: pd.DataFrame = archive["visits"]
        self.gridded = Gridded.read(folder) if gridded else None
        self.cell = self.cells_on(self.gridded) if self.gridded else np.full(len(self.sites), -1)
        self.regions = site_regions(self.gridded.region_sets if self.gridded else [], self.cell, archive["regions"])

    def cells_on(self, gridded: Gridded) -> Array:
        """Each site's cell, or −1."""
        return gridded.locate(self.sites["x"].to_numpy(float), self.sites["y"].to_numpy(float), self.crs)

    def for_indices(self) -> Sites:
        """The sites' regions and lengths."""
        lengths = pd.Series(self._archive["kilometres"]).groupby(self.visits["site"]).mean().dropna()
        kilometres = dict(zip(self.sites["site"].take(lengths.index), lengths, strict=True))
        return Sites(pd.Index(self.sites["site"]), self.regions, kilometres)

    def site_values(self, name: str, site: Array, year: Array) -> Array:
        """A site covariate for pairs of site number and year."""
        if name == "year":
            return year
        if name in self.sites or name in _POSITION:
            return self.sites[name if name in self.sites else _POSITION[name]].to_numpy()[site]
        assert self.gridded
        values, cell = np.full(len(site), np.nan), self.cell[site]
        for one in np.unique(year).tolist():
            rows = (year == one) & (cell >= 0)
            values[rows] = self.gridded.covariate(one, name).values[cell[rows]]
        return values

    def _effort(self, species: str, count: Array, covariates: Iterable[str]) -> Array | None:
        """A column that the model reads as a covariate is not an offset as well."""
        effort = None if self._archive["effort_column"] in covariates else self._archive["effort"]
        if (routes := self._archive["routes"]) is None:
            return effort
        counted = self._archive["by_section"].query(f"species == {self.species.index(species)}")
        weekly = slice(len(routes.route_of_visit))
        by_section = np.bincount(counted["section"], counted["count"], len(routes.site))
        effort = np.ones(len(count)) if effort is None else effort.copy()
        effort[weekly] *= routes.effort(count[weekly], by_section)
        return effort

    def frames(self, species: str, years: Years, covariates: Iterable[str]) -> tuple[pd.DataFrame, pd.DataFrame]:
        """A row per visit that counts for the species, zeros included; and a row per annual total."""
        visit, counted = self._archive[f"counts/{self.species.index(species)}"]
        count, annual = np.where(self._archive["listed"], -1, 0), self._archive["annual"]
        if annual[visit].all():  # a species that no walk has ever recorded is not one that the walks look for
            count[~annual] = -1
        count[visit] = counted
        wanted = self.visits["year"].isin([year for year in self.years if year in years]).to_numpy()
        chosen, effort = wanted & (count >= 0), self._effort(species, count, covariates)
        if not chosen.any():  # every count is missing, or in other years: one empty visit earns the species its status
            chosen[wanted.argmax()], count = True, np.zeros_like(count)
        frame = self.visits.assign(count=count, **{EFFORT: 1.0 if effort is None else effort})[chosen]
        site, year = frame["site"].to_numpy(), frame["year"].to_numpy()
        joined = {name: self.site_values(name, site, year) for name in covariates if name not in frame}
        frame = frame.assign(**joined, site=pd.Categorical.from_codes(site, self.sites["site"]))
        return frame[~annual[chosen]], frame[annual[chosen]]

    def resampling(self, config: Config) -> Resampling:
        """One draw of the sites, which all species share."""
        return Resampling.of(config.seed, config.bootstrap.resampling, self.sites["site"])
