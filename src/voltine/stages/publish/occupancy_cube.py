"""Join the species' maps into occupancy.zarr, and sum them into richness."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np

from voltine.assessment.periods import periods_among
from voltine.covariates.grid import Grid
from voltine.occupancy.result import OccupancyResult
from voltine.runtime.job import Job
from voltine.store.cubes import Cube, new_cube, yearly_labels
from voltine.store.packing import digest
from voltine.store.work.archive import write_archive
from voltine.store.work.covariates import Gridded
from voltine.store.work.maps import CubeContents, Drawing, DrawnMaps, SpeciesMaps, When

_BY_YEAR, _BY_PERIOD = ("species", "year", "y", "x"), ("species", "period", "y", "x")
_CHANGE = {
    "change": "psi in the period's last year less that in its first",
    "change_lower": "lower 95% limit of change",
    "change_upper": "upper 95% limit of change",
}


def _add_richness(job: Job, cube: Cube, grid: Grid, years: list[int], keys: list[dict[When, str]]) -> None:
    """The sum of ψ over the species that have a map."""
    mapped = {year: {number: own[year] for number, own in enumerate(keys) if year in own} for year in years}
    n_species = np.array([len(found) for found in mapped.values()], np.int32)
    cube.add("n_species", ("year",), n_species, long_name="species in richness")
    richness = cube.layers("richness", _BY_YEAR[1:], long_name="sum of psi over the species with a map")
    maps = SpeciesMaps(job.folder, "richness", "all species")

    def fill(year: int) -> None:
        def draw() -> Drawing:
            total = np.zeros((grid.height, grid.width), np.float32)
            for number in mapped[year]:
                total += cube.variables["psi"].read((number, years.index(year)))
            return None, [total.ravel()[grid.cells]]

        maps.fill(digest((year, list(mapped[year].values()))), grid, [("richness", year)], draw)

    with ThreadPoolExecutor(job.threads) as pool:
        list(pool.map(fill, [year for year in years if mapped[year]]))
    maps.drop_unused()
    maps.link(lambda _, year: richness.files((years.index(int(year)),)))


def run(job: Job) -> None:
    grid, parts = Gridded.read(job.inputs.one("covariates")).grid, job.results("parts", DrawnMaps)
    years, status = yearly_labels(
        [result.fits for result in job.results("occupancy", OccupancyResult).values()], "status"
    )
    species = [SpeciesMaps(job.folder, "occupancy", name, part.drawn) for name, part in parts.items()]
    spans = {name: part.spans for name, part in parts.items()}
    keys = {maps.species: maps.keys for maps in species}
    contents = CubeContents(
        grid=grid, years=years.tolist(), periods=periods_among(spans.values()), spans=spans, keys=keys
    )
    with new_cube(job.outputs.one("cube"), simulated=job.simulated) as cube:
        cube.add_grid(grid)
        cube.add("species", ("species",), list(spans))
        cube.add("year", ("year",), years)
        cube.add_periods(contents.periods, list(spans.values()))
        cube.add("status", ("species", "year"), status)
        cube.layers("psi", _BY_YEAR, long_name="probability of occupancy", units="1")
        cube.layers("psi_se", _BY_YEAR, long_name="standard error of psi", units="1")
        cube.layers("undetermined", _BY_YEAR, "int8", long_name="1 where the data say little of psi")
        for name, meaning in _CHANGE.items():
            cube.layers(name, _BY_PERIOD, long_name=meaning, units="1")
        cube.link_maps(species, contents.years, contents.periods)
        _add_richness(job, cube, grid, contents.years, list(keys.values()))
    write_archive(job.outputs.one("contents"), [("contents", contents)])
