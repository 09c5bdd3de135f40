"""Map a batch of species' occupancy in each year, and its change over each trend period."""

import functools
from dataclasses import dataclass

import numpy as np

from voltine.analyses.occupancy.declaration import OCCUPANCY
from voltine.assessment.periods import PERIOD_NAMES, period_spans
from voltine.config.base import ConfigPart
from voltine.config.running import Cubes
from voltine.inference.arrays import Array
from voltine.inference.formulas.syntax import variables
from voltine.occupancy.maps import OccupancyMaps
from voltine.occupancy.result import OccupancyResult
from voltine.occupancy.space_time.maps import draw_maps
from voltine.occupancy.space_time.posterior import Posterior
from voltine.occupancy.space_time.result import SpaceTimeResult
from voltine.occupancy.space_time.rounded_maps import RoundedMaps
from voltine.occupancy.space_time.species_tasks import Areas
from voltine.occupancy.tables import WITH_INDEX
from voltine.occupancy.yearly.maps import map_change, map_year
from voltine.occupancy.yearly.result import YearCoefficients, YearlyResult
from voltine.runtime.job import Job
from voltine.runtime.map_jobs import Drawing, MapBatch
from voltine.scheme.surveyed_years import years_in_trends
from voltine.store.work.covariates import Gridded
from voltine.store.work.maps import MapLayout, Spans
from voltine.store.work.records import Recorded


class Settings(ConfigPart):
    cubes: Cubes


@dataclass(frozen=True, kw_only=True)
class _Species:
    """A species, and when and where it is mapped."""

    name: str
    chosen_years: list[int]
    spans: Spans
    inside: Array | None
    """Whether each cell is in its range, if it has one."""


def run(job: Job) -> None:
    """Draw each species' maps by the model that it was fitted with."""
    settings = job.settings(Settings)
    gridded = Gridded.read(job.inputs.one("covariates"))
    records = Recorded(job.inputs.one("clean_records"))
    if not records.years:
        MapBatch(job, OCCUPANCY, MapLayout(grid=None), stage=__name__).write()
        return
    areas_of_view = functools.lru_cache(2)(lambda view: Areas(records.study(view, gridded)))
    batch = MapBatch(job, OCCUPANCY, MapLayout(grid=gridded.grid), stage=__name__)
    yearly: list[_YearlyFits] = []
    for n_read, (name, result) in enumerate(job.results("occupancy", OccupancyResult).items(), start=1):
        fits = result.fits
        years = fits["year"].to_numpy()
        surveyed = years_in_trends(result.index)
        is_surveyed = np.isin(years, surveyed)
        has_index = fits["status"].isin(WITH_INDEX).to_numpy()
        species = _Species(
            name=name,
            chosen_years=settings.cubes.chosen(years.tolist(), surveyed),
            spans=period_spans(years[is_surveyed], known=has_index[is_surveyed]),
            inside=result.inside,
        )
        batch.add_periods(name, species.spans)
        match result:
            case YearlyResult(by_year=by_year):
                yearly.append(_YearlyFits(species, by_year, gridded))
            case SpaceTimeResult(posterior=posterior) if posterior is not None:
                areas = areas_of_view(records.view_of(name))
                _draw_space_time(batch, species, posterior, areas, formula=fits["psi"][0])
        job.progress.reach(n_read - len(yearly))
    _draw_yearly(job, batch, yearly)
    batch.write()


def _draw_space_time(batch: MapBatch, species: _Species, posterior: Posterior, areas: Areas, formula: str) -> None:
    """Draw all of a species' maps at once."""
    years = tuple(posterior.years.tolist())

    def fit() -> Drawing[None]:
        exact = draw_maps(areas.area(years, formula), posterior, list(species.spans.values()), species.inside)
        maps = RoundedMaps(exact, years, species.spans)
        return Drawing(of_year=maps.of_year, of_period=maps.of_period, note=None)

    batch.draw(
        species.name,
        years=[year for year in years if year in species.chosen_years],
        periods=list(species.spans),
        inputs=(areas.identity(years, formula), posterior, species.inside),
        fit=fit,
        is_rounded=True,
    )


@dataclass(frozen=True)
class _YearlyFits:
    """One species' fits of the yearly model. Each year and each period is a set of maps of its own."""

    species: _Species
    by_year: dict[int, YearCoefficients]
    gridded: Gridded

    def draw_year(self, batch: MapBatch, year: int) -> None:
        """Draw a year's maps, if it has a fit and was chosen."""
        if year in self.by_year and year in self.species.chosen_years:
            batch.draw_year(self.species.name, year, inputs=self._inputs(year), maps=lambda: self._maps(year))

    def draw_change(self, batch: MapBatch, period: str) -> None:
        """Draw the change over a period, if the species has it."""
        if period not in self.species.spans:
            return
        first_year, last_year = self.species.spans[period]
        batch.draw_period(
            self.species.name,
            period,
            inputs=(self._inputs(first_year), self._inputs(last_year)),
            maps=lambda: map_change(self._maps(first_year), self._maps(last_year)),
        )

    def _inputs(self, year: int) -> object:
        fit = self.by_year[year]
        covariates = self.gridded.landscape(year).identity(variables(fit.formula))
        return fit, covariates, self.species.inside

    def _maps(self, year: int) -> OccupancyMaps:
        return map_year(self.by_year[year], self.gridded.landscape(year), self.species.inside)


def _draw_yearly(job: Job, batch: MapBatch, yearly: list[_YearlyFits]) -> None:
    """Draw a year or a period at a time, so that the species share each year's design."""
    years = sorted({year for fits in yearly for year in fits.species.chosen_years})
    n_others = len(job.species) - len(yearly)
    for n_years_done, year in enumerate(years):
        job.progress.reach(n_others + len(yearly) * n_years_done / len(years))
        for fits in yearly:
            fits.draw_year(batch, year)
    for period in PERIOD_NAMES:
        for fits in yearly:
            fits.draw_change(batch, period)
