"""The work for one species under the space-time model: fit it, average it into indices, and table the results."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from voltine.covariates.grid import NATIONAL
from voltine.inference.arrays import Array
from voltine.inference.estimate import Z95
from voltine.inference.frames import no_rows
from voltine.inference.streams import stream
from voltine.occupancy.space_time.area import Area
from voltine.occupancy.space_time.colonies import with_hints
from voltine.occupancy.space_time.fair_lists import (
    has_ample_repeats,
    thinned_blindly,
    too_few_to_spare,
    unfair_visits,
    with_lone_trials,
)
from voltine.occupancy.space_time.fit import FEWEST_DRAWS, Fitted, Unfittable, fit_species
from voltine.occupancy.space_time.histories import Presences, SpeciesVisits
from voltine.occupancy.space_time.indices import Indices, indices
from voltine.occupancy.space_time.likelihood import SpaceTimeLikelihood
from voltine.occupancy.space_time.occupied import IndexMasks
from voltine.occupancy.space_time.parameters import parameter_table
from voltine.occupancy.space_time.posterior import Posterior
from voltine.occupancy.space_time.result import SpaceTimeResult
from voltine.occupancy.space_time.spec import SpaceTimeSettings
from voltine.occupancy.tables import FITS, MODELS, PARAMETERS, ROC, RegionCoverage, index_table


@dataclass(frozen=True, kw_only=True)
class SpeciesData:
    """One species' visits, and all else that is its own."""

    name: str
    visits: SpeciesVisits
    recorded: Presences
    """Where it was recorded, including on visits that are not among those."""
    masks: IndexMasks
    settings: SpaceTimeSettings
    inside: Array | None = None
    """Whether each cell is in its range, if it has one."""


@dataclass(frozen=True)
class _Trials:
    """A fit, and what became of the lists of the species alone."""

    fitted: Fitted
    left_out: SpeciesVisits | None = None
    """Those lists, if they were left out."""
    notes: tuple[str, ...] = ()


def _fit_fairly(area: Area, species: SpeciesData) -> _Trials:
    """Fit a species without its unfair lists if the settings ask for that and it can spare them, or else with them."""
    settings = species.settings

    def thinned(visits: SpeciesVisits) -> SpeciesVisits:
        return thinned_blindly(visits, settings.max_fair_visits, stream(settings.seed, "visits", species.name))

    def fit(visits: SpeciesVisits) -> Fitted:
        return fit_species(area, visits, settings, stream(settings.seed, "draws", species.name))

    unfair = unfair_visits(species.visits)
    if not (settings.fair_lists and unfair.any()):
        return _Trials(fit(thinned(species.visits)))
    fair = thinned(species.visits[~unfair])
    cause = too_few_to_spare(fair)
    if not cause:
        if not has_ample_repeats(fair):
            fair = with_lone_trials(fair, species.visits[unfair])
        try:
            return _Trials(fit(fair), left_out=species.visits[unfair])
        except Unfittable as failure:
            cause = f"there is no fit without them ({failure.reason})"
    note = f"lists of the species alone count as visits, as {cause}, so targeted searches can bias its trend"
    return _Trials(fit(thinned(species.visits)), notes=(note,))


def _with_known_colonies(fitted: Fitted, left_out: SpeciesVisits, min_years: int) -> Fitted:
    """Return the fit, ready to predict the cells that are kept only because of the lists that it left out."""
    lone = Presences.of(left_out.cell[left_out.detected], left_out.year[left_out.detected])
    model = with_hints(fitted.model, lone, min_years)
    return fitted if model is fitted.model else replace(fitted, likelihood=SpaceTimeLikelihood(model))


def analyse_species(area: Area, species: SpeciesData) -> SpaceTimeResult:
    """Fit one species, and work out its indices and tables.

    Args:
        area: The cells and years.
        species: Its visits, its settings and the cells of its indices.

    Returns:
        Its result. A species that cannot be fitted gets a status and a reason in every row.
    """
    settings = species.settings
    regions = [NATIONAL, *area.regions.names]
    visited = _marked(area, species.visits.year, species.visits.cell)
    fits = _unfilled_fits(area, species, visited)
    try:
        trials = _fit_fairly(area, species)
    except Unfittable as failure:
        fits = fits.assign(status=failure.status, reason=failure.reason)
        found = _no_indices(len(regions), len(area.years))
        parameters = no_rows(PARAMETERS)
        posterior = None
    else:
        fitted = trials.fitted
        fits = _with_quality(fits, trials)
        randoms = [stream(settings.seed, "cells", species.name, region) for region in regions]
        if trials.left_out is not None:
            visited = _marked(area, fitted.model.histories.cell_years.year, fitted.model.histories.cell_years.cell)
            fitted = _with_known_colonies(fitted, trials.left_out, settings.min_years)
        found = indices(fitted, species.masks, randoms, settings.replicates)
        if trials.left_out is not None:
            fits = _noting_low_years(fits, species, found)
        parameters = parameter_table(fitted)
        covariance = np.cov(fitted.draws[:FEWEST_DRAWS].T)
        posterior = Posterior.of(fitted.model, fitted.whole.mode, covariance, species.recorded)
    coverage = RegionCoverage.of(
        [np.flatnonzero(cells) for cells in visited],
        area.regions,
        inside=species.inside,
        min_cells=settings.min_region_cells,
    )
    index = index_table(fits, regions, found.index, found.se, found.replicates, coverage)
    return SpaceTimeResult(
        index=index,
        fits=fits,
        parameters=parameters,
        models=no_rows(MODELS),
        roc=no_rows(ROC),
        replicates=found.replicates.reshape(len(found.replicates), len(index)),
        inside=species.inside,
        posterior=posterior,
    )


def _marked(area: Area, year: Array, cell: Array) -> Array:
    """Return whether each cell has one of these visits in each year, on (year, cell)."""
    marked = np.zeros((len(area.years), len(area)), bool)
    marked[year, cell] = True
    return marked


def _unfilled_fits(area: Area, species: SpeciesData, visited: Array) -> pd.DataFrame:
    """Return the `fits` table with each year's cells, visits and detections, and nothing yet that needs a fit."""
    visits = species.visits
    n_years = len(area.years)
    detected = _marked(area, visits.year[visits.detected], visits.cell[visits.detected])
    known = {
        "year": area.years,
        "n_sites": visited.sum(axis=1),
        "n_visits": np.bincount(visits.year, minlength=n_years),
        "n_detections": np.bincount(visits.year[visits.detected], minlength=n_years),
        "n_sites_detected": detected.sum(axis=1),
        "psi": species.settings.psi,
        "detection": species.settings.detection,
        "model": "space_time",
    }
    return pd.DataFrame(dict.fromkeys(FITS, np.nan) | known)


def _with_quality(fits: pd.DataFrame, trials: _Trials) -> pd.DataFrame:
    fitted = trials.fitted
    smooth = fitted.whole
    left_out = np.zeros(0, np.int64) if trials.left_out is None else trials.left_out.year
    return fits.assign(
        status="ok",
        loglik=smooth.loglik,
        aic=2 * smooth.freedom - 2 * smooth.loglik,
        n_parameters=smooth.freedom,
        reason="; ".join([*fitted.model.notes, *trials.notes]),
        quadrature_error=fitted.quadrature_error,
        link=fitted.model.p.link,
        n_lone_lists=np.bincount(left_out, minlength=len(fits)),
    )


def _noting_low_years(fits: pd.DataFrame, species: SpeciesData, found: Indices) -> pd.DataFrame:
    """Say in `reason` in which years the lists that were left out show the national index to be too low."""
    if species.masks.geometric:
        return fits
    in_index = np.broadcast_to(species.masks.national, (len(species.masks.national), len(fits)))
    recorded = in_index & species.recorded.marks(*in_index.shape)
    n_cells = np.maximum(in_index.sum(axis=0), 1)
    is_low = recorded.sum(axis=0) > np.ceil(n_cells * (found.index[0] + Z95 * found.se[0]))
    note = "the index is below the share of cells with a record, as many are known only from lists of the species alone"
    noted = [f"{reason}; {note}" if reason else note for reason in fits["reason"]]
    return fits.assign(reason=fits["reason"].mask(is_low, noted))


def _no_indices(n_indices: int, n_years: int) -> Indices:
    missing = np.full((n_indices, n_years), np.nan)
    return Indices(index=missing, se=missing, replicates=np.zeros((0, n_indices, n_years), np.float32))
