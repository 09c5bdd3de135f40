"""The user's formula for detection."""

from collections.abc import Collection
from dataclasses import dataclass

from voltine.inference.arrays import Array
from voltine.inference.formulas.aliasing import Basis
from voltine.inference.formulas.syntax import variables
from voltine.inference.repeats import scaled_columns
from voltine.inference.smooths.columns import ByVisit
from voltine.inference.smooths.penalties import Penalty
from voltine.inference.smooths.terms.base import Parameter, TermDesign
from voltine.occupancy.space_time.terms.base import DetectionData, DetectionTerm


@dataclass(frozen=True, kw_only=True)
class DetectionFormula(DetectionTerm):
    """The formula's columns, which include the intercept of p.

    They are made orthonormal for the fit, so that one prior suits any units, and reported in their own units.
    """

    name: str = "detection"

    def reads(self, formula: str, available: Collection[str]) -> Collection[str]:
        return variables(formula)

    def design(self, data: DetectionData) -> TermDesign:
        own, _, scaling = scaled_columns(data.formula, data.visits)
        basis = Basis.of(own.matrix)
        names = basis.names(self.predictor, own.names)

        def in_own_units(coefficients: Array) -> list[Parameter]:
            transformed = basis.transform @ coefficients.T
            return [Parameter(name, values) for name, values in zip(names, transformed, strict=True)]

        return TermDesign(
            columns=[ByVisit(basis.working(own.matrix).T)],
            priors=[Penalty(self.name, len(names), scale=3.0, estimated=False)],
            report=in_own_units,
            has_intercept=True,
            notes=[*scaling.notes, *basis.notes(self.name, own.names)],
        )
