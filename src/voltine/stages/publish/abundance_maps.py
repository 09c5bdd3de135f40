"""Map a batch of species' abundance in each year and, under the space-time model, its change."""

import functools
from dataclasses import dataclass

import numpy as np
import pandas as pd

from voltine.abundance.maps import mapper, yearly
from voltine.abundance.maps.result import MapQuality
from voltine.abundance.maps.sites import LocatedSites, SiteIndices, YearIndices
from voltine.abundance.result import AbundanceResult
from voltine.analyses.abundance.declaration import ABUNDANCE
from voltine.assessment.national_changes import national_changes
from voltine.config.abundance import Abundance
from voltine.config.base import ConfigPart
from voltine.config.maps import GridSettings
from voltine.config.running import Cubes
from voltine.inference.formulas.syntax import variables
from voltine.preparation.map_grid import NoGrid, grid_for_counts
from voltine.runtime.job import Job
from voltine.runtime.map_jobs import Drawing, MapBatch
from voltine.scheme.surveyed_years import years_in_trends
from voltine.store.work.counts import Counted
from voltine.store.work.covariates import Gridded
from voltine.store.work.maps import MapLayout

Results = dict[str, AbundanceResult]
Quality = dict[str, list[MapQuality]]
"""Each species' rows of `abundance_maps.csv`."""


class Settings(ConfigPart):
    abundance: Abundance
    grid: GridSettings
    cubes: Cubes


def run(job: Job) -> None:
    """Draw each species' maps, and say how each year went or why it has no map."""
    settings = job.settings(Settings)
    if not settings.abundance.map.enabled:
        _write_without_maps(job, quality={})
        return
    counted = Counted(job.inputs.one("clean_counts"), Gridded.read_optional(job.inputs.optional("covariates")))
    results = job.results("abundance", AbundanceResult)
    match grid_for_counts(counted, settings.grid.resolution):
        case NoGrid(reason):
            _write_without_maps(job, {species: _unlocated(result, reason) for species, result in results.items()})
        case Gridded() as gridded:
            _write_maps(job, settings, results, counted, gridded)


def _write_without_maps(job: Job, quality: Quality) -> None:
    MapBatch(job, ABUNDANCE, MapLayout(grid=None), stage=__name__).write(quality)


def _unlocated(result: AbundanceResult, reason: str) -> list[MapQuality]:
    years = result.national_index()["year"].tolist()
    return [MapQuality(year=year, status="no_locations", reason=reason) for year in years]


def _write_maps(job: Job, settings: Settings, results: Results, counted: Counted, gridded: Gridded) -> None:
    """Draw the maps, taking together the species that have the same transects."""
    is_yearly = settings.abundance.map.model == "yearly"
    default_formula = yearly.default_formula if is_yearly else mapper.default_formula
    formula = settings.abundance.map.formula or default_formula(gridded.names)
    layout = MapLayout(
        grid=gridded.grid, has_periods=not is_yearly, attributes={"expected_count": {"formula": formula}}
    )
    batch = MapBatch(job, ABUNDANCE, layout, stage=__name__)
    quality: Quality = {}
    for view in sorted({counted.view_of(species) for species in results}):
        transects = counted.transects_in(view)
        sites = LocatedSites.among(pd.Index(transects.sites["site"]), transects.cells_on(gridded))
        shared = _Shared(batch=batch, settings=settings, gridded=gridded, formula=formula, sites=sites)
        of_view = {species: result for species, result in results.items() if counted.view_of(species) == view}
        if is_yearly:
            quality |= _draw_yearly(job, shared, of_view)
        else:
            models = _SpaceTimeModels(shared)
            for species, result in of_view.items():
                quality[species] = models.draw(species, result)
                job.progress.reach(len(quality))
    batch.write(quality)


@dataclass(frozen=True, kw_only=True)
class _Shared:
    """What the maps of the species with the same transects have in common."""

    batch: MapBatch
    settings: Settings
    gridded: Gridded
    formula: str
    sites: LocatedSites

    def covariates(self, year: int) -> object:
        """Return what stands for a year's covariates among a map's inputs."""
        return self.gridded.landscape(year).identity(variables(self.formula))


def _not_chosen(observed: YearIndices) -> MapQuality:
    return MapQuality.unmapped(observed, "not_mapped", "the year is not among `cubes.years`")


def _draw_yearly(job: Job, shared: _Shared, results: Results) -> Quality:
    """Draw a year at a time, so that the species share its design."""
    indices = {}
    chosen_years = {}
    for species, result in results.items():
        national_rows = result.national_index()
        own_years = national_rows["year"].tolist()
        indices[species] = SiteIndices.from_table(result.sites, own_years, shared.sites)
        chosen_years[species] = shared.settings.cubes.chosen(own_years, years_in_trends(national_rows))
    years = sorted({year for own in indices.values() for year in own.years})
    quality: Quality = {species: [] for species in results}
    for n_years_done, year in enumerate(years):
        job.progress.reach(len(results) * n_years_done / len(years))
        for species, own in indices.items():
            if year in chosen_years[species]:
                quality[species].append(_draw_year(shared, species, own.of_year(year)))
            elif year in own.years:
                quality[species].append(_not_chosen(own.of_year(year)))
    return quality


def _draw_year(shared: _Shared, species: str, observed: YearIndices) -> MapQuality:
    landscape = shared.gridded.landscape(observed.year)
    obstacle = yearly.obstacle(observed, landscape, shared.formula, shared.settings.abundance.map.min_sites)
    if obstacle:
        return obstacle

    def fit() -> Drawing[MapQuality]:
        mapped = yearly.map_year(observed, landscape, shared.formula)
        if mapped.counts is None:
            return Drawing(note=mapped.quality)
        return Drawing(of_year=lambda _: mapped.counts, note=mapped.quality)

    inputs = observed, shared.covariates(observed.year)
    return shared.batch.draw(species, years=[observed.year], inputs=inputs, fit=fit)


class _SpaceTimeModels:
    """Draws all of a species' maps at once. It keeps the latest designs, for the species that have the same years."""

    def __init__(self, shared: _Shared) -> None:
        self._shared = shared
        self._mapper = functools.lru_cache(2)(self._new_mapper)
        self._covariates = functools.cache(shared.covariates)

    def _new_mapper(self, years: tuple[int, ...]) -> mapper.AbundanceMapper:
        gridded = self._shared.gridded
        return mapper.AbundanceMapper(
            centres=np.column_stack(gridded.grid.centres()),
            landscape=gridded.landscape,
            formula=self._shared.formula,
            years=np.array(years),
            cell=self._shared.sites.cell,
        )

    def draw(self, species: str, result: AbundanceResult) -> list[MapQuality]:
        """Draw a species' maps, and return a row for each of its years."""
        shared = self._shared
        national_rows = result.national_index()
        years = national_rows["year"].tolist()
        national = national_rows["index"].to_numpy(float)
        chosen_years = shared.settings.cubes.chosen(years, years_in_trends(national_rows))
        indices = SiteIndices.from_table(result.sites, years, shared.sites)
        changes = national_changes(national_rows, result.replicates, result.last_year)
        shared.batch.add_periods(species, {period: (one.first_year, one.last_year) for period, one in changes.items()})

        def fit() -> Drawing[list[MapQuality]]:
            mapped = self._mapper(tuple(years)).map_series(indices, national)
            maps = mapped.maps
            if maps is None:
                return Drawing(note=mapped.quality)
            return Drawing(
                of_year=maps.of_year, of_period=lambda period: maps.of_change(changes[period]), note=mapped.quality
            )

        quality = mapper.obstacle(indices, national, shared.settings.abundance.map.min_sites)
        if quality is None:
            indexed_years = np.array(years)[~np.isnan(national)].tolist()
            quality = shared.batch.draw(
                species,
                years=[year for year in indexed_years if year in chosen_years],
                periods=list(changes),
                inputs=(indices, national, changes, [self._covariates(year) for year in years]),
                fit=fit,
                is_rounded=True,
            )
        return [row if row.year in chosen_years else _not_chosen(indices.of_year(row.year)) for row in quality]
