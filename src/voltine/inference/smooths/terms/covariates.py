"""The cells' covariates."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from voltine.inference.arrays import Array
from voltine.inference.smooths.columns import ByCell, ByCellYear
from voltine.inference.smooths.penalties import Penalty
from voltine.inference.smooths.places import Covariates, Places
from voltine.inference.smooths.terms.base import Parameter, Term, TermDesign


@dataclass(frozen=True, kw_only=True)
class CovariateRidge(Term[Places]):
    """The standardised covariates, static and yearly, under one ridge whose deviation is estimated."""

    name: str = "covariates"

    def design(self, data: Places) -> TermDesign:
        covariates = data.covariates
        notes = list(covariates.notes)
        constant = np.isinf(covariates.deviations)
        if constant.any():
            notes.append(f"constant in {self.predictor}: {', '.join(np.array(covariates.names)[constant])}")
        return TermDesign(
            columns=[ByCell(covariates.static, covariates.static.shape[1]), ByCellYear(covariates.yearly)],
            priors=[Penalty(self.name, len(covariates.names), scale=0.3)],
            report=partial(self._in_own_units, covariates),
            notes=notes,
        )

    def _in_own_units(self, covariates: Covariates, coefficients: Array) -> list[Parameter]:
        """Return the slopes on the columns before they were standardised, and what that adds to the intercept."""
        slopes = coefficients / covariates.deviations
        found = [Parameter(f"{self.predictor}:Intercept", -(slopes @ covariates.means))]
        for name, values, deviation in zip(covariates.names, slopes.T, covariates.deviations, strict=True):
            if np.isfinite(deviation):
                found.append(Parameter(f"{self.predictor}:{name}", values))
        return found
