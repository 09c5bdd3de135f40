"""Map every species-year from its coefficients, into occupancy.zarr."""

import time

import numpy as np

from voltine.inference.formulas.syntax import variables
from voltine.occupancy.index import predict
from voltine.runtime.code_version import code_version
from voltine.runtime.job import Job
from voltine.store.cache import ResultCache
from voltine.store.cubes import new_cube, yearly_labels
from voltine.store.map_cache import MapCache
from voltine.store.packing import digest
from voltine.store.work.archive import species_results, write_archive
from voltine.store.work.covariates import Gridded

_MAP = ("species", "year", "y", "x")


def run(job: Job) -> None:
    gridded, species = Gridded(job.folder), list(species_results(job.work_files["occupancy"]))
    years, status = yearly_labels([results["fits"] for results in species], "status")
    coefficients, grid = [results["coefficients"] for results in species], gridded.grid
    cache, basis = MapCache(ResultCache(job.folder.cache)), digest((grid, code_version(__name__)))
    maps: dict[tuple[str, int], str] = {}
    with new_cube(job.output, simulated=job.scheme.simulated) as cube:
        cube.add_grid(grid)
        cube.add("species", ("species",), [results.name for results in species])
        cube.add("year", ("year",), years)
        cube.add("status", ("species", "year"), status)
        mapped = np.array([sum(year in found for found in coefficients) for year in years.tolist()], np.int32)
        cube.add("n_species", ("year",), mapped, long_name="species in richness")
        psi = cube.layers("psi", _MAP, long_name="probability of occupancy", units="1")
        psi_se = cube.layers("psi_se", _MAP, long_name="standard error of psi", units="1")
        undetermined = cube.layers(
            "undetermined", _MAP, "int8", long_name="1 where psi's 95% interval spans 0.1 to 0.9"
        )
        richness = cube.layers("richness", _MAP[1:], long_name="sum of psi over the species with a map")
        for at, year in enumerate(years.tolist()):
            landscape, total = gridded.landscape(year), np.zeros((grid.height, grid.width), np.float32)
            for number, found in enumerate(coefficients):
                if year not in found:
                    continue
                place, (formula, *estimate) = (number, at), found[year]
                key = digest((basis, found[year], landscape.identity(variables(formula))))
                maps[species[number].name, year] = key
                chunks = [path for layers in (psi, psi_se, undetermined) for path in layers.files(place)]
                if cache.restore(key, chunks):
                    total += psi.read(place)
                    continue
                before = time.thread_time()
                values, se, unknown = predict(landscape.single(formula), *estimate)
                job.tally.modelling += time.thread_time() - before
                psi.write(place, image := grid.raster(values))
                psi_se.write(place, grid.raster(se))
                undetermined.write(place, grid.raster(unknown, -1, "int8"))
                cache.keep(key, chunks, True)
                total += image
            if mapped[at]:
                richness.write((at,), total)
    write_archive(job.folder.archive("occupancy_maps"), [("keys", cache.keys), ("maps", maps)])
