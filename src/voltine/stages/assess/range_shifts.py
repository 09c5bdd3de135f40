"""Every species' range shifts, from its fit of occupancy."""

import functools
from dataclasses import dataclass

import numpy as np
import pandas as pd

from voltine.assessment.periods import NamedPeriods, periods_within
from voltine.assessment.tables import labelled_rows
from voltine.config.assessment import Trends
from voltine.config.base import ConfigPart
from voltine.covariates.geometry import metres_per_unit
from voltine.covariates.grid import NATIONAL
from voltine.inference.arrays import Array
from voltine.occupancy.range_shifts import shifts
from voltine.occupancy.range_shifts.fitted_maps import FittedMaps, SpaceTimeMaps, YearlyMaps
from voltine.occupancy.range_shifts.land import MOST_CANDIDATES, Land, even_sample, near_finds
from voltine.occupancy.result import OccupancyResult
from voltine.occupancy.space_time.result import SpaceTimeResult
from voltine.occupancy.space_time.species_tasks import Areas
from voltine.occupancy.tables import WITH_INDEX
from voltine.occupancy.yearly.result import YearlyResult
from voltine.runtime.job import Job
from voltine.scheme.surveyed_years import years_in_trends
from voltine.store.work.covariates import Gridded
from voltine.store.work.records import Recorded


class Settings(ConfigPart):
    elevation_raster: str | None
    trends: Trends
    seed: int


@dataclass(frozen=True)
class _Label:
    species: str


def run(job: Job) -> None:
    """Write each species' shifts and yearly positions. One that has none gets a status and a reason."""
    records = Recorded(job.inputs.one("clean_records"))
    measured = {}
    if records.years:
        gridded = Gridded.read(job.inputs.one("covariates"))
        measuring = _Measuring(job.settings(Settings), records, gridded, _inadequate(job.read_table("adequacy")))
        for name, result in job.results("occupancy", OccupancyResult).items():
            measured[_Label(name)] = measuring.of(name, result)
    of_periods = labelled_rows(_Label, shifts.Shift, {label: one.shifts for label, one in measured.items()})
    of_years = labelled_rows(_Label, shifts.Position, {label: one.positions for label, one in measured.items()})
    job.write_table("range_shifts", of_periods.astype({"first_year": "Int64", "last_year": "Int64"}))
    job.write_table("range_positions", of_years)


def _inadequate(adequacy: pd.DataFrame) -> dict[str, str]:
    """Give the reason for each species whose records are not adequate for a national trend."""
    national = adequacy[(adequacy["measure"] == "occupancy") & (adequacy["region"] == NATIONAL)]
    failing = national[~national["adequate"].astype(bool)]
    return dict(zip(failing["species"], failing["reason"], strict=True))


class _Measuring:
    """Hands each species' maps to the measurement. Species that have the same land and formula share its columns."""

    def __init__(self, settings: Settings, records: Recorded, gridded: Gridded, inadequate: dict[str, str]) -> None:
        self._settings = settings
        self._records = records
        self._gridded = gridded
        self._inadequate = inadequate
        self._land = _land(gridded, settings.elevation_raster)
        self._areas = functools.lru_cache(2)(lambda view: Areas(records.study(view, gridded)))
        self._designs = functools.lru_cache(128)(self._design)

    def of(self, species: str, result: OccupancyResult) -> shifts.RangeShifts:
        """Measure one species over the years that were surveyed, and in which it was there."""
        fits = result.fits
        surveyed = fits[fits["year"].isin(years_in_trends(result.index))]
        spans = _spans(surveyed["year"].to_numpy(), self._settings.trends.spans)
        mapped = surveyed[surveyed["status"].isin(WITH_INDEX)]
        years = shifts.years_present(mapped["year"].to_numpy(), mapped["n_sites_detected"].to_numpy())
        if species in self._inadequate:
            reason = f"its records are not adequate for a trend: {self._inadequate[species]}"
            return shifts.not_assessed(self._land, spans, status="too_few_data", reason=reason)
        if mapped.empty:
            return shifts.not_assessed(self._land, spans, status="too_few_data", reason="it has no map of occupancy")
        if len(years) < shifts.FEWEST_YEARS:
            reason = f"its finds in {shifts.FEWEST_CELLS} or more cells span fewer than {shifts.FEWEST_YEARS} years"
            return shifts.not_assessed(self._land, spans, status="too_few_data", reason=reason)
        areas = self._areas(self._records.view_of(species))
        inside = result.inside
        is_mapped = ~areas.remote if inside is None else ~areas.remote & inside
        candidates = even_sample(np.flatnonzero(is_mapped), MOST_CANDIDATES)
        chosen = near_finds(areas.study.centres, candidates, self._records.cells_of(species), areas.grain)
        maps = self._maps(result, areas, years, candidates, chosen)
        land = self._land[candidates[chosen]]
        return shifts.range_shifts(land, maps, spans, species=species, seed=self._settings.seed)

    def _maps(
        self, result: OccupancyResult, areas: Areas, years: Array, candidates: Array, chosen: Array
    ) -> FittedMaps:
        """Map the cells that have the `chosen` places among the candidates."""
        if isinstance(result, SpaceTimeResult):
            posterior = result.posterior
            assert posterior
            area = areas.area(tuple(posterior.years.tolist()), result.fits["psi"][0])
            return SpaceTimeMaps(area, posterior, years, candidates[chosen])
        assert isinstance(result, YearlyResult)
        by_year = result.by_year
        key = candidates.tobytes()
        designs = {year: self._designs(year, by_year[year].formula, key)[chosen] for year in years.tolist()}
        return YearlyMaps(by_year, designs)

    def _design(self, year: int, formula: str, cells: bytes) -> Array:
        return self._gridded.landscape(year).single(formula)[np.frombuffer(cells, np.intp)]


def _land(gridded: Gridded, elevation_raster: str | None) -> Land:
    """Describe all the grid's cells. A raster that changes by year is no height."""
    grid = gridded.grid
    kilometres = metres_per_unit(grid.crs) / 1000
    east, north = grid.centres()
    elevation = None
    if elevation_raster in gridded.contents.static:
        elevation = gridded.covariate(0, elevation_raster).values.astype(float)
    return Land(
        east=east * kilometres, north=north * kilometres, side=grid.resolution * kilometres, elevation=elevation
    )


def _spans(years: Array, named: NamedPeriods) -> shifts.Spans:
    """Give the first and last surveyed years of each period that the trends have."""
    if not len(years):
        return {"whole": (0, 0)}
    first = int(years.min())
    last = int(years.max())
    nominal = {period.name: (period.first_year(first, last), last) for period in periods_within(first, last)}
    nominal |= {name: (start or first, end or last) for name, (start, end) in named.items()}
    spans = {}
    for name, (start, end) in nominal.items():
        inside = years[(years >= start) & (years <= end)]
        spans[name] = (int(inside.min()), int(inside.max())) if len(inside) else (start, end)
    return spans
