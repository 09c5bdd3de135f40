"""Site indices, flight curves and abundance maps, into abundance.zarr."""

import numpy as np
import pandas as pd

from voltine.abundance.surface import FOLDS, fit_surface
from voltine.config.analyses import AbundanceMap
from voltine.covariates.grid import NATIONAL
from voltine.inference.arrays import Array
from voltine.inference.formula import variables
from voltine.inference.streams import keys
from voltine.stages.job import Job
from voltine.stages.transects import Transects
from voltine.store.archive import species_results
from voltine.store.cubes import Cube, Layers, new_cube, yearly_labels
from voltine.store.tables import write_table

_BY_SITE = {
    "site_index": ("site_index", "count expected had every week been walked"),
    "coverage": ("coverage", "share of the flight curve that was visited"),
    "site_abundance": ("N", "the model's abundance N"),
}
_MAP_COLUMNS = ["species", "year", "status", "n_sites", "heldout_rmse", "heldout_deviance_explained", "share_mapped"]


def run(job: Job) -> None:
    transects, species = (
        Transects(job.folder, gridded=job.details["gridded"]),
        list(species_results(job.details["abundance"])),
    )
    years, status = yearly_labels([results["index"].query(f"region == '{NATIONAL}'") for results in species], "status")
    sites, weeks = (
        pd.Index(transects.sites["site"]),
        np.arange(transects.weeks[0], transects.weeks[1] + 1, dtype=np.int32),
    )
    names, maps = [results.name for results in species], []
    with new_cube(job.output, simulated=job.details["simulated"]) as cube:
        for name, values in (("species", names), ("year", years), ("site", sites), ("week", weeks)):
            cube.add(name, (name,), values)
        cube.add("status", ("species", "year"), status)
        cube.add("site_region", ("site",), [transects.region_of.get(site, "") for site in sites])
        for axis in ("x", "y"):
            cube.add(f"site_{axis}", ("site",), transects.sites[axis].to_numpy(float))
        by_site = {
            name: cube.layers(name, ("species", "year", "site"), long_name=text) for name, (_, text) in _BY_SITE.items()
        }
        curves = cube.layers("flight_curve", ("species", "year", "week"), long_name="share of the season's counts")
        for number, results in enumerate(species):
            table = results["sites"]
            for name, (column, _) in _BY_SITE.items():
                by_site[name].write((number,), _laid_out(table, column, years, "site", sites))
            curves.write((number,), _laid_out(results["flight_curves"], "flight_curve", years, "week", pd.Index(weeks)))
        settings = AbundanceMap(**job.details["map"])
        if transects.gridded and settings.enabled and (transects.cell >= 0).any():
            maps = _write_maps(cube, transects, settings, names, years, by_site)
    write_table(job.folder.table("abundance_maps"), job.labelled(pd.DataFrame(maps, columns=_MAP_COLUMNS)))


def _laid_out(table: pd.DataFrame, column: str, years: Array, axis: str, labels: pd.Index) -> Array:
    values, places = np.full((len(years), len(labels)), np.nan), labels.get_indexer(table[axis])
    values[np.searchsorted(years, table["year"])[places >= 0], places[places >= 0]] = table[column][places >= 0]
    return values


def _write_maps(
    cube: Cube, transects: Transects, settings: AbundanceMap, names: list[str], years: Array, by_site: dict[str, Layers]
) -> list[tuple[object, ...]]:
    """Map each species-year within the range of covariates that its sites span."""
    gridded = transects.gridded
    assert gridded
    formula = settings.formula or f"~ {' + '.join(gridded.names)} + I(east**2) + I(north**2)"
    cube.add_grid(gridded.grid)
    layers = cube.layers(
        "expected_count", ("species", "year", "y", "x"), long_name="site index expected on a transect", formula=formula
    )
    fold, rows = (keys(transects.sites["site"]) % np.uint64(FOLDS)).astype(int), []
    for at, year in enumerate(years.tolist()):
        landscape = gridded.landscape(year)
        if landscape.missing(variables(formula)):
            rows += [(name, year, "missing_covariate", 0, np.nan, np.nan, np.nan) for name in names]
            continue
        matrix, covariates = (
            landscape.columns(formula).matrix,
            landscape.standardised(formula)[0].to_numpy(np.float32).T,
        )
        single = np.asfortranarray(matrix, dtype=np.float32)
        for number, name in enumerate(names):
            index, coverage = (by_site[part].read((number,))[at].astype(float) for part in ("site_index", "coverage"))
            used = np.isfinite(index) & (transects.cell >= 0)
            cells, enough = transects.cell[used], (index[used] > 0).sum() >= settings.min_sites
            surface = fit_surface(matrix[cells], index[used], coverage[used], fold[used]) if enough else None
            if surface is None:
                rows.append(
                    (name, year, "not_converged" if enough else "too_few_data", len(cells), np.nan, np.nan, np.nan)
                )
                continue
            inside = np.ones(len(matrix), dtype=bool)
            for values in covariates:
                inside &= (values >= values[cells].min()) & (values <= values[cells].max())
            expected = np.exp(np.minimum(single @ surface.coefficients.astype(np.float32), 80))
            layers.write((number, at), gridded.grid.raster(np.where(inside, expected, np.nan)))
            rows.append((name, year, "ok", len(cells), surface.rmse, surface.deviance_explained, inside.mean()))
    return sorted(rows, key=lambda row: names.index(str(row[0])))
