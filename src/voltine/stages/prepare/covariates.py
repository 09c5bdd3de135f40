"""Put every covariate on the grid, as covariates.zarr and as a work file of per-cell arrays."""

import logging
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from voltine.covariates.geometry import projected_crs
from voltine.covariates.grid import Grid
from voltine.covariates.ranges import cells_around
from voltine.covariates.weather import weather_surfaces
from voltine.errors import InputError
from voltine.inference.arrays import Array
from voltine.readers.maps.rasters import average_onto
from voltine.readers.tables.stations import read_stations
from voltine.runtime.job import Job
from voltine.stages.prepare.study_area import StudyArea
from voltine.store.cubes import Cube, new_cube
from voltine.store.tables import write_table
from voltine.store.work.archive import Archive, write_archive

logger = logging.getLogger(__name__)
_UNITS = {
    "tmax": "degC",
    "tmin": "degC",
    "tmean": "degC",
    "af": "days per month",
    "rain": "mm per month",
    "sun": "hours per month",
}
Members = Iterator[tuple[str, Any]]
_FIT_COLUMNS = ["covariate", "year", "stations", "effective_df", "loo_rmse", "status", "reason"]


def grid_of_sites(sites: pd.DataFrame, crs: str | None, resolution: float) -> Grid:
    """The cells around the transects, for a scheme that has neither a map nor records."""
    located = sites.dropna(subset=["x", "y"])
    if crs is None or located.empty:
        raise InputError("No site has a location in a known CRS, so there is no grid. Give counts.sites and grid.crs.")
    return cells_around(projected_crs(crs), resolution, located["x"].to_numpy(), located["y"].to_numpy())


def _area(job: Job) -> tuple[StudyArea, Array | None]:
    """The study area, and the cells over which covariates are standardised, if not all."""
    if job.scheme.has_study_area:
        archive = Archive(job.folder.archive("study_area"))
        return StudyArea(*(archive[name] for name in StudyArea.__dataclass_fields__)), None
    archive, reference = Archive(job.folder.archive(job.scheme.sources[0])), None
    if job.scheme.sources[0] == "records":
        grid, visits = archive["grid"], archive["visits"]
        if visits.baseline_until is not None:
            reference = np.unique(visits.cell[visits.year <= visits.baseline_until])
    else:
        grid = grid_of_sites(archive["sites"], archive["crs"], job.config.grid.resolution)
    return StudyArea(grid, {}, [], []), reference


@dataclass
class _Findings:
    """What gridding has to report."""

    notes: list[str]
    weather_fits: list[dict[str, Any]] = field(default_factory=list)


def _years_with_data(job: Job) -> list[int]:
    """Every year from the first with records or counts to the last."""
    found = [year for source in job.scheme.sources for year in Archive(job.folder.archive(source))["years"]]
    return list(range(min(found, default=0), max(found, default=-1) + 1))


def _grid_static(area: StudyArea, static: dict[str, Array], cube: Cube) -> Members:
    """Position, land cover, rasters and regions."""
    grid = area.grid
    for name, values in static.items():
        units = {"units": "percent"} if name in area.land_cover else {}
        cube.layers(name, ("y", "x"), **units).write((), grid.raster(values))
        yield f"static/{name}", values
    for number, regions in enumerate(area.region_sets, 1):
        image = grid.raster(regions.region, -1, "int16")
        cube.add("region" if number == 1 else f"region_{number}", ("y", "x"), image, fill=-1, names=regions.names)
    yield from [("static", list(static)), ("region_sets", area.region_sets)]


def _grid_weather(job: Job, grid: Grid, static: dict[str, Array], cube: Cube, findings: _Findings) -> Members:
    """A smoothed surface for each weather covariate and year."""
    weather, years = job.config.weather, _years_with_data(job)
    assert weather
    stations, guesses = read_stations(weather, grid.crs)
    findings.notes += guesses
    elevation = static[weather.elevation] if weather.elevation else None
    cube.add("year", ("year",), np.array(years, dtype=np.int32))
    for name, covariate in weather.covariates.items():
        variable, months = covariate.variable, covariate.months
        layers = cube.layers(name, ("year", "y", "x"), units=_UNITS.get(variable, ""), variable=variable, months=months)
        surfaces = weather_surfaces(stations, name, variable, months, covariate.lag, years, *grid.centres(), elevation)
        for year, values, fit in surfaces:
            findings.weather_fits.append(fit)
            if values is not None:
                layers.write((years.index(year),), grid.raster(values))
                yield f"{year}/{name}", values


def _grid_covariates(job: Job, cube: Cube, findings: _Findings) -> Members:
    """Fill the cube, giving each member of the work file as it is made so that only one year need be in memory."""
    (area, reference), weather = _area(job), job.config.weather
    grid, (east, north) = area.grid, area.grid.centres()
    findings.notes += area.notes
    rasters = {name: average_onto(raster, grid) for name, raster in job.config.rasters.items()}
    static = {"east": east, "north": north} | area.land_cover | rasters
    cube.add_grid(grid)
    yield from _grid_static(area, static, cube)
    if weather:
        yield from _grid_weather(job, grid, static, cube, findings)
    yield "yearly", list(weather.covariates) if weather else []
    yield "surfaces", [(fit["covariate"], fit["year"]) for fit in findings.weather_fits if fit["status"] == "ok"]
    yield from [("grid", grid), ("reference", reference), ("notes", findings.notes)]


def run(job: Job) -> None:
    findings = _Findings(notes=[])
    with new_cube(job.folder.cube("covariates"), simulated=job.scheme.simulated) as cube:
        write_archive(job.folder.archive("covariates"), _grid_covariates(job, cube, findings))
    for note in findings.notes:
        logger.info(note)
    if job.config.weather:
        write_table(job.folder.table("weather_fits"), pd.DataFrame(findings.weather_fits, columns=_FIT_COLUMNS))
