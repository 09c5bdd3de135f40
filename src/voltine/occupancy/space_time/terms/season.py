"""The rise and fall of detection through the flight season."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from voltine.inference.formulas.syntax import variables
from voltine.inference.smooths.bases import spline_basis
from voltine.inference.smooths.columns import ByVisit
from voltine.inference.smooths.penalties import Penalty
from voltine.inference.smooths.terms.base import TermDesign
from voltine.occupancy.space_time.spec import SOURCE_LABEL
from voltine.occupancy.space_time.terms.base import NO_COLUMNS, DetectionData, DetectionTerm
from voltine.occupancy.space_time.terms.detection_formula import under_common_formula

_N_SPLINES = 12


@dataclass(frozen=True, kw_only=True)
class SmoothSeason(DetectionTerm):
    """A P-spline in `week`, or else in `day`. It leaves out the visits whose formula describes the season itself."""

    name: str = "season"

    def reads(self, formula: str, available: Collection[str]) -> Collection[str]:
        clock = _clock(formula, available)
        return [clock] if clock else []

    def design(self, data: DetectionData) -> TermDesign:
        rows_by_formula = [(data.formula, under_common_formula(data))]
        for source, formula in data.source_formulas.items():
            rows_by_formula.append((formula, (data.visits[SOURCE_LABEL] == source).to_numpy()))
        is_smoothed = np.zeros(len(data.visits), bool)
        for formula, rows in rows_by_formula:
            if _clock(formula, data.visits.columns):
                is_smoothed |= rows
        clock = _clock("~ 1", data.visits.columns)
        if clock is None or not is_smoothed.any():
            return NO_COLUMNS
        splines = spline_basis(data.visits[clock].to_numpy(float), _N_SPLINES) * is_smoothed[:, None]
        return TermDesign(columns=[ByVisit(splines)], priors=[Penalty(self.name, splines.shape[1], scale=1.0)])


def _clock(formula: str, available: Collection[str]) -> str | None:
    """Return the name of the column in which detection is smooth, if there is one."""
    if {"week", "day", "season"} & set(variables(formula)):
        return None
    return next((name for name in ("week", "day") if name in available), None)
