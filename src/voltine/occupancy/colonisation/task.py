"""The work for one species in the workflow: from its space-time fit to its tables of colonisation and extinction."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from voltine.inference.arrays import Array
from voltine.inference.frames import no_rows, table_of
from voltine.inference.streams import stream
from voltine.occupancy.colonisation.averages import region_sums
from voltine.occupancy.colonisation.evidence import rates_near_zero
from voltine.occupancy.colonisation.fit import Fitted, fit_species, require_enough
from voltine.occupancy.colonisation.likelihood import Conditioned
from voltine.occupancy.colonisation.model import Model
from voltine.occupancy.colonisation.result import ColonisationResult, FitRow, MapInputs
from voltine.occupancy.colonisation.searches import Searches
from voltine.occupancy.colonisation.spec import PARAMETERS, ColonisationSettings
from voltine.occupancy.colonisation.tables import (
    empty_rates,
    near_zero_note,
    parameter_table,
    rate_table,
    with_earlier_years,
)
from voltine.occupancy.space_time.area import Area
from voltine.occupancy.space_time.fit import FEWEST_DRAWS
from voltine.occupancy.space_time.histories import Presences
from voltine.occupancy.space_time.result import SpaceTimeResult
from voltine.occupancy.unfittable import Unfittable

_YEARS_BEFORE_A_RECORD = 5
"""A chain starts at most this long before the first record. Earlier years hold no event, so the rates would wander."""


@dataclass(frozen=True, kw_only=True)
class SpeciesSearches:
    """All that is one species' own."""

    name: str
    first_surveyed: int
    years: Array
    """The calendar years of its chain."""
    searches: Searches
    recorded: Presences
    """Where it was recorded in them, including on visits that are not among the searches."""
    inside: Array | None
    settings: ColonisationSettings

    @classmethod
    def of(cls, name: str, fit: SpaceTimeResult, surveyed: list[int], settings: ColonisationSettings) -> Self:
        """Take what a species' space-time fit knows of the span of some surveyed years, which are two or more."""
        posterior = fit.posterior
        assert posterior
        year = posterior.years[posterior.recorded.year]
        first_record = year[year >= surveyed[0]].min(initial=surveyed[-1])
        first = min(one for one in surveyed if one >= first_record - _YEARS_BEFORE_A_RECORD)
        years = np.arange(min(first, surveyed[-2]), surveyed[-1] + 1)
        is_within = (year >= years[0]) & (year <= years[-1])
        return cls(
            name=name,
            first_surveyed=surveyed[0],
            years=years,
            searches=Searches.of(posterior, fit.parameters, years),
            recorded=Presences(posterior.recorded.cell[is_within], year[is_within] - years[0]),
            inside=fit.inside,
            settings=settings,
        )

    @property
    def all_years(self) -> Array:
        """The calendar years of its tables, which may begin before those of its chain."""
        return np.arange(self.first_surveyed, self.years[-1] + 1)


def _row(settings: ColonisationSettings, years: Array, status: str, reason: str) -> FitRow:
    return FitRow(
        status=status,
        first_year=int(years[0]) if len(years) else None,
        last_year=int(years[-1]) if len(years) else None,
        reason=reason,
        **settings.formulas,  # type: ignore[arg-type]
    )


def unfitted(
    settings: ColonisationSettings, regions: list[str], years: Array, status: str, reason: str
) -> ColonisationResult:
    """Return the result of a species that has no fit, with the status and the reason in every row."""
    return ColonisationResult(
        rates=empty_rates(regions, years, status, reason).reset_index(drop=True),
        fits=table_of(FitRow, [_row(settings, years, status, reason)]),
        parameters=no_rows(PARAMETERS),
        maps=None,
    )


def analyse_species(areas: Mapping[str, Area], species: SpeciesSearches) -> ColonisationResult:
    """Fit one species, and work out its tables.

    Args:
        areas: The cells and the consecutive years, with the covariates of each formula, by the name of its predictor.
        species: Its searches and its settings.

    Returns:
        Its result. A species that cannot be fitted gets a status and a reason in every row.
    """
    settings = species.settings
    searches = species.searches
    model = Model.of(areas, fields=settings.fields)
    area = model.area
    counts = {
        "n_sites": len(np.unique(searches.cell)),
        "n_sites_detected": len(np.unique(searches.cell[searches.n_detections > 0])),
        "n_detections": len(searches.found_rate),
    }
    random = stream(settings.seed, "colonisation", species.name)
    try:
        require_enough(searches, settings.min_sites)
        fitted = fit_species(model, searches, random)
    except Unfittable as failure:
        result = unfitted(settings, area.regions.names, species.all_years, failure.status, failure.reason)
        return replace(result, fits=result.fits.assign(**counts))
    sums = region_sums(fitted, random)
    near_zero = rates_near_zero(fitted, sums)
    notes = list(model.notes)
    if near_zero:
        notes.insert(0, near_zero_note(near_zero))
    smooth = fitted.smooth
    row = replace(
        _row(settings, area.years, "boundary" if near_zero else "ok", "; ".join(notes)),
        loglik=smooth.loglik,
        aic=2 * smooth.freedom - 2 * smooth.loglik,
        n_parameters=smooth.freedom,
    )
    rates = rate_table(area, searches, sums, random, near_zero=near_zero, min_region_cells=settings.min_region_cells)
    return ColonisationResult(
        rates=with_earlier_years(rates, area.regions.names, species.all_years),
        fits=table_of(FitRow, [row]).assign(**counts),
        parameters=parameter_table(fitted),
        maps=_map_inputs(fitted, species),
    )


def _map_inputs(fitted: Fitted, species: SpeciesSearches) -> MapInputs:
    pieces = fitted.likelihood.pieces
    mode = fitted.smooth.mode
    occupied = [Conditioned.of(fitted.model, piece, design, mode).occupied() for piece, design in pieces]
    return MapInputs(
        years=fitted.model.area.years,
        settings=species.settings,
        mode=mode,
        covariance=np.cov(fitted.draws[:FEWEST_DRAWS].T).astype(np.float32),
        cells=np.concatenate([piece.cells for piece, _ in pieces]),
        occupied=np.hstack(occupied).astype(np.float32),
        recorded_cell=species.recorded.cell,
        recorded_year=species.recorded.year,
        inside=species.inside,
    )
