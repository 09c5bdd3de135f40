"""Every species' range shifts, from its fit of occupancy."""

import functools
from dataclasses import dataclass

import pandas as pd

from voltine.assessment.periods import LATEST_GAP, WHOLE, NamedPeriods, periods_within
from voltine.assessment.tables import labelled_rows
from voltine.config.assessment import Trends
from voltine.config.base import ConfigPart
from voltine.covariates.grid import NATIONAL
from voltine.inference.arrays import Array
from voltine.occupancy.range_shifts import shifts
from voltine.occupancy.range_shifts.drift import with_free_drift
from voltine.occupancy.range_shifts.fitted_maps import SpaceTimeMaps
from voltine.occupancy.range_shifts.land import measured_cells
from voltine.occupancy.result import OccupancyResult
from voltine.occupancy.space_time.result import SpaceTimeResult
from voltine.occupancy.space_time.species_tasks import Areas
from voltine.preparation.range_land import land_of
from voltine.runtime.job import Job
from voltine.scheme.surveyed_years import years_in_trends
from voltine.store.work.covariates import Gridded
from voltine.store.work.records import Recorded

_YEARLY = (
    "the yearly model's maps tilt with the places where people looked. "
    "`occupancy: {model: space_time}` gives range shifts"
)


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
    """Hands each species' maps to the measurement. Species that have the same visits share their area."""

    def __init__(self, settings: Settings, records: Recorded, gridded: Gridded, inadequate: dict[str, str]) -> None:
        self._settings = settings
        self._records = records
        self._inadequate = inadequate
        self._land = land_of(gridded, settings.elevation_raster)
        self._areas = functools.lru_cache(2)(lambda view: Areas(records.study(view, gridded)))

    def of(self, species: str, result: OccupancyResult) -> shifts.RangeShifts:
        """Measure one species over the years that were surveyed, and in which it was there."""
        fits = result.fits
        surveyed = fits[fits["year"].isin(years_in_trends(result.index))]
        spans = _spans(surveyed["year"].to_numpy(), self._settings.trends.spans)
        without_shifts = functools.partial(shifts.not_assessed, self._land, spans)
        if not isinstance(result, SpaceTimeResult):
            return without_shifts(status="not_fitted", reason=_YEARLY)
        if species in self._inadequate:
            reason = f"its records are not adequate for a trend: {self._inadequate[species]}"
            return without_shifts(status="too_few_data", reason=reason)
        posterior = result.posterior
        if posterior is None:
            return without_shifts(status=fits["status"][0], reason=f"it has no map of occupancy: {fits['reason'][0]}")
        years = shifts.years_present(surveyed["year"].to_numpy(), surveyed["n_sites_detected"].to_numpy())
        if len(years) < shifts.FEWEST_YEARS:
            reason = f"its finds in {shifts.FEWEST_CELLS} or more cells span fewer than {shifts.FEWEST_YEARS} years"
            return without_shifts(status="too_few_data", reason=reason)
        if posterior.trend_field is None:
            return without_shifts(status="not_fitted", reason="its model has no `trend_field`, so its map cannot move")
        area = self._areas(self._records.view_of(species)).area(tuple(posterior.years.tolist()), fits["psi"][0])
        cells = measured_cells(area, self._records.cells_of(species), result.inside)
        maps = SpaceTimeMaps(area, with_free_drift(posterior, area, cells), years, cells)
        return shifts.range_shifts(self._land[cells], maps, spans, species=species, seed=self._settings.seed)


def _spans(years: Array, named: NamedPeriods) -> shifts.Spans:
    """Give the first and last surveyed years of each period that the trends have."""
    if not len(years):
        return {WHOLE.name: None}
    first = int(years.min())
    last = int(years.max())
    spans: dict[str, shifts.Span | None] = {}
    for period in periods_within(first, last):
        spans[period.name] = (int(years[period.covers(years, last)].min()), last)
    for name, (start, end) in named.items():
        inside = years[(years >= (start or first)) & (years <= (end or last))]
        is_covered = len(inside) and inside.min() <= (start or first) + LATEST_GAP and (end or last) <= last
        spans[name] = (int(inside.min()), int(inside.max())) if is_covered else None
    return spans
