"""Join the species' site indices, flight curves and maps into abundance.zarr."""

import numpy as np
import pandas as pd

from voltine.abundance.result import AbundanceResult
from voltine.assessment.periods import periods_among
from voltine.config.abundance import Abundance
from voltine.config.base import ConfigPart
from voltine.covariates.grid import NATIONAL
from voltine.inference.arrays import Array
from voltine.inference.frames import laid_out
from voltine.runtime.job import Job
from voltine.store.cubes import Cube, new_cube, yearly_labels
from voltine.store.work.archive import Archive, write_archive
from voltine.store.work.counts import Counted, Transects
from voltine.store.work.covariates import Gridded
from voltine.store.work.maps import CubeContents, DrawnMaps, SpeciesMaps

_BY_SITE = {
    "site_index": ("site_index", "count expected had every week been walked"),
    "coverage": ("coverage", "share of the flight curve that was visited"),
    "site_abundance": ("N", "the model's abundance N"),
}
_MAP_COLUMNS = [
    *("species", "year", "status", "n_sites", "heldout_rmse", "heldout_deviance_explained", "share_mapped"),
    *("model", "reason"),
]
_CHANGE = {
    "change": "percentage change over the period",
    "change_lower": "lower 95% limit of change",
    "change_upper": "upper 95% limit of change",
}
_UNCOUNTED = {"status": "too_few_data", "n_sites": 0, "reason": "the species has no counts in this year"}


def _add_sites(cube: Cube, transects: Transects) -> None:
    sites, regions = transects.sites["site"], transects.regions.first
    cube.add("site", ("site",), sites)
    cube.add("site_region", ("site",), np.array([*regions.names, ""])[regions.region])
    for axis in ("x", "y"):
        cube.add(f"site_{axis}", ("site",), transects.sites[axis].to_numpy(float))


def _add_site_indices(cube: Cube, species: list[AbundanceResult], years: Array, sites: pd.Index) -> None:
    dimensions = ("species", "year", "site")
    layers = {name: cube.layers(name, dimensions, long_name=meaning) for name, (_, meaning) in _BY_SITE.items()}
    for number, results in enumerate(species):
        table = results.sites
        for name, (column, _) in _BY_SITE.items():
            layers[name].write((number,), laid_out(table, column, years, "site", sites))


def _add_flight_curves(
    cube: Cube, species: list[AbundanceResult], years: Array, first_week: int, last_week: int
) -> None:
    weeks = np.arange(first_week, last_week + 1, dtype=np.int32)
    cube.add("week", ("week",), weeks)
    curves = cube.layers("flight_curve", ("species", "year", "week"), long_name="share of the season's counts")
    for number, results in enumerate(species):
        curves.write((number,), laid_out(results.flight_curves, "flight_curve", years, "week", pd.Index(weeks)))


def _add_maps(cube: Cube, species: list[SpeciesMaps], contents: CubeContents, formula: str) -> None:
    assert contents.grid
    cube.add_grid(contents.grid)
    meaning = "site index expected on a transect"
    cube.layers("expected_count", ("species", "year", "y", "x"), long_name=meaning, formula=formula)
    if contents.periods:
        cube.add_periods(contents.periods, list(contents.spans.values()))
        for name, meaning in _CHANGE.items():
            cube.layers(name, ("species", "period", "y", "x"), long_name=meaning, units="percent")
    cube.link_maps(species, contents.years, contents.periods)


def _map_table(parts: dict[str, DrawnMaps], years: list[int]) -> pd.DataFrame:
    rows = []
    for name, part in parts.items():
        if by_year := part.rows:
            rows += [{"species": name, "year": year} | by_year.get(year, _UNCOUNTED) for year in years]
    return pd.DataFrame(rows, columns=_MAP_COLUMNS)


class Settings(ConfigPart):
    abundance: Abundance


def run(job: Job) -> None:
    transects = Counted(
        job.inputs.one("clean_counts"), Gridded.read_optional(job.inputs.optional("covariates"))
    ).all_transects()
    model = job.settings(Settings).abundance.map.model
    species, parts = list(job.results("abundance", AbundanceResult).values()), job.results("parts", DrawnMaps)
    indices = (results.index for results in species)
    years, status = yearly_labels([index[index["region"] == NATIONAL] for index in indices], "status")
    grid, formula = Archive(job.inputs.all("parts")[0])["grid and formula"] or (None, "")
    maps = [SpeciesMaps(job.folder, "abundance", name, part.drawn) for name, part in parts.items()]
    spans = {name: part.spans for name, part in parts.items()}
    contents = CubeContents(
        grid=grid,
        years=years.tolist(),
        periods=periods_among(spans.values()) if grid and model == "space_time" else [],
        spans=spans,
        keys={one.species: one.keys for one in maps},
    )
    with new_cube(job.outputs.one("cube"), simulated=job.simulated) as cube:
        cube.add("species", ("species",), list(spans))
        cube.add("year", ("year",), years)
        cube.add("status", ("species", "year"), status)
        _add_sites(cube, transects)
        _add_flight_curves(cube, species, years, *transects.weeks)
        _add_site_indices(cube, species, years, pd.Index(transects.sites["site"]))
        if grid:
            _add_maps(cube, maps, contents, formula)
    job.write_table("abundance_maps", _map_table(parts, contents.years).assign(model=model))
    write_archive(job.outputs.one("contents"), [("contents", contents)])
