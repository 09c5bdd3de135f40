"""The cleaned counts, as later stages read them: a species at a time, with any covariates joined on."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from voltine.config import Config
from voltine.config.base import Years
from voltine.inference.arrays import Array
from voltine.inference.streams import Resampling
from voltine.store.folder import ResultFolder
from voltine.store.work.archive import Archive
from voltine.store.work.covariates import Gridded

_POSITION = {"east": "x", "north": "y", "easting": "x", "northing": "y"}


def site_covariate_names(sites: pd.DataFrame, grid_covariates: Iterable[str]) -> list[str]:
    """What a formula for a site may read."""
    position = list(_POSITION) if sites["x"].notna().any() else []
    gridded = [name for name in grid_covariates if position and name not in _POSITION]
    return list(dict.fromkeys(["year", *sites.columns.drop(["site", "x", "y"]), *position, *gridded]))


class Transects:
    """Sites and visits, with their places on the grid if there is one."""

    def __init__(self, folder: ResultFolder, *, gridded: bool) -> None:
        self._archive = archive = Archive(folder.archive("counts"))
        self.species: list[str] = archive["species"]
        self.weeks: tuple[int, int] = archive["weeks"]
        self.sites: pd.DataFrame = archive["sites"]
        self.visits: pd.DataFrame = archive["visits"]
        self.gridded = Gridded(folder) if gridded else None
        self.cell = np.full(len(self.sites), -1)
        self.region_of: dict[str, str] = {}
        if self.gridded:
            self.cell = self.gridded.locate(
                self.sites["x"].to_numpy(float), self.sites["y"].to_numpy(float), archive["crs"]
            )
            region = np.where(self.cell >= 0, self.gridded.region[self.cell], -1)
            self.region_of = {
                site: self.gridded.region_names[code]
                for site, code in zip(self.sites["site"], region, strict=True)
                if code >= 0
            }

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

    def frame(self, species: str, years: Years, covariates: Iterable[str]) -> pd.DataFrame:
        """A row per visit that counts for the species, zeros included."""
        visit, counted = self._archive[f"counts/{self.species.index(species)}"]
        count = np.full(len(self.visits), -1 if self._archive["zeros_listed"] else 0)
        count[visit] = counted
        wanted = self.visits["year"].isin([year for year in self._archive["years"] if year in years]).to_numpy()
        frame = self.visits.assign(count=count)[wanted & (count >= 0)]
        if frame.empty:  # every count is missing, or in other years: one empty visit earns the species its status
            frame = self.visits[wanted].head(1).assign(count=0)
        site, year = frame["site"].to_numpy(), frame["year"].to_numpy()
        joined = {name: self.site_values(name, site, year) for name in covariates if name not in frame}
        return frame.assign(**joined, site=pd.Categorical.from_codes(site, self.sites["site"]))

    def resampling(self, config: Config) -> Resampling:
        """One draw of the sites, which all species share."""
        return Resampling.of(config.seed, config.bootstrap.resampling, self.sites["site"])
