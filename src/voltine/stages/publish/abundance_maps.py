"""Map a batch of species' abundance in each year and, under the space-time model, its change."""

import functools
import itertools
import time
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from voltine.abundance.maps.mapper import AbundanceMapper, NationalChange, Row
from voltine.abundance.maps.skill import FOLDS
from voltine.abundance.result import AbundanceResult
from voltine.assessment.index_series import IndexSeries
from voltine.assessment.trends import trend_rows
from voltine.config.abundance import Abundance, AbundanceMap
from voltine.config.base import ConfigPart
from voltine.config.maps import GridSettings
from voltine.config.running import Cubes
from voltine.covariates.geometry import parse_crs
from voltine.covariates.grid import NATIONAL
from voltine.inference.arrays import Array
from voltine.inference.formulas.syntax import variables
from voltine.inference.frames import laid_out
from voltine.inference.streams import keys
from voltine.runtime.code_version import code_version
from voltine.runtime.job import Job
from voltine.store.layers import rounded
from voltine.store.packing import digest
from voltine.store.work.archive import write_archive
from voltine.store.work.counts import Counted, Transects
from voltine.store.work.covariates import Gridded
from voltine.store.work.maps import CHANGES, Drawing, DrawnMaps, Slice, Spans, SpeciesMaps
from voltine.store.work.species import species_members

_MOST_CELLS = 4_000_000
"""A grid that is made only for these maps is coarsened until its box has about this many cells at most."""

_COUNT_BITS = 12
"""The space-time model's maps keep only these digits, which hold a count to 0.012%."""

_NOT_CHOSEN = {"status": "not_mapped", "reason": "the year is not among `cubes.years`"}


class Settings(ConfigPart):
    abundance: Abundance
    grid: GridSettings
    cubes: Cubes


def _map_grid(job: Job, counted: Counted) -> Gridded | str:
    """The run's grid, or else one around the sites, or else why there can be none."""
    transects = counted.all_transects()
    x, y = counted.footprint.points()
    if not len(x):
        return "no site has a location: give `counts.sites` with coordinates"
    if transects.gridded:
        return transects.gridded if (transects.cell >= 0).any() else "no site lies on the grid: check the sites' CRS"
    if transects.crs is None or not parse_crs(transects.crs).is_projected:
        return "the sites' coordinates are in no known projected CRS: set `grid.crs`"
    resolution = job.settings(Settings).grid.resolution
    resolution *= max(1, np.ceil(np.sqrt(np.ptp(x) * np.ptp(y) / _MOST_CELLS) / resolution))
    return Gridded.bare(counted.footprint.surroundings(transects.crs, float(resolution)))


def _formula(settings: AbundanceMap, gridded: Gridded) -> str:
    squares = " + I(east**2) + I(north**2)" * (settings.model == "yearly")
    return settings.formula or f"~ {' + '.join(gridded.names)}{squares}"


class _Species:
    """One species' results, and its maps so far with their rows of the maps' table."""

    def __init__(self, job: Job, name: str, results: AbundanceResult) -> None:
        self.results, index = results, results.index
        self.name = name
        self.national = index[index["region"] == NATIONAL]
        self.years: list[int] = self.national["year"].tolist()
        self.chosen = job.settings(Settings).cubes.chosen(self.years)
        self.maps = SpeciesMaps(job.folder, "abundance", name)
        self.rows: dict[int, Row] = {}
        self.spans: Spans = {}

    def national_changes(self) -> dict[str, NationalChange]:
        """Over each period that was assessed."""
        replicates, changes = self.results.replicates[:, : len(self.national)], {}
        last_year = self.results.last_year
        series = IndexSeries.of(self.national, replicates, last_year, column="log10_index", logarithmic=True)
        for row in trend_rows(series):
            if row.status == "ok":
                logs = np.log(np.maximum([row.rate, row.rate_lower, row.rate_upper], 1e-9))
                first, last = int(row.first_year), int(row.last_year)
                changes[row.period] = NationalChange(first, last, logs * (last - first))
        return changes


class _Mapper:
    """Turns site indices into maps."""

    def __init__(self, job: Job, transects: Transects, gridded: Gridded) -> None:
        self.job, self.gridded, self.settings = job, gridded, job.settings(Settings).abundance.map
        self.formula = _formula(self.settings, gridded)
        cell = transects.cells_on(gridded)
        self.sites, self.cell = pd.Index(transects.sites["site"])[cell >= 0], cell[cell >= 0]
        self.fold = (keys(self.sites) % np.uint64(FOLDS)).astype(int)
        self.basis = digest((gridded.grid, self.formula, code_version(__name__)))
        self.too_few = {
            "status": "too_few_data",
            "reason": f"seen at fewer than {self.settings.min_sites} located sites",
        }
        self._model = functools.lru_cache(2)(self._model_over)
        self._covariates = functools.cache(lambda year: gridded.landscape(year).identity(variables(self.formula)))

    def _model_over(self, years: tuple[int, ...]) -> AbundanceMapper:
        return AbundanceMapper(
            centres=np.column_stack(self.gridded.grid.centres()),
            landscape=self.gridded.landscape,
            formula=self.formula,
            years=np.array(years),
            cell=self.cell,
            fold=self.fold,
        )

    def _site_indices(self, species: _Species) -> list[Array]:
        """Its site indices and coverage on (year, located site), as the cube holds them."""
        table, years = species.results.sites, np.array(species.years)
        return [
            laid_out(table, name, years, "site", self.sites).astype(np.float32) for name in ("site_index", "coverage")
        ]

    def _fill(self, species: _Species, key: str, slices: Sequence[Slice | None], draw: Callable[[], Drawing]) -> Any:
        before, is_rounded = time.thread_time(), self.settings.model == "space_time"
        note = species.maps.fill(key, self.gridded.grid, slices, draw, is_rounded=is_rounded)
        self.job.tally.modelling += time.thread_time() - before
        return note

    def yearly(self, species: list[_Species]) -> None:
        """A year at a time, so that the species share its design."""
        by_site, years = list(map(self._site_indices, species)), sorted({year for one in species for year in one.years})
        for done, year in enumerate(years):
            self.job.progress.reach(len(species) * done / len(years))
            for one, values in zip(species, by_site, strict=True):
                if year in one.years:
                    site_index, coverage = (of_years[one.years.index(year)].astype(float) for of_years in values)
                    row = self._one_year(one, year, site_index, coverage) if year in one.chosen else _NOT_CHOSEN
                    one.rows[year] = {"n_sites": int(np.isfinite(site_index).sum())} | row

    def _one_year(self, species: _Species, year: int, site_index: Array, coverage: Array) -> Row:
        if lacking := self.gridded.landscape(year).missing(variables(self.formula)):
            return {"status": "missing_covariate", "reason": f"no {', '.join(lacking)} for {year}"}
        if (site_index > 0).sum() < self.settings.min_sites:
            return self.too_few
        sites = [values[np.isfinite(site_index)] for values in (self.cell, self.fold, site_index, coverage)]
        key = digest((self.basis, year, self._covariates(year), sites))
        draw = functools.partial(self._model(()).one_year, year, site_index, coverage)
        return self._fill(species, key, [("expected_count", year)], draw)

    def space_time(self, species: _Species) -> None:
        """All of a species' maps at once."""
        site_index, coverage = (values.astype(float) for values in self._site_indices(species))
        index, changes = species.national["index"].to_numpy(float), species.national_changes()
        species.spans = {name: (change.first_year, change.last_year) for name, change in changes.items()}
        indexed = list(itertools.compress(species.years, ~np.isnan(index)))

        def draw() -> Drawing:
            model = self._model(tuple(species.years))
            rows, maps = model.all_years(site_index, coverage, index, list(changes.values()))
            return rows, maps and (rounded(one, _COUNT_BITS) if at < len(rows) else one for at, one in enumerate(maps))

        rows: dict[int, Row] = dict.fromkeys(indexed, self.too_few)
        if (site_index[~np.isnan(index)] > 0).any(axis=0).sum() >= self.settings.min_sites:
            slices: list[Slice | None] = [
                ("expected_count", year) if year in species.chosen else None for year in indexed
            ]
            slices += [(name, period) for period in changes for name in CHANGES]
            sites, covariates = (self.cell, self.fold, site_index, coverage), list(map(self._covariates, species.years))
            key = digest((self.basis, covariates, species.years, sites, index, changes, slices))
            rows = dict(zip(indexed, self._fill(species, key, slices, draw), strict=True))
        for year, of_year in zip(species.years, site_index, strict=True):
            row = rows.get(year, {"status": "too_few_data", "reason": "the year has no national index"})
            species.rows[year] = {"n_sites": int(np.isfinite(of_year).sum())} | (
                row if year in species.chosen else _NOT_CHOSEN
            )


def _draw(job: Job, species: list[_Species], counted: Counted, gridded: Gridded) -> None:
    """Draw the maps, taking together the species that have the same transects."""
    n_done = 0
    for view in sorted({counted.view_of(one.name) for one in species}):
        mapper = _Mapper(job, counted.transects_in(view), gridded)
        of_view = [one for one in species if counted.view_of(one.name) == view]
        if mapper.settings.model == "yearly":
            mapper.yearly(of_view)
            continue
        for one in of_view:
            mapper.space_time(one)
            n_done += 1
            job.progress.reach(n_done)


def run(job: Job) -> None:
    counted = Counted(job.inputs.one("clean_counts"), Gridded.read_optional(job.inputs.optional("covariates")))
    settings = job.settings(Settings).abundance.map
    species = [_Species(job, name, result) for name, result in job.results("abundance", AbundanceResult).items()]
    gridded, mapped = _map_grid(job, counted) if settings.enabled else None, None
    if isinstance(gridded, Gridded):
        mapped = gridded.grid, _formula(settings, gridded)
        _draw(job, species, counted, gridded)
    for one in species:
        one.maps.drop_unused()
        if isinstance(gridded, str):
            one.rows = {year: {"status": "no_locations", "reason": gridded} for year in one.years}
    drawn = job.progress.counting(DrawnMaps(drawn=one.maps.drawn, spans=one.spans, rows=one.rows) for one in species)
    write_archive(job.outputs.one("maps"), [*species_members(job.species, drawn), ("grid and formula", mapped)])
