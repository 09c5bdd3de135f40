"""The work for one species under the space-time model: fit it, average it into indices, and table the results."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from voltine.covariates.grid import NATIONAL
from voltine.inference.arrays import Array
from voltine.inference.frames import no_rows
from voltine.inference.streams import stream
from voltine.occupancy.space_time.area import Area
from voltine.occupancy.space_time.fit import Fitted, Unfittable, fit_species
from voltine.occupancy.space_time.histories import SpeciesVisits
from voltine.occupancy.space_time.indices import IndexMasks, Indices, indices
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
    """A species that cannot be fitted gets a status and a reason in every row."""
    settings, regions = species.settings, [NATIONAL, *area.regions.names]
    shape = len(regions), len(area.years)
    row: dict[str, Any] = {"psi": settings.psi, "detection": settings.detection, "model": "space_time"}
    try:
        fitted = fit_species(area, species.visits, settings, stream(settings.seed, "draws", species.name))
    except Unfittable as failure:
        row["status"], row["reason"] = failure.args
        found = Indices(np.full(shape, np.nan), np.full(shape, np.nan), np.zeros((0, *shape), np.float32))
        parameters, posterior = no_rows(PARAMETERS), None
    else:
        row |= _quality(fitted)
        randoms = [stream(settings.seed, "cells", species.name, region) for region in regions]
        found = indices(fitted, species.masks, randoms, settings.replicates)
        parameters, posterior = parameter_table(fitted), fitted.posterior()
    sizes, effort = _sizes(area, species)
    fits = pd.DataFrame(dict.fromkeys(FITS, np.nan) | sizes | row)
    index = index_table(fits, regions, found.index, found.se, found.replicates, effort)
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


def _quality(fitted: Fitted) -> dict[str, Any]:
    likelihood, smooth = fitted.likelihood, fitted.smooth
    notes = [*likelihood.layout.notes, *likelihood.area.covariates.notes, *likelihood.histories.notes]
    return {
        "status": "ok",
        "loglik": smooth.loglik,
        "aic": 2 * smooth.freedom - 2 * smooth.loglik,
        "n_parameters": smooth.freedom,
        "reason": "; ".join(notes),
        "quadrature_error": fitted.quadrature_error,
    }


def _sizes(area: Area, species: SpeciesData) -> tuple[dict[str, Array], RegionCoverage]:
    """Each year's cells, visits and detections, and the regions' effort."""
    visits, n_years = species.visits, len(area.years)
    visited, detected = np.zeros((2, n_years, len(area)), bool)
    visited[visits.year, visits.cell] = True
    detected[visits.year[visits.detected], visits.cell[visits.detected]] = True
    sizes = {
        "year": area.years,
        "n_sites": visited.sum(axis=1),
        "n_visits": np.bincount(visits.year, minlength=n_years),
        "n_detections": np.bincount(visits.year[visits.detected], minlength=n_years),
        "n_sites_detected": detected.sum(axis=1),
    }
    effort = RegionCoverage.of(
        [np.flatnonzero(cells) for cells in visited],
        area.regions,
        inside=species.inside,
        min_cells=species.settings.min_region_cells,
    )
    return sizes, effort
