"""The pictures of an atlas's maps. Any analysis's follow from its declaration, and the two main ones have more."""

from collections.abc import Collection, Iterable
from pathlib import Path

import pandas as pd

from voltine.analyses.abundance.declaration import ABUNDANCE
from voltine.analyses.occupancy.declaration import OCCUPANCY
from voltine.analyses.registry import ANALYSES
from voltine.config.tables import Species
from voltine.covariates.grid import Grid
from voltine.occupancy.result import OccupancyResult
from voltine.report.frames.cubes import FinishedCube, SpeciesLayers
from voltine.report.frames.frame import Frame, marked_outside
from voltine.report.frames.records import RecordMaps
from voltine.report.frames.richness import draw_richness
from voltine.report.frames.years import frames_with_fits, frames_with_skill, plain_frames
from voltine.report.map_files import MapFiles
from voltine.report.map_view import MapLayer
from voltine.report.marks import SHARED_FOLDER
from voltine.runtime.code_version import code_version
from voltine.scheme.surveyed_years import IN_TRENDS, years_in_trends
from voltine.scheme.taxa import sensitive_names
from voltine.store.folder import ResultFolder
from voltine.store.packing import digest
from voltine.store.work.records import Recorded


class AtlasMaps:
    """The pictures of a run that has a grid."""

    def __init__(
        self,
        folder: ResultFolder,
        grid: Grid,
        cubes: dict[str, FinishedCube],
        records: Recorded | None,
        species: Species,
        *,
        all_coarse: bool,
    ) -> None:
        """`cubes` are named by analysis. With `all_coarse`, every map is as coarse as a sensitive species'."""
        self.grid = grid
        self.files = MapFiles(folder.manifest, self.grid, all_coarse=all_coarse, code_version=code_version(__name__))
        self._folder = folder
        self.cubes = cubes
        self._species = species
        self._shared_folder = folder.report / SHARED_FOLDER
        self._record_maps: RecordMaps | None = None
        if records and records.years and OCCUPANCY.name in cubes:
            self._record_maps = RecordMaps(self.files, records, self._shared_folder)

    def by_year(
        self, analysis: str, species: str, result: object, quality: pd.DataFrame | None, *, is_sensitive: bool
    ) -> list[Frame]:
        """Draw a species' yearly maps from one analysis.

        Args:
            analysis: The name of an analysis that declares maps.
            species: The species' name.
            result: Its result of that analysis.
            quality: Its rows of the analysis's `quality_table`, if that has one.
            is_sensitive: Whether its maps must be coarse.

        Returns:
            A frame for each year.
        """
        if not self.cubes[analysis].contents.years:
            return []
        layers = self._layers(analysis, species, is_sensitive)
        frames = self._yearly_frames(analysis, layers, result, quality)
        declared = ANALYSES.get(analysis)
        if declared and layers.cube.declared.of_steps:
            last_year = declared.tables[declared.fits](result)["last_year"].astype(float).max()
            frames = [frame for frame in frames if int(frame.year) < last_year]
        if declared is None or declared.index is None:
            return frames
        index = declared.index_rows(result)
        return marked_outside(frames, years_in_trends(index)) if IN_TRENDS in index else frames

    def _yearly_frames(
        self, analysis: str, layers: SpeciesLayers, result: object, quality: pd.DataFrame | None
    ) -> list[Frame]:
        if analysis == OCCUPANCY.name:
            assert isinstance(result, OccupancyResult)
            return frames_with_fits(layers, result.fits)
        if analysis == ABUNDANCE.name:
            assert quality is not None
            return frames_with_skill(layers, quality)
        return plain_frames(layers, quality)

    def by_period(self, analysis: str, species: str, *, is_sensitive: bool) -> list[Frame]:
        """Draw a species' maps of change from one analysis, and return a frame for each period."""
        return self._layers(analysis, species, is_sensitive).changes()

    def of_records(self, species: str) -> list[Frame]:
        """Draw the cells where a species that is not sensitive was found on a visit, if any was."""
        record_maps = self._record_maps
        if record_maps is None or species not in record_maps.records.species:
            return []
        return record_maps.of_species(self._folder.species_page(species).parent, species)

    def _layers(self, analysis: str, species: str, is_sensitive: bool) -> SpeciesLayers:
        cube = self.cubes[analysis]
        rests_on = cube.declared.rests_on
        return SpeciesLayers(
            files=self.files,
            cube=cube,
            folder=self._folder.species_page(species).parent,
            species=species,
            is_sensitive=is_sensitive,
            basis=self._layers(rests_on, species, is_sensitive) if rests_on in self.cubes else None,
        )

    def richness(self, folder: Path, surveyed: Collection[int]) -> MapLayer | None:
        """Draw the maps of richness, if occupancy is mapped for enough species. They open on a `surveyed` year."""
        cube = self.cubes.get(OCCUPANCY.name)
        if cube is None or not cube.contents.years:
            return None
        return draw_richness(self.files, cube, folder, surveyed, has_sensitive=self.has_sensitive_richness)

    @property
    def has_sensitive_richness(self) -> bool:
        """Whether the maps of richness include a sensitive species, and so are coarse."""
        mapped = list(self.cubes[OCCUPANCY.name].contents.keys)
        return bool(sensitive_names(self._species.sensitive, self._species.synonyms, mapped))

    def gaps(self, surveyed: Collection[int]) -> list[Frame]:
        """Draw the cells that were visited in each few of the `surveyed` years."""
        return self._record_maps.gaps(surveyed) if self._record_maps else []

    def draw_visited(self) -> list[str]:
        """Draw the maps of visits that the species' pages share, and return their files' names."""
        return self._record_maps.draw_visited() if self._record_maps else []


def common_grid(cubes: Iterable[FinishedCube]) -> Grid | None:
    """Return the grid of the cubes that have one. The atlas has one canvas, so they must agree."""
    grids = {digest(grid): grid for cube in cubes if (grid := cube.contents.grid)}
    if len(grids) > 1:
        raise ValueError(f"The atlas needs all its cubes on one grid, and they are on {len(grids)}.")
    return next(iter(grids.values()), None)
