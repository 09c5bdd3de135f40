"""The cleaned counts as a work file, and as later stages read them: a species at a time, with covariates joined on."""

import functools
from collections.abc import Iterable, Iterator
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

from voltine.abundance.sites import Sites
from voltine.abundance.visit_columns import METHOD, MONTH, OBSERVER
from voltine.config.base import Years
from voltine.config.running import Bootstrap
from voltine.covariates.squares import Footprint
from voltine.inference.arrays import Array, run_starts
from voltine.inference.streams import Resampling
from voltine.scheme.regions import Regions, RegionSet
from voltine.scheme.surveyed_years import YearOfVisits
from voltine.scheme.views import View, view_numbers
from voltine.store.work.archive import Archive
from voltine.store.work.covariates import Gridded

if TYPE_CHECKING:
    from voltine.readers.tables.counts.cleaned import CleanCounts
    from voltine.readers.tables.counts.views import CountView

EFFORT = "effort of the visit"
"""A column of a species' table, named so that no covariate can clash with it."""

_POSITION = {"east": "x", "north": "y", "easting": "x", "northing": "y"}
_WHOLE = (
    "sites",
    "site_titles",
    "crs",
    "regions",
    "visits",
    "annual",
    "listed",
    "weeks",
    "by_month",
    "months",
    "views",
    "effort_column",
)


def count_members(counts: "CleanCounts", views: list["CountView"], footprint: Footprint) -> Iterator[tuple[str, Any]]:
    """Yield the members of the work file that `Counted` and `Transects` read."""
    yield "footprint", footprint
    for name in _WHOLE:
        yield name, getattr(counts, name)
    for number, (view, effort) in enumerate(zip(views, counts.efforts, strict=True)):
        yield f"{number}/shown", (view.sites, view.visits)
        yield f"{number}/effort", effort.values
        yield f"{number}/kilometres", effort.kilometres
        yield f"{number}/routes", effort.routes
        yield f"{number}/by_section", effort.by_section
    for number, makers in enumerate(counts.makers):
        yield f"{number}/methods", makers.method
        yield f"{number}/observers", makers.observer
    visit = counts.counts["visit"].to_numpy()
    count = counts.counts["count"].to_numpy()
    starts = run_starts(counts.counts["species"].to_numpy(), len(counts.species))
    for code, (first, stop) in enumerate(pairwise(starts)):
        yield f"counts/{code}", (visit[first:stop], count[first:stop])


def site_covariate_names(sites: pd.DataFrame, grid_covariates: Iterable[str]) -> list[str]:
    """List what a formula for a site may read."""
    position = list(_POSITION) if sites["x"].notna().any() else []
    gridded = [name for name in grid_covariates if position and name not in _POSITION]
    return list(dict.fromkeys(["year", *sites.columns.drop(["site", "x", "y"]), *position, *gridded]))


def site_regions(by_cell: list[RegionSet], cell: Array, by_column: dict[str, Array]) -> Regions:
    """Find the sites' regions: those of their cells and then those of their columns, less any that have no site."""
    labelled = [
        (one.label, np.array([*one.names, ""], object)[np.where(cell < 0, -1, one.region[cell])]) for one in by_cell
    ]
    sets = []
    for label, names in [*labelled, *by_column.items()]:
        region, found = pd.factorize(np.where(names == "", None, names), sort=True)  # type: ignore[call-overload]
        sets.append(RegionSet(found.tolist(), region, label))
    return Regions.of(sets, len(cell))


class Counted:
    """The transects that each species is analysed with."""

    @classmethod
    def read_optional(cls, path: Path | None, gridded: Gridded | None) -> Self | None:
        """Open the counts' work file, if the run has counts."""
        return cls(path, gridded) if path else None

    def __init__(self, source: Path | dict[str, Any], gridded: Gridded | None) -> None:
        """Open the work file, or take its members from memory."""
        archive = source if isinstance(source, dict) else Archive(source)
        self.gridded = gridded
        self.species: list[str] = archive["species"]
        self.years: list[int] = archive["years"]
        self.views: list[View] = archive["views"]
        self.footprint: Footprint = archive["footprint"]
        self.transects_in = functools.lru_cache(2)(self._transects_in)
        self._archive = archive
        self._view_of = view_numbers(self.views)

    @property
    def any_weekly(self) -> bool:
        """Whether there is more than annual totals."""
        return not self._archive["annual"].all()

    def site_of_visit(self) -> Array:
        """Return the site's number for each of all the visits, whatever their view."""
        return self._archive["visits"]["site"].to_numpy()

    def positive_visits(self, species: str) -> Array:
        """Return the numbers, among all the visits, of those that counted a species."""
        visit, count = self._archive[f"counts/{self.species.index(species)}"]
        return visit[count > 0]

    def is_sensitive(self, species: str) -> bool:
        return not self.views[self.view_of(species)].is_public

    def _transects_in(self, view: int) -> "Transects":
        return Transects(self._archive, self.gridded, view, *self._archive[f"{view}/shown"])

    def view_of(self, species: str) -> int:
        """Return the number of a species' view. Species with the same number have the same transects."""
        return self._view_of[species]

    def transects_of(self, species: str) -> "Transects":
        return self.transects_in(self.view_of(species))

    def public_transects(self) -> "Transects | None":
        """Return the transects that may be shown, which are none if every species is sensitive."""
        return self.transects_in(0) if self.views[0].is_public else None

    def all_transects(self) -> "Transects":
        """Return the transects of every view. Nothing that goes into the atlas may depend on them."""
        sites, visits = self._archive["0/shown"]
        return Transects(self._archive, self.gridded, 0, np.ones_like(sites), np.ones_like(visits))


class Transects:
    """The sites and visits of one view of the counts, with their places on the grid if there is one."""

    def __init__(
        self, archive: Archive | dict[str, Any], gridded: Gridded | None, view: int, has_site: Array, has_visit: Array
    ) -> None:
        """The masks choose among the archive's sites and visits."""
        self._archive = archive
        self._view = view
        self._has_site = has_site
        self._has_visit = has_visit
        self.species: list[str] = archive["species"]
        self.weeks: tuple[int, int] = archive["weeks"]
        self.by_month: bool = archive["by_month"]
        self.effort_column: str | None = archive["effort_column"]
        self.crs: str | None = archive["crs"]
        self.sites: pd.DataFrame = archive["sites"][has_site].reset_index(drop=True)
        visits = archive["visits"][has_visit].reset_index(drop=True)
        renumbered = (np.cumsum(has_site) - 1).astype(visits["site"].dtype)
        self.visits: pd.DataFrame = visits.assign(site=renumbered[visits["site"]])
        self.years: list[int] = np.unique(visits["year"]).tolist()
        self.gridded = gridded
        self.cell = self.cells_on(gridded) if gridded else np.full(len(self.sites), -1)
        by_column = {column: names[has_site] for column, names in archive["regions"].items()}
        self.regions = site_regions(gridded.region_sets if gridded else [], self.cell, by_column)

    @property
    def is_annual(self) -> Array:
        """Whether each visit is an annual total rather than a walk."""
        return self._archive["annual"][self._has_visit]

    @property
    def titles(self) -> list[str]:
        """What people call each site. That is its code if it has no name, and both if another has the same name."""
        codes = self.sites["site"]
        names = pd.Series(self._archive["site_titles"][self._has_site], dtype=str)
        titles = names.mask(names.duplicated(keep=False), names + " (" + codes + ")")
        return titles.mask(names == "", codes).tolist()

    def years_of_visits(self, wanted: Array | slice = slice(None)) -> list[YearOfVisits]:
        """Describe each year's walks and annual totals, or those that a mask chooses."""
        year = self.visits["year"].to_numpy()
        site = self.visits["site"].to_numpy()
        day = np.where(self.is_annual, -1, self.visits["day"].to_numpy())
        return YearOfVisits.each(year=year[wanted], site=site[wanted], day=day[wanted])

    def sightings(self, species: str) -> pd.DataFrame:
        """Return the visits that counted a species, with its `count` on each."""
        visit, count = self._archive[f"counts/{self.species.index(species)}"]
        is_wanted = (count > 0) & self._has_visit[visit]
        row = (np.cumsum(self._has_visit) - 1)[visit[is_wanted]]
        return self.visits[["site", "year"]].take(row).assign(count=count[is_wanted])

    def cells_of(self, species: str) -> Array:
        """Return the cell of each visit on the grid that counted a species."""
        cells = self.cell[self.sightings(species)["site"]]
        return cells[cells >= 0]

    def cells_on(self, gridded: Gridded) -> Array:
        """Return each site's cell, or −1."""
        return gridded.locate(self.sites["x"].to_numpy(float), self.sites["y"].to_numpy(float), self.crs)

    @functools.cached_property
    def for_indices(self) -> Sites:
        """The sites' regions and lengths."""
        of_visits = self._archive[f"{self._view}/kilometres"][self._has_visit]
        lengths = pd.Series(of_visits).groupby(self.visits["site"]).mean().dropna()
        kilometres = dict(zip(self.sites["site"].take(lengths.index), lengths, strict=True))
        return Sites(pd.Index(self.sites["site"]), self.regions, kilometres)

    def site_values(self, name: str, site: Array, year: Array) -> Array:
        """Return a site covariate for pairs of site number and year."""
        if name == "year":
            return year
        if name in self.sites or name in _POSITION:
            return self.sites[name if name in self.sites else _POSITION[name]].to_numpy()[site]
        assert self.gridded
        values = np.full(len(site), np.nan)
        cell = self.cell[site]
        for one in np.unique(year).tolist():
            rows = (year == one) & (cell >= 0)
            values[rows] = self.gridded.covariate(one, name).values[cell[rows]]
        return values

    def _effort(self, species: str, count: Array, covariates: Iterable[str]) -> Array | None:
        """Return each visit's effort. A column that the model reads as a covariate is not an offset as well."""
        effort = None if self.effort_column in set(covariates) else self._archive[f"{self._view}/effort"]
        if (routes := self._archive[f"{self._view}/routes"]) is None:
            return effort
        counted = self._archive[f"{self._view}/by_section"].query(f"species == {self.species.index(species)}")
        weekly = slice(len(routes.route_of_visit))
        by_section = np.bincount(counted["section"], counted["count"], len(routes.site))
        effort = np.ones(len(count)) if effort is None else effort.copy()
        effort[weekly] *= routes.effort(count[weekly], by_section)
        return effort

    @functools.cached_property
    def how_made(self) -> dict[str, Any]:
        """The method, observer and month of each visit, as far as the counts give them."""
        members = {METHOD: f"{self._view}/methods", OBSERVER: f"{self._view}/observers", MONTH: "months"}
        columns = {name: self._archive[member] for name, member in members.items()}
        return {name: values[self._has_visit] for name, values in columns.items() if values is not None}

    def frames(self, species: str, years: Years, covariates: Iterable[str]) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Return a table of the visits that count for a species, zeros included, and a table of its annual totals."""
        visit, counted = self._archive[f"counts/{self.species.index(species)}"]
        count = np.where(self._archive["listed"], -1, 0)
        annual = self._archive["annual"]
        if annual[visit].all():  # a species that no walk has ever recorded is not one that the walks look for
            count[~annual] = -1
        count[visit] = counted
        effort = self._effort(species, count, covariates)
        effort = None if effort is None else effort[self._has_visit]
        count = count[self._has_visit]
        annual = annual[self._has_visit]
        wanted = self.visits["year"].isin([year for year in self.years if year in years]).to_numpy()
        chosen = wanted & (count >= 0)
        if not chosen.any():  # every count is missing, or in other years: one empty visit earns the species its status
            chosen[wanted.argmax()] = True
            count = np.zeros_like(count)
        frame = self.visits.assign(count=count, **{EFFORT: 1.0 if effort is None else effort}, **self.how_made)[chosen]
        site = frame["site"].to_numpy()
        year = frame["year"].to_numpy()
        joined = {name: self.site_values(name, site, year) for name in covariates if name not in frame}
        frame = frame.assign(**joined, site=pd.Categorical.from_codes(site, self.sites["site"]))
        return frame[~annual[chosen]], frame[annual[chosen]].drop(columns=MONTH, errors="ignore")

    def site_years(self, covariates: Iterable[str]) -> pd.DataFrame:
        """Return the covariates of every site in every year from the first to the last, with or without counts."""
        span = np.arange(self.years[0], self.years[-1] + 1)
        site = np.repeat(np.arange(len(self.sites)), len(span))
        year = np.tile(span, len(self.sites))
        return pd.DataFrame({name: self.site_values(name, site, year) for name in {"site", "year", *covariates}})

    def resampling(self, seed: int, bootstrap: Bootstrap) -> Resampling:
        """Return the one draw of the sites that all species share."""
        return Resampling.of(seed, bootstrap.resampling, self.sites["site"])
