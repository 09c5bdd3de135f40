"""Site indices, flight curves and abundance maps, into abundance.zarr."""

import numpy as np
import pandas as pd

from voltine.config.analyses import AbundanceMap
from voltine.covariates.grid import NATIONAL
from voltine.inference.arrays import Array
from voltine.stages.abundance_maps import COLUMNS, AbundanceMaps
from voltine.stages.job import Job
from voltine.stages.transects import Transects
from voltine.store.archive import species_results, write_archive
from voltine.store.cache import ResultCache
from voltine.store.cubes import new_cube, yearly_labels
from voltine.store.map_cache import MapCache
from voltine.store.tables import write_table

_BY_SITE = {
    "site_index": ("site_index", "count expected had every week been walked"),
    "coverage": ("coverage", "share of the flight curve that was visited"),
    "site_abundance": ("N", "the model's abundance N"),
}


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
    cache = MapCache(ResultCache(job.folder.cache))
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
            maps = AbundanceMaps(job, cube, transects, settings).write(
                names, years, by_site["site_index"], by_site["coverage"], cache
            )
    write_table(job.folder.table("abundance_maps"), job.labelled(pd.DataFrame(maps, columns=COLUMNS)))
    keys = {(row["species"], row["year"]): row["key"] for row in maps if row["status"] == "ok"}
    write_archive(job.folder.archive("abundance_maps"), [("keys", cache.keys), ("maps", keys)])


def _laid_out(table: pd.DataFrame, column: str, years: Array, axis: str, labels: pd.Index) -> Array:
    values, places = np.full((len(years), len(labels)), np.nan), labels.get_indexer(table[axis])
    values[np.searchsorted(years, table["year"])[places >= 0], places[places >= 0]] = table[column][places >= 0]
    return values
