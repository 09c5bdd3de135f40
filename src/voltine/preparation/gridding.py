"""Every covariate's values on the grid, made one at a time so that only one year need be in memory."""

import itertools
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from voltine.config.base import ConfigPart
from voltine.config.maps import GridSettings, LandCover, Raster, Weather, WeatherCovariate, may_change_by_year
from voltine.covariates.geometry import projected_crs
from voltine.covariates.squares import Footprint
from voltine.covariates.study_area import StudyArea
from voltine.covariates.weather import WeatherFit, weather_surfaces
from voltine.errors import InputError
from voltine.inference.arrays import Array
from voltine.preparation.raster_surfaces import RasterSurfaces
from voltine.preparation.surface_summary import SurfaceSummary
from voltine.readers.maps.land_cover import read_land_cover
from voltine.readers.maps.layers import land_cover_maps
from voltine.readers.maps.units import as_rate
from voltine.readers.tables.weather_stations import read_stations
from voltine.store.work.covariates import GridContents, Gridded, Surface, surface_members

_UNITS = {
    "tmax": "degC",
    "tmin": "degC",
    "tmean": "degC",
    "af": "days per month",
    "rain": "mm per month",
    "sun": "hours per month",
}


class CovariateSettings(ConfigPart):
    """The keys that say which covariates the grid has."""

    grid: GridSettings
    land_cover: LandCover | None
    rasters: dict[str, Raster]
    weather: Weather | None

    @property
    def may_change_by_year(self) -> bool:
        return may_change_by_year(self.weather, self.rasters, self.land_cover)


def area_around_sites(footprint: Footprint, resolution: float) -> StudyArea:
    """Find the cells around the transects, for a scheme that has neither a map nor records."""
    x, _ = footprint.points()
    if footprint.crs is None or not len(x):
        raise InputError("No site has a location in a known CRS, so there is no grid. Give counts.sites and grid.crs.")
    return StudyArea(footprint.surroundings(projected_crs(footprint.crs), resolution))


def years_spanned(years_with_data: Iterable[int]) -> list[int]:
    """List every year from the first that has records or counts to the last.

    >>> years_spanned([2003, 2001])
    [2001, 2002, 2003]
    """
    years = list(years_with_data)
    return list(range(min(years), max(years) + 1)) if years else []


@dataclass
class Gridding:
    """Puts the covariates on a study area's cells. Its lists fill as `surfaces` is read."""

    settings: CovariateSettings
    area: StudyArea
    years: list[int]
    static: dict[str, Array] = field(default_factory=dict)
    yearly: list[str] = field(default_factory=list)
    yearly_surfaces: list[tuple[str, int]] = field(default_factory=list)
    labelled: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    weather_fits: list[WeatherFit] = field(default_factory=list)
    summaries: dict[str, SurfaceSummary] = field(default_factory=dict)

    def surfaces(self) -> Iterator[Surface]:
        """Yield position, land cover, the rasters and then the weather, which may read one of the rasters."""
        rasters = [self._raster(name, raster) for name, raster in self.settings.rasters.items()]
        for surface in itertools.chain(self._position(), self._land_cover(), *rasters, self._weather()):
            if surface.year is None:
                self.static[surface.name] = surface.values
            else:
                self.yearly_surfaces.append((surface.name, surface.year))
            if surface.labels is not None:
                self.labelled.append(surface.name)
            if surface.attributes:
                self.summaries.setdefault(surface.name, SurfaceSummary(surface.name, surface.attributes)).add(surface)
            yield surface

    def contents(self, reference: Array | None) -> GridContents:
        """List what `surfaces` has made. `reference` has the cells to standardise over, if that is not all of them."""
        return GridContents(
            grid=self.area.grid,
            region_sets=self.area.region_sets,
            static=list(self.static),
            yearly=self.yearly,
            yearly_surfaces=self.yearly_surfaces,
            labelled=self.labelled,
            factors=[name for name, raster in self.settings.rasters.items() if raster.classes],
            attributes={name: dict(summary.attributes) for name, summary in self.summaries.items()},
            reference=reference,
            notes=self.area.notes + self.notes,
            warnings=self.area.warnings + self.warnings,
        )

    def what_was_read(self) -> list[str]:
        """Describe each covariate that `surfaces` has read from a file."""
        return [summary.sentence() for summary in self.summaries.values()]

    def in_memory(self) -> Gridded:
        """Make every surface at once, and store none."""
        arrays = dict(surface_members(self.surfaces()))
        return Gridded(self.contents(reference=None), arrays)

    def _position(self) -> Iterator[Surface]:
        east, north = self.area.grid.centres()
        yield Surface("east", None, east)
        yield Surface("north", None, north)

    def _land_cover(self) -> Iterator[Surface]:
        """Yield each class's cover. If there are several maps, each year takes the nearest, or the earlier of two."""
        land_cover = self.settings.land_cover
        if land_cover is None:
            return
        maps = land_cover_maps(land_cover) if self.years else {}
        if len(maps) < 2:
            for name, cover in self.area.land_cover.items():
                yield Surface(name, None, cover, _cover_attributes(land_cover, name))
            return
        self.yearly.extend(self.area.land_cover)
        self.notes.append(f"Land cover: each year takes the nearest of the maps of {', '.join(map(str, maps))}.")
        map_years = np.array(list(maps))
        for map_year, years in itertools.groupby(self.years, lambda year: map_years[np.abs(map_years - year).argmin()]):
            yield from self._land_cover_from(maps[map_year], list(years))

    def _land_cover_from(self, one_map: LandCover, years: list[int]) -> Iterator[Surface]:
        grid = self.area.grid
        found = read_land_cover(one_map, grid.crs, grid.resolution)
        cell = found.grid.locate(*grid.centres())
        for name, cover in found.cover.items():
            values = np.where(cell >= 0, cover[cell], np.nan)
            for year in years:
                yield Surface(name, year, values, _cover_attributes(one_map, name))

    def _raster(self, name: str, raster: Raster) -> Iterator[Surface]:
        made = RasterSurfaces(name, raster, self.area.grid, self.years)
        yield from made.surfaces()
        if name not in self.static:
            self.yearly.append(name)
        self.notes.extend(made.notes)
        self.warnings.extend(made.warnings)

    def _weather(self) -> Iterator[Surface]:
        weather = self.settings.weather
        if weather is None:
            return
        if weather.elevation and weather.elevation not in self.static:
            raise InputError(f"weather.elevation names '{weather.elevation}', which changes by year.")
        stations, guesses = read_stations(weather, self.area.grid.crs)
        self.notes.extend(guesses)
        self.yearly.extend(weather.covariates)
        east, north = self.area.grid.centres()
        elevation = self.static[weather.elevation] if weather.elevation else None
        for name, covariate in weather.covariates.items():
            variable = covariate.variable
            attributes = _weather_attributes(covariate)
            times = len(covariate.months) if covariate.statistic == "sum" else 1
            surfaces = weather_surfaces(
                stations, name, variable, covariate.months, covariate.lag, self.years, east, north, elevation
            )
            for year, values, fit in surfaces:
                self.weather_fits.append(replace(fit, loo_rmse=fit.loo_rmse * times))
                if values is not None:
                    yield Surface(name, year, values * times, attributes)


def _cover_attributes(land_cover: LandCover, name: str) -> dict[str, object]:
    """Say what a surface of land cover is, for the cube and for `voltine check`."""
    return {"units": "percent", "variable": f"cover in the map's classes {land_cover.classes[name]}"}


def _weather_attributes(covariate: WeatherCovariate) -> dict[str, object]:
    """Say what a surface of station data is, for the cube and for `voltine check`."""
    units = _UNITS.get(covariate.variable, "")
    return {"units": as_rate(units).amount if covariate.statistic == "sum" else units} | covariate.model_dump()
