"""Site indices, flight curves and abundance maps, into abundance.zarr."""

import time
from typing import Any

import numpy as np
import pandas as pd

from voltine.abundance.surface import FOLDS, fit_surface
from voltine.config.analyses import AbundanceMap
from voltine.covariates.grid import NATIONAL
from voltine.covariates.landscape import Landscape
from voltine.inference.arrays import Array
from voltine.inference.formulas.syntax import variables
from voltine.inference.streams import keys
from voltine.runtime.code_version import code_version
from voltine.runtime.job import Job
from voltine.store.cache import ResultCache
from voltine.store.cubes import Cube, Layers, new_cube, yearly_labels
from voltine.store.map_cache import MapCache
from voltine.store.packing import digest
from voltine.store.tables import write_table
from voltine.store.work.archive import SpeciesResults, species_results, write_archive
from voltine.store.work.counts import Transects

_BY_SITE = {
    "site_index": ("site_index", "count expected had every week been walked"),
    "coverage": ("coverage", "share of the flight curve that was visited"),
    "site_abundance": ("N", "the model's abundance N"),
}


_MAP_COLUMNS = ["species", "year", "status", "n_sites", "heldout_rmse", "heldout_deviance_explained", "share_mapped"]


class _AbundanceMaps:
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
        self.job.tally.modelling += time.thread_time() - before
        self.layers.write(place, self.gridded.grid.raster(np.where(inside, expected, np.nan)))
        errors = {"heldout_rmse": surface.rmse, "heldout_deviance_explained": surface.deviance_explained}
        return {"status": "ok", "share_mapped": float(inside.mean())} | errors


def _add_sites(cube: Cube, transects: Transects) -> None:
    sites = transects.sites["site"]
    cube.add("site", ("site",), sites)
    cube.add("site_region", ("site",), [transects.region_of.get(site, "") for site in sites])
    for axis in ("x", "y"):
        cube.add(f"site_{axis}", ("site",), transects.sites[axis].to_numpy(float))


def _add_site_indices(cube: Cube, species: list[SpeciesResults], years: Array, sites: pd.Index) -> dict[str, Layers]:
    dimensions = ("species", "year", "site")
    layers = {name: cube.layers(name, dimensions, long_name=meaning) for name, (_, meaning) in _BY_SITE.items()}
    for number, results in enumerate(species):
        table = results["sites"]
        for name, (column, _) in _BY_SITE.items():
            layers[name].write((number,), _laid_out(table, column, years, "site", sites))
    return layers


def _add_flight_curves(
    cube: Cube, species: list[SpeciesResults], years: Array, first_week: int, last_week: int
) -> None:
    weeks = np.arange(first_week, last_week + 1, dtype=np.int32)
    cube.add("week", ("week",), weeks)
    curves = cube.layers("flight_curve", ("species", "year", "week"), long_name="share of the season's counts")
    for number, results in enumerate(species):
        curves.write((number,), _laid_out(results["flight_curves"], "flight_curve", years, "week", pd.Index(weeks)))


def run(job: Job) -> None:
    assert job.config.abundance
    transects, map_settings = Transects(job.folder, gridded=job.scheme.has_grid), job.config.abundance.map
    species = list(species_results(job.work_files["abundance"]))
    years, status = yearly_labels([results["index"].query(f"region == '{NATIONAL}'") for results in species], "status")
    names, maps, cache = [results.name for results in species], [], MapCache(ResultCache(job.folder.cache))
    with new_cube(job.output, simulated=job.scheme.simulated) as cube:
        cube.add("species", ("species",), names)
        cube.add("year", ("year",), years)
        cube.add("status", ("species", "year"), status)
        _add_sites(cube, transects)
        _add_flight_curves(cube, species, years, *transects.weeks)
        by_site = _add_site_indices(cube, species, years, pd.Index(transects.sites["site"]))
        if transects.gridded and map_settings.enabled and (transects.cell >= 0).any():
            mapper = _AbundanceMaps(job, cube, transects, map_settings)
            maps = mapper.write(names, years, by_site["site_index"], by_site["coverage"], cache)
    write_table(job.folder.table("abundance_maps"), job.labelled(pd.DataFrame(maps, columns=_MAP_COLUMNS)))
    map_keys = {(row["species"], row["year"]): row["key"] for row in maps if row["status"] == "ok"}
    write_archive(job.folder.archive("abundance_maps"), [("keys", cache.keys), ("maps", map_keys)])


def _laid_out(table: pd.DataFrame, column: str, years: Array, axis: str, labels: pd.Index) -> Array:
    values, places = np.full((len(years), len(labels)), np.nan), labels.get_indexer(table[axis])
    values[np.searchsorted(years, table["year"])[places >= 0], places[places >= 0]] = table[column][places >= 0]
    return values
