"""Map every species-year from its coefficients, into occupancy.zarr."""

import numpy as np

from voltine.occupancy.index import predict
from voltine.stages.gridded import Gridded
from voltine.stages.job import Job
from voltine.store.archive import species_results
from voltine.store.cubes import new_cube, yearly_labels


def run(job: Job) -> None:
    gridded, species = Gridded(job.folder), list(species_results(job.details["occupancy"]))
    years, status = yearly_labels([results["fits"] for results in species], "status")
    coefficients, grid = [results["coefficients"] for results in species], gridded.grid
    with new_cube(job.output, simulated=job.details["simulated"]) as cube:
        cube.add_grid(grid)
        cube.add("species", ("species",), [results.name for results in species])
        cube.add("year", ("year",), years)
        cube.add("status", ("species", "year"), status)
        cube.add(
            "n_species",
            ("year",),
            np.array([sum(year in found for found in coefficients) for year in years.tolist()], np.int32),
            long_name="species in richness",
        )
        psi = cube.layers("psi", ("species", "year", "y", "x"), long_name="probability of occupancy", units="1")
        psi_se = cube.layers("psi_se", ("species", "year", "y", "x"), long_name="standard error of psi", units="1")
        undetermined = cube.layers(
            "undetermined",
            ("species", "year", "y", "x"),
            "int8",
            long_name="1 where the 95% interval of psi spans 0.1 to 0.9",
        )
        richness = cube.layers("richness", ("year", "y", "x"), long_name="sum of psi over the species with a map")
        for at, year in enumerate(years.tolist()):
            landscape, total, designs = gridded.landscape(year), np.zeros(len(grid.cells)), {}
            for number, found in enumerate(coefficients):
                if year in found:
                    formula, *estimate = found[year]
                    if formula not in designs:
                        designs[formula] = np.asfortranarray(landscape.columns(formula).matrix, dtype=np.float32)
                    values, se, unknown = predict(designs[formula], *estimate)
                    psi.write((number, at), grid.raster(values))
                    psi_se.write((number, at), grid.raster(se))
                    undetermined.write((number, at), grid.raster(unknown, -1, "int8"))
                    total += values
            if designs:
                richness.write((at,), grid.raster(total))
