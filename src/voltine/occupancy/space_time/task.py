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
from voltine.occupancy.space_time.fair_fit import FairFit, fit_fairly
from voltine.occupancy.space_time.fit import FEWEST_DRAWS
from voltine.occupancy.space_time.histories import Presences, SpeciesVisits
from voltine.occupancy.space_time.indices import Indices, indices
from voltine.occupancy.space_time.occupied import IndexMasks
from voltine.occupancy.space_time.parameters import parameter_table
from voltine.occupancy.space_time.posterior import Posterior, UnderPrior
from voltine.occupancy.space_time.result import SpaceTimeResult
from voltine.occupancy.space_time.spec import SpaceTimeSettings
from voltine.occupancy.tables import FITS, MODELS, PARAMETERS, ROC, RegionCoverage, index_table
from voltine.occupancy.unfittable import Unfittable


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
    visited = area.marks(species.visits.cell, species.visits.year)
    fits = _unfilled_fits(area, species, visited)
    try:
        fair = fit_fairly(area, species.name, species.visits, settings)
    except Unfittable as failure:
        fits = fits.assign(status=failure.status, reason=failure.reason)
        found = _no_indices(len(regions), len(area.years))
        parameters = no_rows(PARAMETERS)
        posterior = None
    else:
        fits = _with_quality(fits, fair)
        fitted = fair.with_known_colonies(settings.min_years)
        randoms = [stream(settings.seed, "cells", species.name, region) for region in regions]
        found = indices(fitted, species.masks, randoms, settings.replicates)
        if fair.left_out is not None:
            fair_cell_years = fair.fitted.model.histories.cell_years
            visited = area.marks(fair_cell_years.cell, fair_cell_years.year)
            fits = _noting_low_years(fits, area, species, found)
        parameters = parameter_table(fitted)
        covariance = np.cov(fitted.draws[:FEWEST_DRAWS].T)
        posterior = Posterior.of(fitted.model, fitted.whole.mode, covariance, species.recorded)
        posterior = replace(posterior, trend_field=UnderPrior.of(fitted.smooth, "trend_field"))
    coverage = RegionCoverage.of(
        [np.flatnonzero(cells) for cells in visited.T],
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


def _unfilled_fits(area: Area, species: SpeciesData, visited: Array) -> pd.DataFrame:
    """Return the `fits` table with each year's cells, visits and detections, and nothing yet that needs a fit."""
    visits = species.visits
    n_years = len(area.years)
    detected = area.marks(visits.cell[visits.detected], visits.year[visits.detected])
    known = {
        "year": area.years,
        "n_sites": visited.sum(axis=0),
        "n_visits": np.bincount(visits.year, minlength=n_years),
        "n_detections": np.bincount(visits.year[visits.detected], minlength=n_years),
        "n_sites_detected": detected.sum(axis=0),
        "psi": species.settings.psi,
        "detection": species.settings.detection,
        "model": "space_time",
    }
    return pd.DataFrame(dict.fromkeys(FITS, np.nan) | known)


def _with_quality(fits: pd.DataFrame, fair: FairFit) -> pd.DataFrame:
    fitted = fair.fitted
    smooth = fitted.whole
    left_out = np.zeros(0, np.int64) if fair.left_out is None else fair.left_out.year
    return fits.assign(
        status="ok",
        loglik=smooth.loglik,
        aic=2 * smooth.freedom - 2 * smooth.loglik,
        n_parameters=smooth.freedom,
        reason="; ".join([*fitted.model.notes, *fair.notes]),
        quadrature_error=fitted.quadrature_error,
        link=fitted.model.p.link,
        n_lone_lists=np.bincount(left_out, minlength=len(fits)),
    )


def _noting_low_years(fits: pd.DataFrame, area: Area, species: SpeciesData, found: Indices) -> pd.DataFrame:
    """Say in `reason` in which years the lists that were left out show the national index to be too low."""
    if species.masks.geometric:
        return fits
    recorded = area.marks(species.recorded.cell, species.recorded.year)
    in_index = np.broadcast_to(species.masks.national, recorded.shape)
    n_cells = np.maximum(in_index.sum(axis=0), 1)
    is_low = (recorded & in_index).sum(axis=0) > np.ceil(n_cells * (found.index[0] + Z95 * found.se[0]))
    note = "the index is below the share of cells with a record, as many are known only from lists of the species alone"
    noted = [f"{reason}; {note}" if reason else note for reason in fits["reason"]]
    return fits.assign(reason=fits["reason"].mask(is_low, noted))


def _no_indices(n_indices: int, n_years: int) -> Indices:
    missing = np.full((n_indices, n_years), np.nan)
    return Indices(index=missing, se=missing, replicates=np.zeros((0, n_indices, n_years), np.float32))
