"""Normal priors on blocks of coefficients, and what the data say of each one's deviation."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from voltine.inference.arrays import Array


@dataclass(frozen=True)
class Penalty:
    """A prior under which the next `size` coefficients are independent normals about zero.

    Their deviation is `scale` if it is not `estimated`. Otherwise it is half-Cauchy with that scale, and is estimated
    on the log scale, where that prior keeps it off zero.
    """

    name: str
    size: int
    scale: float
    estimated: bool = True
    start: float | None = None
    """Where the search for an estimated deviation starts, if not at `scale`."""
    largest: float = np.inf
    """An estimated deviation goes no higher than this."""


def places(penalties: Sequence[Penalty]) -> dict[str, slice]:
    """Return where each penalty's coefficients are."""
    ends = np.cumsum([penalty.size for penalty in penalties]).tolist()
    return {penalty.name: slice(end - penalty.size, end) for penalty, end in zip(penalties, ends, strict=True)}


def precisions(penalties: Sequence[Penalty], deviations: Array) -> Array:
    """Return the prior precision of every coefficient."""
    return np.repeat(deviations**-2.0, [penalty.size for penalty in penalties])


@dataclass(frozen=True)
class Evidence:
    """The likelihood of one block's coefficients, with the others integrated out, along its principal axes."""

    axes: Array
    information: Array
    score: Array
    scale: float

    @classmethod
    def of(cls, mean: Array, covariance: Array, deviation: float, penalty: Penalty) -> Self:
        """Take the prior out of the block's normal posterior under this deviation."""
        variances, axes = np.linalg.eigh(covariance)
        information = np.maximum(1 / variances - deviation**-2, 0)
        score = axes.T @ mean / variances
        return cls(axes, information, score, penalty.scale)

    def log_likelihood(self, log_deviations: Array) -> Array:
        """Return the log marginal likelihood of these log deviations, less that of a deviation of zero."""
        variance = np.exp(2 * log_deviations)
        shrinkage = 1 + np.multiply.outer(variance, self.information)
        return 0.5 * (variance * (self.score**2 / shrinkage).sum(axis=1) - np.log(shrinkage).sum(axis=1))

    def log_posterior(self, log_deviations: Array) -> Array:
        """Return the log posterior density of these log deviations, up to a constant."""
        variance = np.exp(2 * log_deviations)
        return self.log_likelihood(log_deviations) + log_deviations - np.log1p(variance / self.scale**2)

    def best(self, deviation: float, reach: float) -> float:
        """Return the most probable deviation within a factor exp(`reach`) of this one."""
        tried = np.log(deviation) + reach * np.linspace(-1, 1, 41)
        values = self.log_posterior(tried)
        top = int(values.argmax())
        if top in (0, len(tried) - 1):
            return float(np.exp(tried[top]))
        before, at, after = values[top - 1 : top + 2]
        return float(np.exp(tried[top] + (tried[1] - tried[0]) * (before - after) / (2 * (before - 2 * at + after))))

    def quantiles(self, deviation: float, levels: Array) -> Array:
        """Return quantiles of the posterior around its mode `deviation`.

        Where the posterior rises again the normal approximation has failed, so it is cut off there.
        """
        tried = np.log(deviation) + np.linspace(-4, 3, 281)
        values = self.log_posterior(tried)
        mode = 160  # the place of `deviation` among those tried
        rising = np.flatnonzero(np.diff(values[mode + 8 :]) > 0)
        end = mode + 9 + rising[0] if len(rising) else len(tried)
        mass = np.exp(values[:end] - values[:end].max())
        return np.exp(np.interp(levels, (np.cumsum(mass) - mass / 2) / mass.sum(), tried[:end]))
