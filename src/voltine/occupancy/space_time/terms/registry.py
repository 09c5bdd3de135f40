"""The list of the space-time model's terms."""

from collections.abc import Collection
from typing import Any

from voltine.inference.smooths.terms.base import Term
from voltine.inference.smooths.terms.covariates import CovariateRidge
from voltine.inference.smooths.terms.field import Field
from voltine.inference.smooths.terms.intercept import Intercept
from voltine.inference.smooths.terms.trend_field import TrendField
from voltine.occupancy.space_time.spec import ALONE, SOURCE_LABEL, SpaceTimeSettings
from voltine.occupancy.space_time.terms.base import PSI, DetectionTerm
from voltine.occupancy.space_time.terms.bend_field import BendField
from voltine.occupancy.space_time.terms.cell_effect import CellEffect
from voltine.occupancy.space_time.terms.detection_cells import DetectionCells
from voltine.occupancy.space_time.terms.detection_formula import DetectionFormula
from voltine.occupancy.space_time.terms.detection_years import DetectionYears
from voltine.occupancy.space_time.terms.learning import Learning
from voltine.occupancy.space_time.terms.lone_records import LoneRecords
from voltine.occupancy.space_time.terms.recorders import Recorders
from voltine.occupancy.space_time.terms.region_walks import RegionWalks
from voltine.occupancy.space_time.terms.season import SmoothSeason
from voltine.occupancy.space_time.terms.sources import Sources
from voltine.occupancy.space_time.terms.walk import Walk

TERMS: tuple[Term[Any], ...] = (
    Intercept(predictor=PSI, deviation=3.0),
    Walk(),
    RegionWalks(),
    CovariateRidge(predictor=PSI),
    Field(predictor=PSI, broad_scale=0.7),
    TrendField(predictor=PSI),
    BendField(),
    CellEffect(),
    DetectionYears(),
    DetectionFormula(),
    SmoothSeason(),
    Sources(),
    Learning(),
    LoneRecords(),
    DetectionCells(),
    Recorders(),
)
"""Their order is that of the parameters and notes. To reorder them changes the random draws, but not the model."""


def wanted_terms(settings: SpaceTimeSettings) -> list[Term[Any]]:
    """Return the terms that the settings do not switch off."""
    unknown = set(settings.switched_off) - {term.name for term in TERMS}
    if unknown:
        raise ValueError(f"the space-time model has no term called {min(unknown)}")
    return [term for term in TERMS if term.name not in settings.switched_off]


def columns_read(settings: SpaceTimeSettings, available: Collection[str]) -> list[str]:
    """Return, sorted, the names of those of the visits' `available` columns that a wanted term reads."""
    read: set[str] = set()
    for term in wanted_terms(settings):
        if isinstance(term, DetectionTerm):
            for formula in settings.detection_formulas:
                read.update(term.reads(formula, available))
    return sorted(read & set(available))


def own_columns_read(settings: SpaceTimeSettings, available: Collection[str]) -> list[str]:
    """Return, sorted, the names of those of the `available` columns that a wanted term reads for each single visit."""
    read: set[str] = set()
    for term in wanted_terms(settings):
        if isinstance(term, DetectionTerm):
            read.update(term.reads_of_each_visit())
    return sorted(read & set(available))


def columns_needed(settings: SpaceTimeSettings, available: Collection[str]) -> list[str]:
    """Return, sorted, the names of the `available` columns that a fit reads, for its terms or to choose its visits."""
    needed = {*columns_read(settings, available), *own_columns_read(settings, available)}
    if settings.fair_lists:
        needed |= {ALONE, SOURCE_LABEL}
    return sorted(needed & set(available))
