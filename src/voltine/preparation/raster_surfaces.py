"""The surfaces of one entry of `rasters`, with what the user should know of how they were read."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from voltine.config.maps import Raster
from voltine.covariates.grid import Grid
from voltine.errors import InputError
from voltine.inference.arrays import Array
from voltine.readers.maps.dating.timeline import Normals, Timeline, Years, timeline_of
from voltine.readers.maps.layers import Layers, layers_of
from voltine.readers.maps.rasters import average_onto, commonest_onto
from voltine.readers.maps.statistics import statistic_of, units_of
from voltine.readers.maps.step_values import step_values
from voltine.readers.maps.yearly import Reading, WindowReader
from voltine.scheme.years import spans
from voltine.store.work.covariates import Surface

_MOST_MISSING = 0.1
"""A raster that lacks more than this share of the cells gets a warning."""


@dataclass
class RasterSurfaces:
    """Makes a raster's surfaces. Its lists fill as `surfaces` is read."""

    name: str
    raster: Raster
    grid: Grid
    years: list[int]
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    _most_missing: float = 0.0

    def surfaces(self) -> Iterator[Surface]:
        """Yield one surface for all the years, or one for each year that has its months."""
        layers = layers_of(self.raster)
        self._warn_of_variables(layers)
        for surface in self._dated(layers) if layers.steps else [self._fixed(layers)]:
            self._most_missing = max(self._most_missing, float(np.isnan(surface.values).mean()))
            yield surface
        if self._most_missing > _MOST_MISSING:
            self._warn(f"has no data in {self._most_missing:.0%} of the cells. Check its extent and `crs`.")

    def _warn(self, text: str) -> None:
        self.warnings.append(f"Rasters: '{self.name}' {text}")

    def _warn_of_variables(self, layers: Layers) -> None:
        if len(layers.variables) > 1:
            self._warn(f"joins files of the variables {', '.join(layers.variables)}. If they differ, narrow `path`.")

    def _attributes(self, layers: Layers, units: str, months: list[int]) -> dict[str, object]:
        """Say what a surface is, for the cube and for `voltine check`."""
        raster = self.raster
        band = f"band {raster.band}" if layers.n_bands > 1 and len(layers.steps) <= len(layers.quantities) else ""
        variable = ", ".join(filter(None, [*layers.variables[:1], band]))
        if layers.of_minima:
            lowest = next(iter(layers.of_minima.values())).variable
            variable = f"({variable or 'maximum'} + {lowest or 'minimum'}) / 2"
        attributes = {"variable": variable, "units": units, "months": months, "lag": raster.lag}
        attributes["statistic"] = "commonest" if raster.classes else raster.statistic
        stated: dict[str, object] = {key: value for key, value in attributes.items() if value}
        return stated if raster.base is None else stated | {"base": raster.base}

    def _fixed(self, layers: Layers) -> Surface:
        (path,) = layers.quantities
        raster = self.raster.model_copy(update={"path": path})
        if raster.months or raster.lag or raster.statistic != "mean":
            raise InputError(
                f"The raster '{self.name}' has `months`, `lag` or `statistic`, but no dates to choose from. "
                "Remove them, or give its `first_year`."
            )
        if layers.n_bands > 1 and raster.dated_bands:
            self._warn(
                f"has {layers.n_bands} bands without dates, and only the first is read. "
                "Set `band: 1` to confirm it, or `first_year` if they are years or months."
            )
        attributes = self._attributes(layers, units_of(raster, layers), months=[])
        commonest = commonest_onto(raster, self.grid)
        if raster.classes:
            return Surface(self.name, None, commonest, attributes)
        labels = None if np.isnan(commonest).all() else commonest
        return Surface(self.name, None, average_onto(raster, self.grid), attributes, labels)

    def _dated(self, layers: Layers) -> Iterator[Surface]:
        timeline = timeline_of(self.raster, layers.steps)
        statistic = statistic_of(self.name, self.raster, layers)
        attributes = self._attributes(layers, statistic.units, timeline.months)
        with step_values(self.raster, layers) as values:
            reader = WindowReader(self.raster, statistic, self.grid, values)
            if isinstance(timeline, Normals):
                yield Surface(self.name, None, self._normal(reader, timeline), attributes)
                return
            outcomes = {}
            for year in self.years:
                reading = reader.read(timeline.window(year))
                outcomes[year] = replace(reading, values=None)
                if reading.values is not None:
                    yield Surface(self.name, year, reading.values, attributes)
        self._account_for_years(layers, timeline, outcomes)

    def _normal(self, reader: WindowReader, normals: Normals) -> Array:
        reading = reader.read(normals.window(0))
        if reading.values is None:
            raise InputError(f"The raster '{self.name}' holds means over years, but {reading.lack}. Check `months`.")
        self.notes.append(f"Rasters: '{self.name}' holds means over years, so it is the same in every year.")
        return reading.values

    def _account_for_years(self, layers: Layers, timeline: Timeline, outcomes: dict[int, Reading]) -> None:
        """Note the files' span, and warn of the years without a surface, or stop if that is all of them."""
        file_years = [step.stamp.within.year for step in layers.steps]
        span = f"{min(file_years)} to {max(file_years)}"
        self.notes.append(f"Rasters: '{self.name}' changes by year, from {len(layers.steps):,} layers for {span}.")
        lacking = {year: reading for year, reading in outcomes.items() if reading.lack}
        if outcomes and len(lacking) == len(outcomes):
            self._refuse_unless_blank(span, list(lacking.values()))
        elif lacking:
            readings = list(lacking.values())
            is_plain = isinstance(timeline, Years) and not any(reading.is_partial for reading in readings)
            reasons = "" if is_plain else _reasons(readings)
            self._warn(f"has no values for {spans(lacking)}.{reasons}")
        if patchy := {year: reading.n_patchy for year, reading in outcomes.items() if reading.n_patchy}:
            self._warn(
                f"has no value in up to {max(patchy.values()):,} cells in {spans(patchy)}, as they lack too many "
                "days of a month. A lower `min_coverage` accepts them."
            )

    def _refuse_unless_blank(self, span: str, readings: list[Reading]) -> None:
        if not any(reading.is_blank for reading in readings):
            raise InputError(
                f"The raster '{self.name}' runs from {span}, and has every month of its window for no year of the "
                f"records or counts.{_reasons(readings)} Check its `path`, `months` and `lag`, or choose one `band`."
            )
        self._most_missing = 1.0


def _reasons(readings: list[Reading]) -> str:
    """Give the cause in the last year that has part of a month, or else in the last year."""
    partial = [reading for reading in readings if reading.is_partial]
    lack = (partial or readings)[-1].lack
    remedy = " Complete the files, or set `min_coverage` to the share of a month that is enough." if partial else ""
    return f" {lack[0].upper()}{lack[1:]}.{remedy}"
