"""Put every covariate on the grid, as covariates.zarr and as a work file of per-cell arrays."""

import logging
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from voltine.config import Config
from voltine.covariates.geometry import projected_crs
from voltine.covariates.grid import Grid
from voltine.covariates.weather import weather_surfaces
from voltine.errors import InputError
from voltine.inference.arrays import Array
from voltine.readers.rasters import average_onto
from voltine.readers.stations import read_stations
from voltine.stages.job import Job
from voltine.stages.study_area import StudyArea
from voltine.store.archive import Archive, write_archive
from voltine.store.cubes import Cube, new_cube
from voltine.store.tables import write_table

logger = logging.getLogger(__name__)
_UNITS = {
    "tmax": "degC",
    "tmin": "degC",
    "tmean": "degC",
    "af": "days per month",
    "rain": "mm per month",
    "sun": "hours per month",
}
_FIT_COLUMNS = ["covariate", "year", "stations", "effective_df", "loo_rmse", "status", "reason"]


def grid_of_sites(sites: pd.DataFrame, crs: str | None, resolution: float) -> Grid:
    """The cells with transects, for a scheme that has neither a map nor records."""
    located = sites.dropna(subset=["x", "y"])
    if crs is None or located.empty:
        raise InputError("No site has a location in a known CRS, so there is no grid. Give counts.sites and grid.crs.")
    return Grid.of_points(projected_crs(crs), resolution, located["x"].to_numpy(), located["y"].to_numpy())


def _area(job: Job) -> tuple[StudyArea, Array | None]:
    """The study area, and the cells over which covariates are standardised, if not all."""
    if job.details["study_area"]:
        archive = Archive(job.folder.archive("study_area"))
        return StudyArea(*(archive[name] for name in StudyArea.__dataclass_fields__)), None
    archive, reference = Archive(job.folder.archive(job.details["sources"][0])), None
    if job.details["sources"][0] == "records":
        grid, visits = archive["grid"], archive["visits"]
        if visits.baseline_until is not None:
            reference = np.unique(visits.cell[visits.year <= visits.baseline_until])
    else:
        grid = grid_of_sites(archive["sites"], archive["crs"], job.config.grid.resolution)
    return StudyArea(grid, {}, [], np.full(len(grid.cells), -1, np.int16), []), reference


def run(job: Job) -> None:
    config, (area, reference) = job.config, _area(job)
    grid, notes, fits = area.grid, list(area.notes), list[dict[str, Any]]()
    rasters = {name: average_onto(raster, grid) for name, raster in config.rasters.items()}
    static = dict(zip(("east", "north"), grid.centres(), strict=True)) | area.land_cover | rasters
    sources = job.details["sources"] if config.weather else []
    found = [year for source in sources for year in Archive(job.folder.archive(source))["years"]]
    years = list(range(min(found, default=0), max(found, default=-1) + 1))

    def members(cube: Cube) -> Iterator[tuple[str, Any]]:
        cube.add_grid(grid)
        for name, values in static.items():
            units = {"units": "percent"} if name in area.land_cover else {}
            cube.layers(name, ("y", "x"), **units).write((), grid.raster(values))
            yield f"static/{name}", values
        if area.region_names:
            cube.add("region", ("y", "x"), grid.raster(area.region, -1, "int16"), fill=-1, names=area.region_names)
        if config.weather:
            yield from _weather(config, grid, rasters, years, cube, notes, fits)
        yearly = list(config.weather.covariates) if config.weather else []
        yield from [
            ("grid", grid),
            ("region", area.region),
            ("region_names", area.region_names),
            ("reference", reference),
        ]
        surfaces = [(fit["covariate"], fit["year"]) for fit in fits if fit["status"] == "ok"]
        yield from [("static", list(static)), ("yearly", yearly), ("surfaces", surfaces), ("notes", notes)]

    with new_cube(job.folder.cube("covariates"), simulated=job.details["simulated"]) as cube:
        write_archive(job.folder.archive("covariates"), members(cube))
    for note in notes:
        logger.info(note)
    if config.weather:
        write_table(job.folder.table("weather_fits"), pd.DataFrame(fits, columns=_FIT_COLUMNS))


def _weather(
    config: Config,
    grid: Grid,
    rasters: dict[str, Array],
    years: list[int],
    cube: Cube,
    notes: list[str],
    fits: list[dict[str, Any]],
) -> Iterator[tuple[str, Array]]:
    assert config.weather
    stations, guesses = read_stations(config.weather, grid.crs)
    notes += guesses
    elevation = rasters[config.weather.elevation] if config.weather.elevation else None
    cube.add("year", ("year",), np.array(years, dtype=np.int32))
    for name, one in config.weather.covariates.items():
        layers = cube.layers(
            name, ("year", "y", "x"), units=_UNITS.get(one.variable, ""), variable=one.variable, months=one.months
        )
        for year, values, fit in weather_surfaces(
            stations, name, one.variable, one.months, one.lag, years, *grid.centres(), elevation
        ):
            fits.append(fit)
            if values is not None:
                layers.write((years.index(year),), grid.raster(values))
                yield f"{year}/{name}", values
