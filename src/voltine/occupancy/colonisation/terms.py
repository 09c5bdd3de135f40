"""The terms of the workflow's model. Those of detection only correct the rates that `searches` takes over."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from voltine.inference.smooths.bases import walk_basis
from voltine.inference.smooths.columns import ByYear, CellEffects
from voltine.inference.smooths.penalties import Penalty
from voltine.inference.smooths.places import Places
from voltine.inference.smooths.terms.base import Lack, Term, TermDesign, by_year
from voltine.inference.smooths.terms.covariates import CovariateRidge
from voltine.inference.smooths.terms.field import Field
from voltine.inference.smooths.terms.intercept import Intercept
from voltine.inference.smooths.terms.trend_field import TrendField
from voltine.occupancy.colonisation.spec import YEAR_SCALE
from voltine.occupancy.space_time.terms.base import NEARLY_STILL
from voltine.occupancy.space_time.terms.detection_cells import LARGEST_TAU, TYPICAL_TAU

_WALK_RANK = 10
_ONE_STEP = Lack("years", "there are only two years")


@dataclass(frozen=True, kw_only=True)
class RateYears(Term[Places]):
    """The year effects of a rate: independent ones for good and bad years, and a random walk for lasting change."""

    def lack(self, data: Places) -> Lack | None:
        return _ONE_STEP if len(data.years) < 3 else None

    def design(self, data: Places) -> TermDesign:
        steps = data.years[:-1]
        walk = walk_basis(steps, _WALK_RANK)
        columns = np.hstack([np.eye(len(steps)), walk])
        return TermDesign(
            columns=[ByYear(np.vstack([columns, np.zeros(columns.shape[1])]))],
            priors=[
                Penalty(self.name, len(steps), scale=YEAR_SCALE, start=YEAR_SCALE / 2),
                Penalty(f"{self.predictor}_walk", walk.shape[1], scale=0.2),
            ],
            report=lambda coefficients: by_year(f"{self.predictor}:year", steps, coefficients @ columns.T),
        )


@dataclass(frozen=True, kw_only=True)
class RateCovariates(CovariateRidge):
    """A rate's standardised covariates, under a weak prior whose deviation is fixed.

    Their effects are quoted. An estimated deviation would shrink the one that matters towards the many that do not.
    """

    def design(self, data: Places) -> TermDesign:
        prior = Penalty(self.name, len(data.covariates.names), scale=0.7, estimated=False)
        return replace(super().design(data), priors=[prior])


@dataclass(frozen=True, kw_only=True)
class DetectionLevel(Term[Places]):
    """How far the log rate of detection differs from the space-time model's."""

    name: str = "detection"
    predictor: str = "detection"

    def design(self, data: Places) -> TermDesign:
        return TermDesign(
            columns=[ByYear(np.ones((len(data.years), 1)))],
            priors=[Penalty(self.name, 1, scale=1.0, estimated=False)],
            names=["shift"],
        )


@dataclass(frozen=True, kw_only=True)
class DetectionByYear(Term[Places]):
    """Independent normal effects of the years on detection."""

    name: str = "detection_years"
    predictor: str = "detection"

    def design(self, data: Places) -> TermDesign:
        return TermDesign(
            columns=[ByYear(np.eye(len(data.years)))],
            priors=[Penalty(self.name, len(data.years), scale=0.5, start=NEARLY_STILL)],
            report=partial(by_year, "detection:year", data.years),
        )


@dataclass(frozen=True, kw_only=True)
class DetectionByCell(Term[Places]):
    """A lasting effect of each cell on detection. Without it, a small colony would seem to come and go."""

    name: str = "detection_cells"
    predictor: str = "detection"

    def design(self, data: Places) -> TermDesign:
        return TermDesign(
            columns=[CellEffects(typical=TYPICAL_TAU, largest=LARGEST_TAU)],
            priors=[Penalty(self.name, 1, scale=1.0, estimated=False)],
        )


def terms_of(*, fields: bool) -> list[Term[Any]]:
    """List the model's terms, with or without the spatial fields."""
    terms: list[Term[Any]] = [
        # A first year often has few visits. Under a vaguer prior its occupancy would then run to 0 or 1.
        Intercept(name="initial_intercept", predictor="initial", deviation=2.0),
        CovariateRidge(name="initial_covariates", predictor="initial"),
        Field(name="initial_field", predictor="initial", broad_scale=0.7),
    ]
    for rate in ("colonisation", "extinction"):
        terms += [
            Intercept(name=f"{rate}_intercept", predictor=rate, deviation=5.0),
            RateYears(name=f"{rate}_years", predictor=rate),
            RateCovariates(name=f"{rate}_covariates", predictor=rate),
            Field(name=f"{rate}_field", predictor=rate, broad_scale=0.7),
            TrendField(name=f"{rate}_trend_field", predictor=rate),
        ]
    terms += [DetectionLevel(), DetectionByYear(), DetectionByCell()]
    return [term for term in terms if fields or not isinstance(term, Field | TrendField)]
