"""One species' space-time model: the terms that its data support, with their columns and coefficients."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from voltine.inference.arrays import Array
from voltine.inference.smooths.slots import CoefficientSlots, Designs
from voltine.inference.smooths.terms.base import notes_on
from voltine.occupancy.space_time.area import Area
from voltine.occupancy.space_time.histories import Histories, SpeciesVisits
from voltine.occupancy.space_time.local_slots import LocalSlots
from voltine.occupancy.space_time.p_predictor import PPredictor
from voltine.occupancy.space_time.psi_predictor import PsiPredictor
from voltine.occupancy.space_time.spec import SpaceTimeSettings
from voltine.occupancy.space_time.terms.base import PSI, DetectionData, OccupancyData, P
from voltine.occupancy.space_time.terms.registry import columns_read, wanted_terms


def histories_of(area: Area, visits: SpeciesVisits, settings: SpaceTimeSettings) -> Histories:
    """Return the visits, grouped as finely as the wanted terms need."""
    return Histories.of(visits, len(area.years), columns_read(settings, visits.covariates))


@dataclass(frozen=True, kw_only=True)
class Model:
    """The supported terms with their `designs`, gathered into the predictors `psi` and `p`."""

    area: Area
    histories: Histories
    designs: Designs
    slots: CoefficientSlots
    psi: PsiPredictor
    p: PPredictor
    local: LocalSlots
    notes: tuple[str, ...]
    """Which wanted terms were left out and why, and then what the others say of their columns."""

    @classmethod
    def of(cls, area: Area, histories: Histories, settings: SpaceTimeSettings) -> Self:
        """Build the model from the terms that the settings want and the data support."""
        data_of = {
            PSI: OccupancyData.of(area, histories.cell_years),
            P: DetectionData(years=area.years, formula=settings.detection, visits=histories.kinds, year=histories.year),
        }
        designs = {}
        lacks = {}
        for term in wanted_terms(settings):
            lack = term.lack(data_of[term.predictor])
            if lack is None:
                designs[term] = term.design(data_of[term.predictor])
            else:
                lacks[term.name] = lack
        notes = notes_on(lacks)
        for design in designs.values():
            notes += design.notes
        slots = CoefficientSlots.of(designs)
        psi = PsiPredictor(_of_predictor(designs, PSI), slots, area.years)
        p = PPredictor(_of_predictor(designs, P), slots, histories.year, len(area.years))
        return cls(
            area=area,
            histories=histories,
            designs=designs,
            slots=slots,
            psi=psi,
            p=p,
            local=LocalSlots(psi, p, len(slots)),
            notes=tuple(notes),
        )

    def constant_at(self, *, logit_psi: float, logit_p: float) -> Array:
        """Return the coefficients under which occupancy and detection have these log odds everywhere."""
        intercept_of = {PSI: logit_psi, P: logit_p}
        theta = np.zeros(len(self.slots))
        for term, design in self.designs.items():
            if design.has_intercept:
                theta[self.slots[term.name]][0] = intercept_of[term.predictor]
        return theta


def _of_predictor(designs: Designs, predictor: str) -> Designs:
    return {term: design for term, design in designs.items() if term.predictor == predictor}
