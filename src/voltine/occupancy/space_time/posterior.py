"""What is kept of a fitted space-time model, from which its maps are drawn."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from voltine.inference.arrays import Array
from voltine.inference.smooths.laplace import SmoothFit
from voltine.inference.smooths.penalties import places
from voltine.inference.smooths.slots import CoefficientSlots
from voltine.inference.smooths.terms.base import Term
from voltine.occupancy.space_time.area import Area
from voltine.occupancy.space_time.cell_integrals import Searches
from voltine.occupancy.space_time.histories import CellYears, Presences, Runs
from voltine.occupancy.space_time.model import Model
from voltine.occupancy.space_time.pieces import PieceVisits
from voltine.occupancy.space_time.psi_predictor import PsiPredictor
from voltine.occupancy.space_time.terms.base import OccupancyData, TrialData


@dataclass(frozen=True, kw_only=True)
class UnderPrior:
    """What is needed to change the prior of a term that has one, after the fit."""

    first: int
    """The number of its first coefficient."""
    deviation: float
    covariance: Array
    """The covariance of every coefficient with each of the term's, given all the deviations."""

    @classmethod
    def of(cls, fit: SmoothFit, name: str) -> Self | None:
        """Take the prior with this name from a fit, if the fit has it."""
        by_name = places(fit.penalties)
        if name not in by_name:
            return None
        deviation = float(fit.deviations[list(by_name).index(name)])
        return cls(first=by_name[name].start, deviation=deviation, covariance=fit.covariance[:, by_name[name]].copy())

    @property
    def slots(self) -> slice:
        return slice(self.first, self.first + self.covariance.shape[1])


@dataclass(frozen=True, kw_only=True)
class Posterior:
    """All that the maps need, besides the area. It is plain data, so that it can be cached, and has no recorder."""

    years: Array
    psi_terms: tuple[Term[Any], ...]
    slots: CoefficientSlots
    mode: Array
    covariance: Array
    cell_years: CellYears
    log_missed: Array
    """For each cell-year, the log chance that its visits all miss a species that is there, at v = 0."""
    tau: float
    found_predictor: Array
    """η on the visit of each detection, in the order of the cell-years."""
    recorded: Presences
    """Where the species was recorded, whether or not the fit had those visits."""
    swings: Array | None = None
    """Each cell's swing, from which the terms on trial were made, if the model took them."""
    trend_field: UnderPrior | None = None
    """Range shifts widen this term's prior."""

    @classmethod
    def of(cls, model: Model, coefficients: Array, covariance: Array, recorded: Presences | None = None) -> Self:
        """Keep what the maps need of a model.

        Args:
            model: The model.
            coefficients: The mode of all its coefficients.
            covariance: The covariance of those that have slots.
            recorded: Where the species was recorded. By default, only where the model's own visits found it.
        """
        cell_years = model.histories.cell_years
        visits = PieceVisits.of(model, np.arange(len(cell_years.cell)))
        detection = model.p.at(coefficients)
        seen = cell_years.detections > 0
        return cls(
            years=model.area.years,
            psi_terms=model.psi.terms,
            slots=model.slots,
            mode=model.in_slots(coefficients).copy(),
            covariance=covariance.astype(np.float32),
            cell_years=cell_years,
            log_missed=visits.log_missed(detection.misses(visits.kind, visits.level)).astype(np.float32),
            tau=detection.tau,
            found_predictor=visits.found_predictor(detection).astype(np.float32),
            recorded=recorded or Presences.of(cell_years.cell[seen], cell_years.year[seen]),
            swings=model.swings[np.arange(len(model.area))] if model.swings else None,
        )

    def psi_over(self, area: Area) -> PsiPredictor:
        """Make the predictor of occupancy again, over the area that it was fitted to."""
        data = OccupancyData.of(area, self.cell_years)
        if self.swings is not None:
            data = TrialData.after(data, self.swings)
        return PsiPredictor({term: term.design(data) for term in self.psi_terms}, self.slots, self.years)

    @cached_property
    def _found_starts(self) -> Array:
        return np.append(0, np.cumsum(self.cell_years.detections))

    def searches(self, cells: Array) -> Searches:
        """Return what the visits to some visited cells found."""
        runs = self.cell_years.of_cells(cells)
        found = Runs.of(self._found_starts, runs.rows)
        log_missed = self.log_missed[runs.rows].astype(float)
        return Searches(
            starts=runs.starts,
            cell=runs.group,
            year=self.cell_years.year[runs.rows],
            is_hint=self.cell_years.is_hint[runs.rows],
            log_missed=log_missed,
            effort=-log_missed,  # this is exact under the cloglog link, and the logit's maps do not use it
            found_starts=found.starts,
            found_predictor=self.found_predictor[found.rows].astype(float),
        )
