"""The terms of the abundance map from all years together, and their columns."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from voltine.inference.arrays import Array
from voltine.inference.smooths.columns import ByCell, ByCellTimesTime, CellRows, Constant
from voltine.inference.smooths.places import Places
from voltine.inference.smooths.slots import CoefficientSlots, Placed, numbers_of
from voltine.inference.smooths.terms.base import Term
from voltine.inference.smooths.terms.covariates import CovariateRidge
from voltine.inference.smooths.terms.field import Field
from voltine.inference.smooths.terms.intercept import Intercept
from voltine.inference.smooths.terms.trend_field import TrendField

LEVEL_TERMS = (
    Intercept(predictor="level", deviation=5.0),
    CovariateRidge(predictor="level"),
    Field(predictor="level", broad_scale=1.0),
)

TREND_TERMS = (
    # The intercept is held near zero, as the national index has the national trend.
    Intercept(predictor="trend", deviation=0.1),
    # With few knots the broad patterns may all run one way, so finer ones join them.
    TrendField(predictor="trend", fewest_patterns=10),
)


@dataclass(frozen=True)
class MapPredictor:
    """The `columns` of some terms on (place, coefficient), and the `slots` of their coefficients."""

    columns: Array
    slots: CoefficientSlots

    @classmethod
    def of(cls, terms: Sequence[Term[Places]], places: Places, rows: CellRows) -> Self:
        """Join the columns of those of the terms that the places support."""
        designs = {term: term.design(places) for term in terms if term.lack(places) is None}
        slots = CoefficientSlots.of(designs)
        kinds = (Constant, ByCell, ByCellTimesTime)
        placed: list[Placed[Constant | ByCell | ByCellTimesTime]] = slots.of_kind(designs, kinds)
        if len(numbers_of(placed)) < len(slots):
            raise ValueError("a term of the abundance map can vary only between cells")
        return cls(rows.side_by_side([one.columns for one in placed]), slots)

    def select(self, places: Array) -> Self:
        """Return the predictor at some of its places, in double precision."""
        return replace(self, columns=self.columns[places].astype(float, copy=False))


@dataclass(frozen=True)
class MapPredictors:
    """The predictors of a place's log `level`, and of its `trend`, which is that log's change over the whole series."""

    level: MapPredictor
    trend: MapPredictor

    @classmethod
    def of(cls, places: Places, n_cells: int) -> Self:
        """Return the predictors in every cell, in single precision."""
        rows = CellRows(np.arange(n_cells))
        trend = MapPredictor.of(TREND_TERMS, places, rows)
        # The trend has many cells and few columns, so each column is kept in one run of memory.
        trend = replace(trend, columns=np.asfortranarray(trend.columns))
        return cls(MapPredictor.of(LEVEL_TERMS, places, rows), trend)

    def select(self, places: Array) -> Self:
        """Return the predictors at some of their places, in double precision."""
        return replace(self, level=self.level.select(places), trend=self.trend.select(places))
