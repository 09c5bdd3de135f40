"""Put every covariate on the grid, as covariates.zarr and as a work file of per-cell arrays."""

import logging
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from voltine.config.maps import may_change_by_year
from voltine.covariates.geometry import projected_crs
from voltine.covariates.grid import Grid
from voltine.covariates.squares import Footprint
from voltine.errors import InputError
from voltine.inference.arrays import Array
from voltine.runtime.job import Job
from voltine.stages.prepare.gridding import Gridding
from voltine.stages.prepare.study_area import StudyArea
from voltine.store.cubes import Cube, new_cube
from voltine.store.tables import write_table
from voltine.store.work.archive import Archive, write_archive
from voltine.store.work.records import Recorded

logger = logging.getLogger(__name__)
Members = Iterator[tuple[str, Any]]
_FIT_COLUMNS = ["covariate", "year", "stations", "effective_df", "loo_rmse", "status", "reason"]


def grid_of_sites(footprint: Footprint, resolution: float) -> Grid:
    """The cells around the transects, for a scheme that has neither a map nor records."""
    if footprint.crs is None or not len(footprint.points()[0]):
        raise InputError("No site has a location in a known CRS, so there is no grid. Give counts.sites and grid.crs.")
    return footprint.surroundings(projected_crs(footprint.crs), resolution)


def _area(job: Job) -> tuple[StudyArea, Array | None]:
    """The study area, and the cells over which covariates are standardised, if not all."""
    if job.scheme.has_study_area:
        archive = Archive(job.folder.archive("study_area"))
        return StudyArea(*(archive[name] for name in StudyArea.__dataclass_fields__)), None
    archive, reference = Archive(job.folder.archive(job.scheme.sources[0])), None
    if job.scheme.sources[0] == "records":
        grid, visits = archive["grid"], Recorded(job.folder).shared_visits
        if visits.baseline_until is not None:
            reference = np.unique(visits.cell[visits.year <= visits.baseline_until])
    else:
        grid = grid_of_sites(archive["footprint"], job.config.grid.resolution)
    return StudyArea(grid, {}, [], []), reference


def _years_with_data(job: Job) -> list[int]:
    """Every year from the first with records or counts to the last."""
    found = [year for source in job.scheme.sources for year in Archive(job.folder.archive(source))["years"]]
    return list(range(min(found, default=0), max(found, default=-1) + 1))


def _members(gridding: Gridding, reference: Array | None, cube: Cube) -> Members:
    """Fill the cube, giving each member of the work file as it is made."""
    grid, layers = gridding.area.grid, {}
    cube.add_grid(grid)
    for surface in gridding.surfaces():
        place = () if surface.year is None else (gridding.years.index(surface.year),)
        if place and len(gridding.made) == 1:
            cube.add("year", ("year",), np.array(gridding.years, dtype=np.int32))
        if surface.name not in layers:
            layers[surface.name] = cube.layers(surface.name, ("year", "y", "x")[1 - len(place) :], **surface.attributes)
        layers[surface.name].write(place, grid.raster(surface.values))
        yield from surface.members()
    if gridding.yearly and not gridding.made:
        cube.add("year", ("year",), np.array(gridding.years, dtype=np.int32))
    for name in (name for name in gridding.yearly if name not in layers):
        cube.layers(name, ("year", "y", "x"))
    for number, regions in enumerate(gridding.area.region_sets, 1):
        image = grid.raster(regions.region, -1, "int16")
        cube.add("region" if number == 1 else f"region_{number}", ("y", "x"), image, fill=-1, names=regions.names)
    yield from gridding.summary(reference).items()


def run(job: Job) -> None:
    area, reference = _area(job)
    by_year = may_change_by_year(job.config.weather, job.config.rasters, job.config.land_cover)
    gridding = Gridding(job.config, area, _years_with_data(job) if by_year else [])
    with new_cube(job.folder.cube("covariates"), simulated=job.scheme.simulated) as cube:
        write_archive(job.folder.archive("covariates"), _members(gridding, reference, cube))
    for note in gridding.warnings + area.notes + gridding.notes:
        logger.info(note)
    if job.config.weather:
        write_table(job.folder.table("weather_fits"), pd.DataFrame(gridding.weather_fits, columns=_FIT_COLUMNS))
