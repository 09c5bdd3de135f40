"""Join the species' maps into occupancy.zarr, and sum them into richness."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np

from voltine.analyses.occupancy.declaration import OCCUPANCY
from voltine.occupancy.maps import expected_richness
from voltine.occupancy.result import OccupancyResult
from voltine.runtime.cube_jobs import joined_cube
from voltine.runtime.job import Job
from voltine.store.cubes import Cube
from voltine.store.layers import encoded_tiles
from voltine.store.packing import digest
from voltine.store.work.map_sets import MapSets
from voltine.store.work.maps import CubeContents


def run(job: Job) -> None:
    """Write the cube, with the status of each year's fit."""
    fits = [result.fits for result in job.results("occupancy", OccupancyResult).values()]
    with joined_cube(job, OCCUPANCY, statuses=fits) as joined:
        if joined.contents.grid:
            _add_richness(job, joined.cube, joined.contents)


def _add_richness(job: Job, cube: Cube, contents: CubeContents) -> None:
    """Add the sum of ψ over the species that have a map. A year is summed again only if one of its maps has changed."""
    maps_by_year = [contents.keys_in(year) for year in contents.years]
    n_species = np.array([len(maps) for maps in maps_by_year], np.int32)
    cube.add("n_species", ("year",), n_species, long_name="species in richness")
    richness = cube.layers("richness", ("year", "y", "x"), long_name="sum of psi over the species with a map")
    psi = cube.variables["psi"]
    sets = MapSets(job.folder, "richness", "all species")

    def add_year(place: int) -> str:
        """Fill in the year at this place in the cube, and return the key of its map."""
        maps = maps_by_year[place]
        key = digest((contents.years[place], list(maps.values())))
        if sets.intact(key) is None:
            psi_of_species = (psi.read((species, place)) for species in maps)
            sets.write(key, encoded_tiles(expected_richness(psi_of_species, psi.shape[-2:])))
        sets.link(key, richness.files((place,)))
        return key

    with ThreadPoolExecutor(job.threads) as pool:
        keys = set(pool.map(add_year, np.flatnonzero(n_species).tolist()))
    sets.keep_only(keys)
