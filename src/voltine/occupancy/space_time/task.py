"""The work for one species under the space-time model: fit it, average it into indices, and table the results."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from voltine.covariates.grid import NATIONAL
from voltine.inference.arrays import Array
from voltine.inference.frames import no_rows
from voltine.inference.streams import stream
from voltine.occupancy.space_time.area import Area
from voltine.occupancy.space_time.fit import Fitted, Unfittable, fit_species
from voltine.occupancy.space_time.histories import SpeciesVisits
from voltine.occupancy.space_time.indices import Indices, indices
from voltine.occupancy.space_time.occupied import IndexMasks
from voltine.occupancy.space_time.parameters import parameter_table
from voltine.occupancy.space_time.result import SpaceTimeResult
from voltine.occupancy.space_time.spec import SpaceTimeSettings
from voltine.occupancy.tables import FITS, MODELS, PARAMETERS, ROC, RegionCoverage, index_table


@dataclass(frozen=True, kw_only=True)
class SpeciesData:
    """One species' visits, and all else that is its own."""

    name: str
    visits: SpeciesVisits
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
    visited = _marked(area, species.visits.year, species.visits.cell)
    fits = _unfilled_fits(area, species, visited)
    try:
        fitted = fit_species(area, species.visits, settings, stream(settings.seed, "draws", species.name))
    except Unfittable as failure:
        fits = fits.assign(status=failure.status, reason=failure.reason)
        found = _no_indices(len(regions), len(area.years))
        parameters = no_rows(PARAMETERS)
        posterior = None
    else:
        fits = _with_quality(fits, fitted)
        randoms = [stream(settings.seed, "cells", species.name, region) for region in regions]
        found = indices(fitted, species.masks, randoms, settings.replicates)
        parameters = parameter_table(fitted)
        posterior = fitted.posterior()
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


def _with_quality(fits: pd.DataFrame, fitted: Fitted) -> pd.DataFrame:
    smooth = fitted.smooth
    return fits.assign(
        status="ok",
        loglik=smooth.loglik,
        aic=2 * smooth.freedom - 2 * smooth.loglik,
        n_parameters=smooth.freedom,
        reason="; ".join(fitted.model.notes),
        quadrature_error=fitted.quadrature_error,
    )


def _no_indices(n_indices: int, n_years: int) -> Indices:
    missing = np.full((n_indices, n_years), np.nan)
    return Indices(index=missing, se=missing, replicates=np.zeros((0, n_indices, n_years), np.float32))
