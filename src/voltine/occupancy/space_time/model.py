"""One species' space-time model: the terms that its data support, with their columns and coefficients."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from scipy.special import logit

from voltine.inference.arrays import Array
from voltine.inference.smooths.columns import SparseLevels
from voltine.inference.smooths.penalties import Penalty
from voltine.inference.smooths.slots import CoefficientSlots, Designs
from voltine.inference.smooths.terms.base import Term, TermDesign, notes_on
from voltine.occupancy.space_time.area import Area
from voltine.occupancy.space_time.histories import Histories, SpeciesVisits
from voltine.occupancy.space_time.links import predictor_of
from voltine.occupancy.space_time.local_slots import LocalSlots
from voltine.occupancy.space_time.p_predictor import PPredictor
from voltine.occupancy.space_time.psi_predictor import PsiPredictor
from voltine.occupancy.space_time.spec import SpaceTimeSettings
from voltine.occupancy.space_time.swings import Swings
from voltine.occupancy.space_time.terms.base import PSI, DetectionData, OccupancyData, P, TrialData, TrialTerm
from voltine.occupancy.space_time.terms.registry import columns_read, own_columns_read, wanted_terms


def histories_of(area: Area, visits: SpeciesVisits, settings: SpaceTimeSettings) -> Histories:
    """Return the visits, grouped as finely as the wanted terms need."""
    read = columns_read(settings, visits.covariates)
    return Histories.of(visits, len(area.years), read, own=own_columns_read(settings, visits.covariates))


@dataclass(frozen=True, kw_only=True)
class Model:
    """The supported terms with their `designs`, gathered into the predictors `psi` and `p`."""

    area: Area
    histories: Histories
    designs: Designs
    """The terms that have slots, which are all but a sparse factor."""
    slots: CoefficientSlots
    level_prior: Penalty | None
    """The prior of the sparse factor, whose effects follow the slots among the coefficients."""
    psi: PsiPredictor
    p: PPredictor
    local: LocalSlots
    notes: tuple[str, ...]
    """Which wanted terms were left out and why, and then what the others say of their columns."""
    swings: Swings | None = None
    """The swings from which the terms on trial were made, if the model has them."""

    @classmethod
    def of(cls, area: Area, histories: Histories, settings: SpaceTimeSettings) -> Self:
        """Build the model from the terms that the settings want and the data support, without those on trial."""
        data_of = {
            PSI: OccupancyData.of(area, histories.cell_years),
            P: DetectionData.of(area.years, histories, settings),
        }
        designs = {}
        lacks = {}
        for term in wanted_terms(settings):
            if isinstance(term, TrialTerm):
                continue
            lack = term.lack(data_of[term.predictor])
            if lack is None:
                designs[term] = term.design(data_of[term.predictor])
            else:
                lacks[term.name] = lack
        notes = notes_on(lacks)
        for design in designs.values():
            notes += design.notes
        levels, level_prior = _take_sparse_factor(designs)
        slots = CoefficientSlots.of(designs)
        psi = PsiPredictor(_of_predictor(designs, PSI), slots, area.years)
        p = PPredictor(_of_predictor(designs, P), slots, histories, len(area.years), levels)
        return cls(
            area=area,
            histories=histories,
            designs=designs,
            slots=slots,
            level_prior=level_prior,
            psi=psi,
            p=p,
            local=LocalSlots(psi, p, len(slots)),
            notes=tuple(notes),
        )

    def with_terms_on_trial(self, settings: SpaceTimeSettings, coefficients: Array) -> Self | None:
        """Return the model with the wanted terms on trial, given its own mode, or None if the data support none."""
        swings = Swings(self.area, self.psi, self.in_slots(coefficients))
        data = TrialData.after(OccupancyData.of(self.area, self.histories.cell_years), swings)
        on_trial = [term for term in wanted_terms(settings) if isinstance(term, TrialTerm)]
        added: Designs = {term: term.design(data) for term in on_trial if term.lack(data) is None}
        if not added:
            return None
        designs: Designs = {**self.designs, **added}
        slots = CoefficientSlots.of(designs)
        psi = PsiPredictor(_of_predictor(designs, PSI), slots, self.area.years)
        p = PPredictor(_of_predictor(designs, P), slots, self.histories, len(self.area.years), self.p.levels)
        return replace(
            self,
            designs=designs,
            slots=slots,
            psi=psi,
            p=p,
            local=LocalSlots(psi, p, len(slots)),
            notes=(*self.notes, *(note for design in added.values() for note in design.notes)),
            swings=swings,
        )

    @property
    def penalties(self) -> tuple[Penalty, ...]:
        """The priors of all the coefficients, in their order."""
        return (*self.slots.penalties, self.level_prior) if self.level_prior else self.slots.penalties

    def in_slots(self, coefficients: Array) -> Array:
        """Return the coefficients without the effects of the sparse factor."""
        return coefficients[: len(self.slots)]

    def constant_at(self, *, psi: float, p: float) -> Array:
        """Return the coefficients under which occupancy and detection have these chances everywhere."""
        intercept_of = {PSI: logit(psi), P: predictor_of(self.p.link, p)}
        coefficients = np.zeros(sum(penalty.size for penalty in self.penalties))
        for term, design in self.designs.items():
            if design.has_intercept:
                coefficients[self.slots[term.name]][0] = intercept_of[term.predictor]
        return coefficients

    def own_gradients(self, theta: Array, gradients: Array) -> Array:
        """Return gradients in the model's own coefficients, from those in the conditional ones and in log τ."""
        return self.psi.scale.marginal_gradients(theta, gradients) * self._tau_jacobian(theta)

    def own_information(self, theta: Array, gradient: Array, information: Array) -> Array:
        """Return the information in the model's own coefficients, from the conditional gradient and information."""
        jacobian = self._tau_jacobian(theta)
        result = self.psi.scale.marginal_information(theta, gradient, information) * np.outer(jacobian, jacobian)
        slot = self.p.tau_slots
        result[slot, slot] += gradient[slot] * jacobian[slot] * (1 - jacobian[slot])  # −d² log τ / ds²
        return result

    def _tau_jacobian(self, theta: Array) -> Array:
        """Return d log τ / ds in the slot of the coefficient s that sets τ, and one in every other."""
        jacobian = np.ones(len(theta))
        if self.p.cell_effects:
            (slot,) = self.p.tau_slots
            jacobian[slot] = self.p.cell_effects.columns.growth(theta[slot])
        return jacobian


def _take_sparse_factor(designs: dict[Term[Any], TermDesign]) -> tuple[SparseLevels | None, Penalty | None]:
    """Remove the term that is a sparse factor, if there is one, and return its levels and their prior."""
    terms = [term for term, design in designs.items() if any(isinstance(one, SparseLevels) for one in design.columns)]
    if not terms:
        return None, None
    design = designs.pop(terms[0])
    levels = design.columns[0]
    is_alone = len(terms) == len(design.columns) == len(design.priors) == 1
    if not (is_alone and isinstance(levels, SparseLevels) and terms[0].predictor == P):
        raise ValueError("a model can have one sparse factor, which must be a whole term of p with one prior")
    return levels, design.priors[0]


def _of_predictor(designs: Designs, predictor: str) -> Designs:
    return {term: design for term, design in designs.items() if term.predictor == predictor}
