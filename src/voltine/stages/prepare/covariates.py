"""Put every covariate on the grid, as covariates.zarr and as a work file of per-cell arrays."""

import logging
from collections.abc import Iterator

import numpy as np

from voltine.covariates.study_area import StudyArea
from voltine.covariates.weather import WeatherFit
from voltine.inference.arrays import Array
from voltine.inference.frames import table_of
from voltine.preparation.gridding import CovariateSettings, Gridding, area_around_sites, years_spanned
from voltine.runtime.job import Job
from voltine.store.cubes import Cube, new_cube
from voltine.store.tables import write_table
from voltine.store.work.archive import write_archive
from voltine.store.work.counts import Counted
from voltine.store.work.covariates import CONTENTS, Surface
from voltine.store.work.records import Recorded
from voltine.store.work.sources import read_contents
from voltine.store.work.study_area import read_study_area

logger = logging.getLogger(__name__)


def run(job: Job) -> None:
    """Write the cube and the work file together, a surface at a time, and then the table of the weather's fits."""
    settings = job.settings(CovariateSettings)
    area, reference = _area_and_reference(job, settings)
    gridding = Gridding(settings, area, _years(job) if settings.may_change_by_year else [])
    with new_cube(job.outputs.one("cube"), simulated=job.simulated) as cube:
        write_archive(job.outputs.one("covariates"), _members(gridding, reference, cube))
    for note in gridding.warnings + area.notes + gridding.what_was_read() + gridding.notes:
        logger.info(note)
    if settings.weather:
        write_table(job.outputs.table("weather_fits"), table_of(WeatherFit, gridding.weather_fits))


def _area_and_reference(job: Job, settings: CovariateSettings) -> tuple[StudyArea, Array | None]:
    """Find the study area, and the cells over which covariates are standardised if that is not all of them.

    A grid that follows the records grows with each year's. With a baseline, only the baseline's cells then count.
    """
    if study_area := job.inputs.optional("study_area"):
        return read_study_area(study_area), None
    if clean_records := job.inputs.optional("clean_records"):
        records = Recorded(clean_records)
        visits = records.shared_visits
        if visits.baseline_until is None:
            return StudyArea(records.grid), None
        return StudyArea(records.grid), np.unique(visits.cell[visits.year <= visits.baseline_until])
    counted = Counted(job.inputs.one("clean_counts"), gridded=None)
    return area_around_sites(counted.footprint, settings.grid.resolution), None


def _years(job: Job) -> list[int]:
    sources = job.inputs.all("clean_records") + job.inputs.all("clean_counts")
    return years_spanned(year for source in sources for year in read_contents(source).years)


def _members(gridding: Gridding, reference: Array | None, cube: Cube) -> Iterator[tuple[str, object]]:
    """Fill the cube, and yield each member of the work file as it is made."""
    grid = gridding.area.grid
    cube.add_grid(grid)
    for surface in gridding.surfaces():
        _add_surface(cube, surface, gridding)
        yield from surface.members()
    for name in gridding.yearly:
        if name not in cube.variables:  # no year could be fitted
            _add_years(cube, gridding.years)
            cube.layers(name, ("year", "y", "x"))
    for number, regions in enumerate(gridding.area.region_sets, start=1):
        name = "region" if number == 1 else f"region_{number}"
        cube.add(name, ("y", "x"), grid.raster(regions.region, -1, "int16"), fill=-1, names=regions.names)
    yield CONTENTS, gridding.contents(reference)


def _add_surface(cube: Cube, surface: Surface, gridding: Gridding) -> None:
    dimensions: tuple[str, ...] = ("y", "x")
    place: tuple[int, ...] = ()
    if surface.year is not None:
        _add_years(cube, gridding.years)
        dimensions = ("year", "y", "x")
        place = (gridding.years.index(surface.year),)
    if surface.name not in cube.variables:
        cube.layers(surface.name, dimensions, "float32", **surface.attributes)
    cube.variables[surface.name].write(place, gridding.area.grid.raster(surface.values))


def _add_years(cube: Cube, years: list[int]) -> None:
    """Give the cube its years when the first yearly covariate needs them."""
    if "year" not in cube.sizes:
        cube.add("year", ("year",), np.array(years, dtype=np.int32))
