"""Every covariate's values on the grid, made one at a time so that only one year need be in memory."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from voltine.config import Config
from voltine.config.maps import Raster
from voltine.covariates.weather import weather_surfaces
from voltine.errors import InputError
from voltine.inference.arrays import Array
from voltine.readers.maps.land_cover import read_land_cover
from voltine.readers.maps.layers import Layer, land_cover_maps, layers_of
from voltine.readers.maps.rasters import average_onto, commonest_onto
from voltine.readers.maps.yearly import yearly_values
from voltine.readers.tables.weather_stations import read_stations
from voltine.stages.prepare.study_area import StudyArea

_UNITS = {
    "tmax": "degC",
    "tmin": "degC",
    "tmean": "degC",
    "af": "days per month",
    "rain": "mm per month",
    "sun": "hours per month",
}


@dataclass(frozen=True)
class Surface:
    """A covariate in each cell, in one year or in all. `labels` has the commonest code, if it has whole numbers."""

    name: str
    year: int | None
    values: Array
    attributes: dict[str, Any] = field(default_factory=dict)
    labels: Array | None = None

    def members(self) -> Iterator[tuple[str, Array]]:
        yield f"{'static' if self.year is None else self.year}/{self.name}", self.values
        if self.labels is not None:
            yield f"labels/{self.name}", self.labels


@dataclass
class Gridding:
    """The lists fill as `surfaces` is read."""

    config: Config
    area: StudyArea
    years: list[int]
    static: dict[str, Array] = field(default_factory=dict)
    yearly: list[str] = field(default_factory=list)
    made: list[tuple[str, int]] = field(default_factory=list)
    labelled: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    weather_fits: list[dict[str, Any]] = field(default_factory=list)

    def surfaces(self) -> Iterator[Surface]:
        """Position, land cover, rasters and weather."""
        east, north = self.area.grid.centres()
        parts = [[Surface("east", None, east), Surface("north", None, north)], self._land_cover()]
        parts += [self._raster(name, raster) for name, raster in self.config.rasters.items()]
        for surface in (surface for part in [*parts, self._weather()] for surface in part):
            if surface.year is None:
                self.static[surface.name] = surface.values
            else:
                self.made.append((surface.name, surface.year))
            self.labelled += [surface.name] * (surface.labels is not None)
            yield surface

    def summary(self, reference: Array | None) -> dict[str, Any]:
        """The work file's members besides the surfaces."""
        return {
            "static": list(self.static),
            "region_sets": self.area.region_sets,
            "yearly": self.yearly,
            "surfaces": self.made,
            "labelled": self.labelled,
            "factors": [name for name, raster in self.config.rasters.items() if raster.classes],
            "grid": self.area.grid,
            "reference": reference,
            "notes": self.area.notes + self.notes,
            "warnings": self.area.warnings + self.warnings,
        }

    def _land_cover(self) -> Iterator[Surface]:
        """Each year takes the nearest map, or the earlier of two."""
        maps = land_cover_maps(self.config.land_cover) if self.config.land_cover and self.years else {}
        if len(maps) < 2:
            yield from (
                Surface(name, None, cover, {"units": "percent"}) for name, cover in self.area.land_cover.items()
            )
            return
        grid, map_years = self.area.grid, np.array(list(maps))
        self.yearly += self.area.land_cover
        self.notes.append(f"Land cover: each year takes the nearest of the maps of {', '.join(map(str, maps))}.")
        nearest = {year: map_years[np.abs(map_years - year).argmin()] for year in self.years}
        for map_year in dict.fromkeys(nearest.values()):
            found = read_land_cover(maps[map_year], grid.crs, grid.resolution)
            cell = found.grid.locate(*grid.centres())
            for name, cover in found.cover.items():
                values = np.where(cell >= 0, cover[cell], np.nan)
                yield from (
                    Surface(name, year, values, {"units": "percent"}) for year in nearest if nearest[year] == map_year
                )

    def _raster(self, name: str, raster: Raster) -> Iterator[Surface]:
        layers = layers_of(raster)
        if layers[0].year is None:
            yield self._static_raster(name, raster.model_copy(update={"path": layers[0].path}), layers[0])
            return
        self.yearly.append(name)
        lacking, span = set(self.years), sorted(layer.year for layer in layers if layer.year)
        for year, values in yearly_values(raster, layers, self.years, self.area.grid):
            self._check_cover(name, values)
            lacking.remove(year)
            yield Surface(name, year, values)
        self.notes.append(
            f"Rasters: '{name}' changes by year, from {len(layers):,} layers for {span[0]} to {span[-1]}."
        )
        if len(lacking) == len(self.years):
            raise InputError(
                f"The raster '{name}' runs from {span[0]} to {span[-1]}, and has every month of its window for no year "
                "of the records or counts. Check its `path`, `months` and `lag`, or choose one `band`."
            )
        if lacking:
            self.warnings.append(f"Rasters: '{name}' has no values for {', '.join(map(str, sorted(lacking)))}.")

    def _static_raster(self, name: str, raster: Raster, layer: Layer) -> Surface:
        if raster.months or raster.lag:
            raise InputError(f"The raster '{name}' has `months` or `lag`, but no dates. Give its `first_year`.")
        commonest = commonest_onto(raster, self.area.grid, layer.band)
        values = commonest if raster.classes else average_onto(raster, self.area.grid, [layer.band])
        self._check_cover(name, values)
        return Surface(name, None, values, labels=None if raster.classes or np.isnan(commonest).all() else commonest)

    def _check_cover(self, name: str, values: Array) -> None:
        missing = np.isnan(values).mean()
        warning = f"Rasters: '{name}' has no data in {missing:.0%} of the cells. Check its extent and `crs`."
        if missing > 0.1 and warning not in self.warnings:
            self.warnings.append(warning)

    def _weather(self) -> Iterator[Surface]:
        weather, grid = self.config.weather, self.area.grid
        if weather is None:
            return
        if weather.elevation and weather.elevation not in self.static:
            raise InputError(f"weather.elevation names '{weather.elevation}', which changes by year.")
        stations, guesses = read_stations(weather, grid.crs)
        self.notes += guesses
        self.yearly += weather.covariates
        elevation = self.static[weather.elevation] if weather.elevation else None
        for name, covariate in weather.covariates.items():
            variable, months = covariate.variable, covariate.months
            attributes = {"units": _UNITS.get(variable, ""), "variable": variable, "months": months}
            surfaces = weather_surfaces(
                stations, name, variable, months, covariate.lag, self.years, *grid.centres(), elevation
            )
            for year, values, fit in surfaces:
                self.weather_fits.append(fit)
                if values is not None:
                    yield Surface(name, year, values, attributes)
