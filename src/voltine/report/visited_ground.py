"""Where people have looked, and what they may yet find, by the cells and squares of "Where to look next"."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from voltine.analyses.occupancy.declaration import OCCUPANCY
from voltine.assessment.next_visits import Coverage, NextVisits, SpeciesChance
from voltine.covariates.geometry import metres_per_unit
from voltine.covariates.grid import NATIONAL
from voltine.frescalo.squares import Lattice
from voltine.inference.arrays import Array
from voltine.readers.values.named_squares import name_squares
from voltine.report.map_sources import MapSources
from voltine.report.recorded_squares import lattice_for
from voltine.report.species_page import SpeciesEntry
from voltine.report.transects.places import coordinates, last_years
from voltine.scheme.regions import RegionSet


class VisitedGround:
    """The cells and squares that a recorder may be sent to.

    Without a study area those are the cells with a public visit, as the grid also has a sensitive species' squares.
    """

    def __init__(self, sources: MapSources) -> None:
        assert sources.pictures
        self._sources = sources
        self._pictures = sources.pictures
        grid = sources.pictures.grid
        self._grid = grid
        squares = sources.squares
        self.lattice: Lattice = squares.lattice if squares else lattice_for(grid, all_coarse=sources.all_coarse)
        self._site_cell = grid.locate(*coordinates(sources.transects)) if sources.transects else np.zeros(0, int)
        cell_year, self._first_year = self._visited_years()
        self.cells = np.arange(len(grid.cells)) if sources.has_study_area else np.flatnonzero(cell_year)
        self._cell_year = cell_year[self.cells]
        self._key_of_cell = self.lattice.keys(*grid.centres())
        self.keys, self._square = np.unique(self._key_of_cell[self.cells], return_inverse=True)
        self.square_year = np.zeros(len(self.keys), int)
        np.maximum.at(self.square_year, self._square, self._cell_year)
        if squares:
            recorded = pd.Series(squares.last_year, squares.keys).reindex(self.keys, fill_value=0)
            self.square_year = np.maximum(self.square_year, recorded.to_numpy())

    def _visited_years(self) -> tuple[Array, int]:
        """Return the last year in which each cell had a visit or a walk, and the first year in which any had."""
        cell_year = np.zeros(len(self._grid.cells) + 1, np.int16)  # the last place takes the sites off the grid
        first_years = []
        records = self._sources.records
        if records and (visits := records.public_visits):
            np.maximum.at(cell_year, visits.cell, visits.year)
            first_years.append(int(visits.year[0]))
        if transects := self._sources.transects:
            np.maximum.at(cell_year, self._site_cell, last_years(transects))
            first_years.append(transects.years[0])
        return cell_year[:-1], min(first_years, default=0)

    def coverage(self, *, last_surveyed: int | None) -> Coverage:
        """Describe where people have looked, up to the last surveyed year if any species has one."""
        cells_in_square = (self.lattice.side / self._grid.resolution) ** 2
        land_share = np.bincount(self._square) / cells_in_square
        return Coverage(
            square=self._square,
            cell_year=self._cell_year,
            square_year=self.square_year,
            position=np.column_stack(self.lattice.centres(self.keys)) / self.lattice.side,
            first_year=self._first_year,
            last_year=int(min(last_surveyed or np.inf, self.square_year.max())),
            land_share=land_share if self._sources.has_study_area else np.ones(len(self.keys)),
        )

    def chances(self, entries: list[SpeciesEntry], *, since: int) -> Iterator[SpeciesChance]:
        """Yield the last surveyed map of each species with adequate data, if it is from after `since`."""
        cube = self._pictures.cubes.get(OCCUPANCY.name)
        if cube is None:
            return
        pixels = self._grid.cells[self.cells]
        for entry in entries:
            trend = entry.trend(NATIONAL, OCCUPANCY.name)
            if trend is None or not trend.adequate:
                continue
            mapped = cube.contents.keys[entry.name]
            year = max((year for year in entry.surveyed_years[OCCUPANCY.name] if year in mapped), default=0)
            if year <= since:
                continue
            place = cube.number_of_species[entry.name], cube.contents.years.index(year)
            is_known = cube.read("undetermined", place).take(pixels) == 0
            psi = np.nan_to_num(cube.read("psi", place).take(pixels)) * is_known
            yield SpeciesChance(name=entry.common_name or entry.name, psi=psi, is_found=self._found(entry.name))

    def _found(self, species: str) -> Array:
        """Return whether each square has had a species, in the records or on a transect."""
        keys = [np.zeros(0, np.int64)]
        squares = self._sources.squares
        if squares and (own := squares.of_species(species)):
            keys.append(squares.keys[own.found.any(axis=0)])
        transects = self._sources.transects
        if transects and species in transects.species:
            cells = self._site_cell[transects.sightings(species)["site"].unique()]
            keys.append(self._key_of_cell[cells[cells >= 0]])
        return np.isin(self.keys, np.concatenate(keys))

    def table(self, found: NextVisits, regions: RegionSet | None) -> pd.DataFrame:
        """Describe every square. Its latitude and longitude are those of its best cell, if one is given."""
        import pyproj

        grid = self._grid
        x, y = self.lattice.centres(self.keys)
        has_best = (found.best_cell >= 0) & self._sources.has_study_area
        best_x, best_y = (values[self.cells[found.best_cell]] for values in grid.centres())
        cells = Lattice(grid.crs, grid.resolution * metres_per_unit(grid.crs))
        to_degrees = pyproj.Transformer.from_crs(grid.crs, "EPSG:4326", always_xy=True)
        longitude, latitude = to_degrees.transform(np.where(has_best, best_x, x), np.where(has_best, best_y, y))
        columns = {
            "square": name_squares(self.lattice, self.keys),
            "region": self._commonest(regions),
            "points": found.points.round(2),
            "last_visit": pd.Series(self.square_year, dtype="Int64").mask(self.square_year == 0),
            "long_unvisited": found.is_long_unvisited,
            "habitat": found.habitat,
            "n_likely_species": [len(names) for names in found.likely_species],
            "likely_species": ["; ".join(names) for names in found.likely_species],
            "best_cell": np.where(has_best, name_squares(cells, cells.keys(best_x, best_y)), ""),
            "latitude": latitude.round(4),
            "longitude": longitude.round(4),
            "x": x,
            "y": y,
            "side_km": self.lattice.metres / 1000,
        }
        return pd.DataFrame(columns)

    def _commonest(self, regions: RegionSet | None) -> Array:
        """Name the region that has most of each square, or give "" if there is none."""
        if regions is None:
            return np.full(len(self.keys), "", object)
        n_cells = np.zeros((len(self.keys), len(regions.names) + 1), np.int32)
        np.add.at(n_cells, (self._square, regions.region[self.cells]), 1)
        return np.array([*regions.names, ""], object)[n_cells.argmax(axis=1)]
