"""What the yearly model gives for one species."""

from dataclasses import dataclass

from voltine.inference.arrays import Array
from voltine.occupancy.result import OccupancyResult


@dataclass(frozen=True, kw_only=True)
class YearCoefficients:
    """One year's estimate of logit ψ."""

    formula: str
    coefficients: Array
    covariance: Array


@dataclass(frozen=True, kw_only=True)
class YearlyResult(OccupancyResult):
    """A result of the yearly model, whose maps are drawn from each year's own coefficients."""

    by_year: dict[int, YearCoefficients]
    """The years that have an index."""
