"""All that a run's maps are made from."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property

from voltine.config.running import Report
from voltine.config.tables import Species
from voltine.covariates.geometry import metres_per_unit
from voltine.frescalo.squares import Lattice
from voltine.report.frames.atlas_maps import AtlasMaps
from voltine.report.map_view import Extent, MapLayer, MapView
from voltine.report.marks import Places
from voltine.report.recorded_squares import PublicRecords, RecordedSquares, lattice_for
from voltine.report.transects.places import map_crs, transect_places
from voltine.store.work.counts import Transects
from voltine.store.work.records import Recorded


@dataclass(frozen=True, kw_only=True)
class MapSources:
    """The pictures, squares and transects that a job may show. None of the last two is a sensitive species'."""

    pictures: AtlasMaps | None
    """This is None if the run has no grid."""
    records: Recorded | None
    transects: Transects | None
    """The public view of the counts."""
    report: Report
    species: Species
    has_study_area: bool
    all_coarse: bool

    @cached_property
    def squares(self) -> RecordedSquares | None:
        """The records in the smallest squares that suit any period, if there are any records to show."""
        return self._squares_on(self._lattices[0]) if self._public_records else None

    @cached_property
    def dots(self) -> RecordedSquares | None:
        """The records in squares that suit every period, so that a species' dot map has an old atlas's records too."""
        if self._public_records and self._lattices[-1] != self._lattices[0]:
            return self._squares_on(self._lattices[-1])
        return self.squares

    @cached_property
    def _public_records(self) -> PublicRecords | None:
        if self.records is None or self.pictures is None:
            return None
        return PublicRecords.of(self.records, self.species, self.report.dot_periods)

    @cached_property
    def _lattices(self) -> list[Lattice]:
        """The squares that suit each period, from the smallest."""
        assert self._public_records and self.pictures
        sides = sorted(self._public_records.usual_sides().tolist())
        return [lattice_for(self.pictures.grid, all_coarse=self.all_coarse, finest_metres=side) for side in sides]

    def _squares_on(self, lattice: Lattice) -> RecordedSquares:
        assert self._public_records
        return RecordedSquares(self._public_records, lattice)

    @cached_property
    def sites(self) -> Places | None:
        """The transects as points, if they are to be shown and any is on the map."""
        if self.transects is None or not self.report.sites:
            return None
        if self.pictures and self.has_study_area:
            return transect_places(self.transects, Extent.around(self.pictures.files.canvas(is_sensitive=False), []))
        return transect_places(self.transects, None)

    def view(self, layers: list[MapLayer], *, opening: str = "", is_sensitive: bool = False) -> MapView | None:
        """Put some layers on a map, which opens on the first unless another is named. There is none without a layer."""
        if not layers:
            return None
        canvas = self.pictures.files.canvas(is_sensitive=is_sensitive) if self.pictures else None
        return MapView(
            layers=layers,
            opening=opening or layers[0].name,
            extent=Extent.around(canvas, self._places_beyond_grid()),
            place=canvas.place if canvas else None,
            units_per_km=1000 / metres_per_unit(self._crs),
        )

    @property
    def _crs(self) -> str | None:
        if self.pictures:
            return self.pictures.grid.crs
        return map_crs(self.transects) if self.transects else None

    def _places_beyond_grid(self) -> Collection[Places]:
        """List the places that a map must make room for. A study area is shown by itself."""
        if self.has_study_area and self.pictures:
            return []
        return [one for one in (self.dots and self.dots.places, self.sites) if one]
