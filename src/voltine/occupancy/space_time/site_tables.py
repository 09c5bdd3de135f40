"""The Python API's tables of visits and sites, as the space-time model takes them."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from voltine.covariates.grid import NATIONAL
from voltine.errors import InputError
from voltine.inference.arrays import Array
from voltine.inference.formulas.syntax import require, split_formula, variables
from voltine.inference.frames import require_columns
from voltine.inference.repeats import scaled_columns
from voltine.inference.smooths.places import Covariates
from voltine.inference.smooths.spatial import SpatialBasis
from voltine.occupancy.space_time.area import Area
from voltine.occupancy.space_time.histories import SpeciesVisits
from voltine.occupancy.space_time.spec import SpaceTimeSettings
from voltine.occupancy.space_time.terms.registry import columns_needed
from voltine.scheme.regions import Regions, RegionSet


class SiteTables:
    """What the two tables say of each site, and of each site in each year."""

    def __init__(self, visits: pd.DataFrame, sites: pd.DataFrame | None) -> None:
        self.visits = visits
        self.table = visits if sites is None else sites
        require_columns(self.table, ["site"])
        self.names = pd.Index(self.table["site"].unique()).sort_values()
        self.years = np.unique(visits["year"])
        self.site_of_visit = self.names.get_indexer(visits["site"])
        self.year_of_visit = self.years.searchsorted(visits["year"])
        self._known_to_change: dict[tuple[str, ...], bool] = {}
        if self.site_of_visit.min() < 0:
            raise InputError(f"`sites` has no row for the site '{visits['site'].iloc[self.site_of_visit.argmin()]}'.")

    def _changes(self, name: str, within: list[str]) -> bool:
        """Return whether a column has several values among rows that agree in the columns `within`."""
        key = (name, *within)
        if key not in self._known_to_change:
            distinct = self.table.groupby(within, observed=True)[name].nunique()
            self._known_to_change[key] = bool(distinct.max() > 1)
        return self._known_to_change[key]

    def _static(self, names: Sequence[str]) -> pd.DataFrame:
        """Return these columns with a row for each site."""
        require_columns(self.table, [], also=names)
        for name in names:
            if self._changes(name, ["site"]):
                raise InputError(f"'{name}' changes within a site, so it cannot place the site.")
        return self.table.groupby("site", observed=True)[list(names)].first().reindex(self.names)

    def _yearly(self, names: Sequence[str]) -> pd.DataFrame:
        """Return these columns with a row for each site in each year, and gaps where nothing is known."""
        frame = pd.DataFrame({"site": self.names.repeat(len(self.years)), "year": np.tile(self.years, len(self.names))})
        for name in sorted(set(names) - {"year"}):
            keys = ["site", "year"] if self._changes(name, ["site"]) else ["site"]
            if not set(keys) <= set(self.table) or self._changes(name, keys):
                raise InputError(f"'{name}' changes within a site and year, so it can enter `detection` only.")
            frame = frame.join(self.table.groupby(keys, observed=True)[name].first(), on=keys)
        return frame

    def _covariates(self, formula: str) -> Covariates:
        require(formula, [*self.table.columns, "year"])
        changing = {name for name in variables(formula) if name == "year" or self._changes(name, ["site"])}
        static_formula, yearly_formula = split_formula(formula, changing)
        static, _, static_scaling = scaled_columns(static_formula, self._static(variables(static_formula)))
        yearly, _, yearly_scaling = scaled_columns(yearly_formula, self._yearly(variables(yearly_formula)))
        return Covariates.of(
            static.matrix[:, 1:],
            yearly.matrix[:, 1:].reshape(len(self.names), len(self.years), len(yearly.names) - 1),
            names=(*static.names[1:], *yearly.names[1:]),
            notes=(*static_scaling.notes, *yearly_scaling.notes),
        )

    def _points(self, coordinates: tuple[str, str]) -> Array:
        points = self._static(coordinates).to_numpy(float)
        unplaced = ~np.isfinite(points).all(axis=1)
        if unplaced.any():
            raise InputError(f"The site '{self.names[unplaced][0]}' has no coordinates.")
        return points

    def _region_set(self, column: str) -> RegionSet:
        region, names = pd.factorize(self._static([column])[column], sort=True)
        if NATIONAL in names:
            raise InputError(f"No region may be called '{NATIONAL}': that name stands for all the sites.")
        return RegionSet(list(map(str, names)), region, label=column)

    def area(self, formula: str, coordinates: tuple[str, str] | None, regions: str | Sequence[str] | None) -> Area:
        """Return the sites as an area, with the columns of this formula for ψ."""
        surveyed = np.bincount(self.site_of_visit, minlength=len(self.names)) > 0
        points = None if coordinates is None else self._points(coordinates)
        columns = [regions] if isinstance(regions, str) else regions or []
        return Area(
            years=self.years,
            regions=Regions.of([self._region_set(column) for column in columns], len(self.names)),
            covariates=self._covariates(formula),
            points=points,
            field=None if points is None else SpatialBasis.of(points, int(surveyed.sum())),
            surveyed=surveyed,
        )

    def species_visits(self, settings: SpaceTimeSettings) -> SpeciesVisits:
        """Return the visits with the columns that a fit reads. The formulas may also read their sites' columns."""
        for formula in settings.detection_formulas:
            require(formula, {*self.visits.columns, *self.table.columns})
        covariates = {name: self.visits[name].to_numpy() for name in columns_needed(settings, self.visits.columns)}
        of_sites = [name for name in variables(*settings.detection_formulas) if name not in self.visits]
        by_visit = self._yearly(of_sites).take(self.site_of_visit * len(self.years) + self.year_of_visit)
        for name in of_sites:
            covariates[name] = by_visit[name].to_numpy()
        return SpeciesVisits(self.site_of_visit, self.year_of_visit, self.visits["detected"].to_numpy(), covariates)
