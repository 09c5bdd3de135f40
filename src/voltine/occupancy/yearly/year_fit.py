"""What the yearly model keeps of one year's fit. It is plain data, so that it can be cached."""

from dataclasses import dataclass, field

import numpy as np

from voltine.inference.arrays import Array
from voltine.occupancy.tables import CandidateRow, FitRow
from voltine.occupancy.yearly.diagnostics import Roc


@dataclass(frozen=True, kw_only=True)
class YearParameters:
    """The coefficients of logit ψ and logit p, under the names that the table gives them."""

    names: list[str]
    estimate: Array
    se: Array


@dataclass(frozen=True, kw_only=True)
class YearFit:
    """One year's rows of the tables and, if the fit can be used, its estimate of logit ψ."""

    row: FitRow
    formula: str = ""
    coefficients: Array = field(default_factory=lambda: np.zeros(0))
    """Those of the formula's columns on the grid."""
    covariance: Array = field(default_factory=lambda: np.zeros((0, 0)))
    refits: Array | None = None
    """The coefficients in each replicate, unless these are to be drawn from a normal distribution."""
    parameters: YearParameters | None = None
    candidates: list[CandidateRow] = field(default_factory=list)
    roc: Roc | None = None

    @property
    def year(self) -> int:
        return self.row.year
