"""All the maps of an atlas. Any analysis's are drawn from its declaration, and occupancy and abundance have more."""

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
from voltine.report.frames.frame import Frame, file_names, marked_outside
from voltine.report.frames.records import RecordMaps
from voltine.report.frames.richness import RichnessMaps, draw_richness
from voltine.report.frames.years import frames_with_records, frames_with_skill, plain_frames
from voltine.report.map_files import MapFiles
from voltine.runtime.code_version import code_version
from voltine.scheme.surveyed_years import IN_TRENDS, years_in_trends
from voltine.scheme.taxa import sensitive_names
from voltine.store.folder import ResultFolder
from voltine.store.packing import digest
from voltine.store.work.records import Recorded


class AtlasMaps:
    """The maps of a run in which some cube has a grid."""

    def __init__(
        self,
        folder: ResultFolder,
        cubes: dict[str, FinishedCube],
        records: Recorded | None,
        species: Species,
        *,
        all_coarse: bool,
    ) -> None:
        """`cubes` are named by analysis. With `all_coarse`, every map is as coarse as a sensitive species'."""
        self.grid = _common_grid(cubes.values())
        self.files = MapFiles(folder.manifest, self.grid, all_coarse=all_coarse, code_version=code_version(__name__))
        self._folder = folder
        self._cubes = cubes
        self._species = species
        self._shared_folder = folder.report / "maps"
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
        if not self._cubes[analysis].contents.years:
            return []
        layers = self._layers(analysis, species, is_sensitive)
        frames = self._yearly_frames(analysis, layers, result, quality)
        declared = ANALYSES.get(analysis)
        if declared is None or declared.index is None:
            return frames
        index = declared.index_rows(result)
        return marked_outside(frames, years_in_trends(index)) if IN_TRENDS in index else frames

    def _yearly_frames(
        self, analysis: str, layers: SpeciesLayers, result: object, quality: pd.DataFrame | None
    ) -> list[Frame]:
        if analysis == OCCUPANCY.name:
            assert isinstance(result, OccupancyResult)
            assert self._record_maps
            return frames_with_records(layers, result.fits, self._record_maps)
        if analysis == ABUNDANCE.name:
            assert quality is not None
            return frames_with_skill(layers, quality)
        return plain_frames(layers, quality)

    def by_period(self, analysis: str, species: str, *, is_sensitive: bool) -> list[Frame]:
        """Draw a species' maps of change from one analysis, and return a frame for each period."""
        return self._layers(analysis, species, is_sensitive).changes()

    def _layers(self, analysis: str, species: str, is_sensitive: bool) -> SpeciesLayers:
        folder = self._folder.species_page(species).parent
        return SpeciesLayers(
            files=self.files, cube=self._cubes[analysis], folder=folder, species=species, is_sensitive=is_sensitive
        )

    def richness(self, folder: Path, surveyed: Collection[int]) -> RichnessMaps | None:
        """Draw the maps of richness, if occupancy is mapped for enough species. They open on a `surveyed` year."""
        cube = self._cubes.get(OCCUPANCY.name)
        if cube is None or not cube.contents.years:
            return None
        sensitive = sensitive_names(self._species.sensitive, self._species.synonyms, list(cube.contents.keys))
        return draw_richness(self.files, cube, folder, surveyed, has_sensitive=bool(sensitive))

    def update_visits(self, surveyed: Collection[int]) -> list[Frame]:
        """Bring the shared maps of visits up to date, and return the frames of the gaps in recording."""
        gaps = []
        visited = []
        if self._record_maps:
            gaps = self._record_maps.gaps(surveyed)
            visited = self._record_maps.draw_visited(self._cubes[OCCUPANCY.name].contents.years)
        self._folder.manifest.keep_only(self._shared_folder, {*file_names(gaps), *visited})
        return gaps


def _common_grid(cubes: Iterable[FinishedCube]) -> Grid:
    """Return the grid of the cubes that have one. The atlas has one canvas, so they must agree."""
    grids = {digest(grid): grid for cube in cubes if (grid := cube.contents.grid)}
    if len(grids) != 1:
        raise ValueError(f"The atlas needs all its cubes on one grid, and they are on {len(grids)}.")
    return next(iter(grids.values()))
