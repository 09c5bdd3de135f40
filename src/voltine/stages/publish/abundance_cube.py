"""Join the species' site indices, flight curves and maps into abundance.zarr."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from voltine.abundance.maps.result import MapQuality
from voltine.abundance.result import AbundanceResult
from voltine.analyses.abundance.declaration import ABUNDANCE
from voltine.config.abundance import Abundance
from voltine.config.base import ConfigPart
from voltine.inference.arrays import Array
from voltine.inference.frames import laid_out, table_of
from voltine.runtime.cube_jobs import joined_cube
from voltine.runtime.job import Job
from voltine.store.cubes import Cube
from voltine.store.work.counts import Counted, Transects
from voltine.store.work.covariates import Gridded
from voltine.store.work.maps import DrawnMapsWithQuality


class Settings(ConfigPart):
    abundance: Abundance


@dataclass(frozen=True, kw_only=True)
class _SiteVariable:
    """A variable on (species, year, site), and the column of the species' table of sites that it holds."""

    name: str
    column: str
    meaning: str


_SITE_VARIABLES = (
    _SiteVariable(name="site_index", column="site_index", meaning="count expected had every week been walked"),
    _SiteVariable(name="coverage", column="coverage", meaning="share of the flight curve that was visited"),
    _SiteVariable(name="site_abundance", column="N", meaning="the model's abundance N"),
)


def run(job: Job) -> None:
    """Write the cube, with the status of each year's national index, and the table of how each map went."""
    settings = job.settings(Settings)
    gridded = Gridded.read_optional(job.inputs.optional("covariates"))
    transects = Counted(job.inputs.one("clean_counts"), gridded).all_transects()
    results = list(job.results("abundance", AbundanceResult).values())
    national = [result.national_index() for result in results]
    with joined_cube(job, ABUNDANCE, statuses=national) as joined:
        years = np.array(joined.contents.years)
        _add_sites(joined.cube, transects)
        _add_flight_curves(joined.cube, results, years, transects)
        _add_site_indices(joined.cube, results, years, transects)
    parts = job.results("parts", DrawnMapsWithQuality)
    job.write_table("abundance_maps", _quality_table(parts, years.tolist(), settings.abundance.map.model))


def _add_sites(cube: Cube, transects: Transects) -> None:
    sites = transects.sites
    regions = transects.regions.first
    region_names = np.array([*regions.names, ""])  # a site in no region has the number −1
    cube.add("site", ("site",), sites["site"])
    cube.add("site_region", ("site",), region_names[regions.region])
    cube.add("site_x", ("site",), sites["x"].to_numpy(float))
    cube.add("site_y", ("site",), sites["y"].to_numpy(float))


def _add_flight_curves(cube: Cube, results: list[AbundanceResult], years: Array, transects: Transects) -> None:
    first_week, last_week = transects.weeks
    weeks = np.arange(first_week, last_week + 1, dtype=np.int32)
    cube.add("week", ("week",), weeks)
    curves = cube.layers("flight_curve", ("species", "year", "week"), long_name="share of the season's counts")
    for number, result in enumerate(results):
        curves.write((number,), laid_out(result.flight_curves, "flight_curve", years, "week", pd.Index(weeks)))


def _add_site_indices(cube: Cube, results: list[AbundanceResult], years: Array, transects: Transects) -> None:
    sites = pd.Index(transects.sites["site"])
    for variable in _SITE_VARIABLES:
        cube.layers(variable.name, ("species", "year", "site"), long_name=variable.meaning)
    for number, result in enumerate(results):
        table = result.sites
        for variable in _SITE_VARIABLES:
            cube.variables[variable.name].write((number,), laid_out(table, variable.column, years, "site", sites))


def _quality_table(parts: dict[str, DrawnMapsWithQuality[MapQuality]], years: list[int], model: str) -> pd.DataFrame:
    """Give each species a row for every year of the cube. There are no rows if the maps are switched off."""
    species_of_row = []
    rows = []
    for species, part in parts.items():
        by_year = {row.year: row for row in part.quality}
        if not by_year:
            continue
        for year in years:
            species_of_row.append(species)
            rows.append(by_year.get(year) or MapQuality.uncounted(year))
    table = table_of(MapQuality, rows)
    table.insert(0, "species", species_of_row)
    table.insert(list(table.columns).index("reason"), "model", model)
    return table
