"""Site indices, flight curves and abundance maps, into abundance.zarr."""

import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from voltine.abundance.maps.mapper import AbundanceMapper, NationalChange, Row
from voltine.abundance.maps.skill import FOLDS
from voltine.assessment.series import Series
from voltine.assessment.trends import periods_among, trend_rows
from voltine.covariates.geometry import parse_crs
from voltine.covariates.grid import NATIONAL
from voltine.covariates.ranges import cells_around
from voltine.inference.arrays import Array
from voltine.inference.formulas.syntax import variables
from voltine.inference.streams import keys
from voltine.runtime.code_version import code_version
from voltine.runtime.job import Job
from voltine.store.cache import ResultCache
from voltine.store.cubes import Cube, Layers, new_cube, yearly_labels
from voltine.store.map_cache import MapCache, Place
from voltine.store.packing import digest
from voltine.store.tables import write_table
from voltine.store.work.archive import SpeciesResults, species_results, write_archive
from voltine.store.work.counts import Transects
from voltine.store.work.covariates import Gridded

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
_MOST_CELLS = 4_000_000
"""A grid that is made only for these maps is coarsened until its box has about this many cells at most."""


def _map_grid(job: Job, transects: Transects) -> Gridded | str:
    """The run's grid, or else one around the sites, or else why there can be none."""
    x, y = transects.sites[["x", "y"]].dropna().to_numpy(float).T
    if not len(x):
        return "no site has a location: give `counts.sites` with coordinates"
    if transects.gridded:
        return transects.gridded if (transects.cell >= 0).any() else "no site lies on the grid: check the sites' CRS"
    if transects.crs is None or not parse_crs(transects.crs).is_projected:
        return "the sites' coordinates are in no known projected CRS: set `grid.crs`"
    resolution = job.config.grid.resolution
    resolution *= max(1, np.ceil(np.sqrt(np.ptp(x) * np.ptp(y) / _MOST_CELLS) / resolution))
    return Gridded.bare(cells_around(transects.crs, float(resolution), x, y))


def _national(results: SpeciesResults, years: Array) -> tuple[Array, dict[str, NationalChange]]:
    """The national index in each of the cube's years, and its change over each period that was assessed."""
    table = results["index"].query(f"region == '{NATIONAL}'")
    series, changes = Series.of(table, results["replicates"][:, : len(table)], results["last_year"]), {}
    for row in (row for row in trend_rows(series) if row["status"] == "ok"):
        logs = np.log(np.maximum([row["rate"], row["rate_lower"], row["rate_upper"]], 1e-9))
        first, last = int(row["first_year"]), int(row["last_year"])
        changes[row["period"]] = NationalChange(first, last, logs * (last - first))
    return table.set_index("year")["index"].reindex(years).to_numpy(float), changes


class _Maps:
    """`expected_count` and its changes, in a cube that is being written. Each method gives rows of the maps' table."""

    def __init__(
        self, job: Job, cube: Cube, transects: Transects, gridded: Gridded, years: Array, by_site: dict[str, Layers]
    ) -> None:
        assert job.config.abundance
        self.job, self.cube, self.gridded, self.by_site, self.settings = (
            job,
            cube,
            gridded,
            by_site,
            job.config.abundance.map,
        )
        self.cache, self.keys = MapCache(ResultCache(job.folder.cache)), dict[tuple[str, int | str], str]()
        squares = " + I(east**2) + I(north**2)" * (self.settings.model == "yearly")
        formula, cell = self.settings.formula or f"~ {' + '.join(gridded.names)}{squares}", transects.cells_on(gridded)
        self.located = cell >= 0
        self.mapper = AbundanceMapper(
            centres=np.column_stack(gridded.grid.centres()),
            landscape=gridded.landscape,
            formula=formula,
            years=years,
            cell=cell[self.located],
            fold=(keys(transects.sites["site"]) % np.uint64(FOLDS)).astype(int)[self.located],
        )
        self.basis = digest((gridded.grid, formula, code_version(__name__)))
        cube.add_grid(gridded.grid)
        dimensions, meaning = ("species", "year", "y", "x"), "site index expected on a transect"
        self.expected = cube.layers("expected_count", dimensions, long_name=meaning, formula=formula)

    def _site_indices(self, number: int) -> list[Array]:
        """A species' site indices and coverage, on (year, located site)."""
        return [
            self.by_site[name].read((number,))[:, self.located].astype(float) for name in ("site_index", "coverage")
        ]

    def _fill(self, key: str, places: list[Place], compute: Callable[[], Any]) -> Any:
        before = time.thread_time()
        note = self.cache.fill(key, self.gridded.grid, places, compute)
        self.job.tally.modelling += time.thread_time() - before
        return note

    def _too_few(self) -> Row:
        return {"status": "too_few_data", "reason": f"seen at fewer than {self.settings.min_sites} located sites"}

    def yearly(self, names: list[str]) -> Iterator[Row]:
        mapper, needed = self.mapper, variables(self.mapper.formula)
        for at, year in enumerate(mapper.years.tolist()):
            landscape = self.gridded.landscape(year)
            covariates, lacking = landscape.identity(needed), landscape.missing(needed)
            for number, name in enumerate(names):
                index, coverage = (values[at] for values in self._site_indices(number))
                used, row = np.isfinite(index), self._too_few()
                key = digest(
                    (self.basis, covariates, [one[used] for one in (mapper.cell, mapper.fold, index, coverage)])
                )
                if lacking:
                    row = {"status": "missing_covariate", "reason": f"no {', '.join(lacking)} for {year}"}
                elif (index > 0).sum() >= self.settings.min_sites:
                    row = self._fill(
                        key, [(self.expected, (number, at))], partial(mapper.one_year, year, index, coverage)
                    )
                if row["status"] == "ok":
                    self.keys[name, year] = key
                yield {"species": name, "year": year, "n_sites": int(used.sum())} | row

    def space_time(self, species: list[SpeciesResults]) -> Iterator[Row]:
        mapper, years = self.mapper, self.mapper.years.tolist()
        national = [_national(results, mapper.years) for results in species]
        spans = [{name: (one.first_year, one.last_year) for name, one in changes.items()} for _, changes in national]
        periods = periods_among(spans)
        self.cube.add_periods(periods, spans)
        dimensions = "species", "period", "y", "x"
        by_period = [
            self.cube.layers(name, dimensions, long_name=text, units="percent") for name, text in _CHANGE.items()
        ]
        covariates = [self.gridded.landscape(year).identity(variables(mapper.formula)) for year in years]
        for number, (results, (index, changes)) in enumerate(zip(species, national, strict=True)):
            (site_index, coverage), indexed = self._site_indices(number), np.flatnonzero(~np.isnan(index)).tolist()
            rows = dict.fromkeys(indexed, self._too_few())
            if (site_index[indexed] > 0).any(axis=0).sum() >= self.settings.min_sites:
                key = digest(
                    (self.basis, covariates, years, mapper.cell, mapper.fold, site_index, coverage, index, changes)
                )
                places = [(self.expected, (number, at)) for at in indexed]
                places += [(layers, (number, periods.index(name))) for name in changes for layers in by_period]
                compute = partial(mapper.all_years, site_index, coverage, index, list(changes.values()))
                rows = dict(zip(indexed, self._fill(key, places, compute), strict=True))
                if rows[indexed[0]]["status"] == "ok":
                    self.keys.update(((results.name, when), key) for when in [*(years[at] for at in indexed), *changes])
            for at, year in enumerate(years):
                row = rows.get(at, {"status": "too_few_data", "reason": "the year has no national index"})
                yield {"species": results.name, "year": year, "n_sites": int(np.isfinite(site_index[at]).sum())} | row


def _add_sites(cube: Cube, transects: Transects) -> None:
    sites, regions = transects.sites["site"], transects.regions.first
    cube.add("site", ("site",), sites)
    cube.add("site_region", ("site",), np.array([*regions.names, ""])[regions.region])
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
    names, rows, maps = [results.name for results in species], list[Row](), None
    with new_cube(job.output, simulated=job.scheme.simulated) as cube:
        cube.add("species", ("species",), names)
        cube.add("year", ("year",), years)
        cube.add("status", ("species", "year"), status)
        _add_sites(cube, transects)
        _add_flight_curves(cube, species, years, *transects.weeks)
        by_site = _add_site_indices(cube, species, years, pd.Index(transects.sites["site"]))
        gridded = _map_grid(job, transects) if map_settings.enabled else None
        if isinstance(gridded, Gridded):
            maps = _Maps(job, cube, transects, gridded, years, by_site)
            rows = list(maps.yearly(names) if map_settings.model == "yearly" else maps.space_time(species))
        elif gridded:
            rows = [
                {"species": name, "year": year, "status": "no_locations", "reason": gridded}
                for name in names
                for year in years
            ]
    table = pd.DataFrame(sorted(rows, key=lambda row: names.index(row["species"])), columns=_MAP_COLUMNS)
    write_table(job.folder.table("abundance_maps"), job.labelled(table.assign(model=map_settings.model)))
    members = (maps.cache.keys, maps.keys, maps.gridded.grid) if maps else ([], {}, None)
    write_archive(job.folder.archive("abundance_maps"), zip(("keys", "maps", "grid"), members, strict=True))


def _laid_out(table: pd.DataFrame, column: str, years: Array, axis: str, labels: pd.Index) -> Array:
    values, places = np.full((len(years), len(labels)), np.nan), labels.get_indexer(table[axis])
    values[np.searchsorted(years, table["year"].to_numpy(int))[places >= 0], places[places >= 0]] = table[column][
        places >= 0
    ]
    return values
