"""Map abundance for each species-year, within the range of covariates that its sites span."""

import time
from typing import Any

import numpy as np

from voltine.abundance.surface import FOLDS, fit_surface
from voltine.config.analyses import AbundanceMap
from voltine.covariates.landscape import Landscape
from voltine.inference.arrays import Array
from voltine.inference.formula import variables
from voltine.inference.streams import keys
from voltine.stages.code import code_version
from voltine.stages.job import Job
from voltine.stages.transects import Transects
from voltine.store.cubes import Cube, Layers
from voltine.store.map_cache import MapCache
from voltine.store.packing import digest

COLUMNS = ["species", "year", "status", "n_sites", "heldout_rmse", "heldout_deviance_explained", "share_mapped"]


class AbundanceMaps:
    """The variable `expected_count` of a cube that is being written."""

    def __init__(self, job: Job, cube: Cube, transects: Transects, settings: AbundanceMap) -> None:
        assert transects.gridded
        self.job, self.gridded, self.cell, self.min_sites = job, transects.gridded, transects.cell, settings.min_sites
        self.formula = settings.formula or f"~ {' + '.join(self.gridded.names)} + I(east**2) + I(north**2)"
        self.fold = (keys(transects.sites["site"]) % np.uint64(FOLDS)).astype(int)
        cube.add_grid(self.gridded.grid)
        dimensions, meaning = ("species", "year", "y", "x"), "site index expected on a transect"
        self.layers = cube.layers("expected_count", dimensions, long_name=meaning, formula=self.formula)

    def write(
        self, names: list[str], years: Array, site_index: Layers, coverage: Layers, cache: MapCache
    ) -> list[dict[str, Any]]:
        """Write every map, and return a row about each."""
        basis, rows = digest((self.gridded.grid, self.formula, code_version(__name__))), []
        needed = variables(self.formula)
        for at, year in enumerate(years.tolist()):
            landscape = self.gridded.landscape(year)
            covariates, complete = landscape.identity(needed), not landscape.missing(needed)
            for number, name in enumerate(names):
                index, covered = (layers.read((number,))[at].astype(float) for layers in (site_index, coverage))
                used = np.isfinite(index) & (self.cell >= 0)
                sites = self.cell[used], index[used], covered[used], self.fold[used]
                key, chunks = digest((basis, covariates, sites)), self.layers.files((number, at))
                row: Any = {"status": "too_few_data" if complete else "missing_covariate"}
                if complete and (index[used] > 0).sum() >= self.min_sites and not (row := cache.restore(key, chunks)):
                    row = self._map((number, at), landscape, *sites)
                    if row["status"] == "ok":
                        cache.keep(key, chunks, row)
                rows.append({"species": name, "year": year, "n_sites": int(used.sum()), "key": key} | row)
        return sorted(rows, key=lambda row: names.index(row["species"]))

    def _map(self, place: tuple[int, int], landscape: Landscape, cells: Array, *sites: Array) -> dict[str, Any]:
        before = time.thread_time()
        surface = fit_surface(landscape.columns(self.formula).matrix[cells], *sites)
        if surface is None:
            return {"status": "not_converged"}
        inside = np.ones(landscape.n_cells, dtype=bool)
        for values in (landscape.covariate(name).values for name in variables(self.formula)):
            inside &= (values >= np.nanmin(values[cells])) & (values <= np.nanmax(values[cells]))
        expected = np.exp(np.minimum(landscape.single(self.formula) @ surface.coefficients.astype(np.float32), 80))
        self.job.spent(time.thread_time() - before)
        self.layers.write(place, self.gridded.grid.raster(np.where(inside, expected, np.nan)))
        errors = {"heldout_rmse": surface.rmse, "heldout_deviance_explained": surface.deviance_explained}
        return {"status": "ok", "share_mapped": float(inside.mean())} | errors
