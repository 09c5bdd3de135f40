"""The user's formula for detection, and those of the sources that have their own."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Self

import numpy as np

from voltine.inference.arrays import Array
from voltine.inference.formulas.aliasing import Basis
from voltine.inference.formulas.syntax import variables
from voltine.inference.repeats import scaled_columns
from voltine.inference.smooths.columns import ByVisit
from voltine.inference.smooths.penalties import Penalty
from voltine.inference.smooths.terms.base import Parameter, TermDesign
from voltine.occupancy.detection_design import DetectionDesign
from voltine.occupancy.space_time.spec import SOURCE_LABEL
from voltine.occupancy.space_time.terms.base import DetectionData, DetectionTerm, P


@dataclass(frozen=True, kw_only=True)
class FormulaColumns:
    """A formula's columns, made orthonormal so that one prior suits any units. The first is the intercept."""

    working: Array
    basis: Basis
    names: tuple[str, ...]
    """The names of the formula's own columns."""
    notes: tuple[str, ...]
    """What the user should know of the covariates, such as their gaps."""

    @classmethod
    def of(cls, formula: str, data: DetectionData, rows: Array) -> Self:
        """Lay a formula over the kinds of visit that `rows` chooses."""
        visits = data.visits if rows.all() else data.visits[rows].reset_index(drop=True)
        # Any column may have few values among the visits of some sources, as a carried one may among them all.
        carried = [name for name in variables(formula) if name in data.carried or data.source_formulas]
        if carried:
            is_occupied = data.histories.is_ever_occupied[rows]
            design, own = DetectionDesign.learn(formula, visits, carried, is_occupied, data.n_visits[rows])
            notes = design.notes
        else:
            own, _, scaling = scaled_columns(formula, visits)
            notes = scaling.notes
        basis = Basis.of(own.matrix)
        return cls(working=basis.working(own.matrix).T, basis=basis, names=own.names, notes=notes)

    def in_own_units(self, prefix: str, coefficients: Array) -> list[Parameter]:
        """Return the coefficients of the formula's own columns, from the working ones on (draw, coefficient)."""
        names = self.basis.names(prefix, self.names)
        transformed = self.basis.transform @ coefficients.T
        return [Parameter(name, values) for name, values in zip(names, transformed, strict=True)]


@dataclass(frozen=True, kw_only=True)
class DetectionFormula(DetectionTerm):
    """The formulas' columns, which include the intercept of p. Each visit has those of just one formula."""

    name: str = "detection"

    def reads(self, formula: str, available: Collection[str]) -> Collection[str]:
        return variables(formula)

    def design(self, data: DetectionData) -> TermDesign:
        parts = [(P, self.name, data.formula, under_common_formula(data))]
        for source, formula in data.source_formulas.items():
            parts.append(
                (f"{P}[{source}]", f"{source}'s detection", formula, (data.visits[SOURCE_LABEL] == source).to_numpy())
            )
        by_prefix = {}
        blocks = []
        notes = []
        for prefix, title, formula, rows in parts:
            if not rows.any():
                continue
            columns = FormulaColumns.of(formula, data, rows)
            by_prefix[prefix] = columns
            blocks.append(np.zeros((len(rows), columns.working.shape[1])))
            blocks[-1][rows] = columns.working
            notes += [*columns.notes, *columns.basis.notes(title, columns.names)]
        ends = np.cumsum([block.shape[1] for block in blocks])

        def in_own_units(coefficients: Array) -> list[Parameter]:
            found = []
            for (prefix, columns), own in zip(by_prefix.items(), np.hsplit(coefficients, ends[:-1]), strict=True):
                found += columns.in_own_units(prefix, own)
            return found

        return TermDesign(
            columns=[ByVisit(block) for block in blocks],
            priors=[Penalty(self.name, int(ends[-1]), scale=3.0, estimated=False)],
            report=in_own_units,
            has_intercept=True,
            notes=notes,
        )


def under_common_formula(data: DetectionData) -> Array:
    """Return whether each kind of visit is of a source without a formula of its own."""
    if not data.source_formulas:
        return np.ones(len(data.visits), bool)
    return ~data.visits[SOURCE_LABEL].isin(list(data.source_formulas)).to_numpy()
