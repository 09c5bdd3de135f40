"""The interface between a count family and the solver."""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np
from scipy.special import gammaln

from voltine.inference.arrays import Array
from voltine.inference.newton import Derivatives


@dataclass(frozen=True)
class Observations:
    """Counts in runs. A run, or *group*, shares one abundance N, and a count has mean N × its cell's value."""

    cell: Array
    count: Array
    starts: Array
    n_cells: int

    @property
    def n_groups(self) -> int:
        return len(self.starts) - 1

    @property
    def group(self) -> Array:
        """The group of each observation."""
        return np.repeat(np.arange(self.n_groups), np.diff(self.starts))

    @property
    def log_factorials(self) -> Array:
        """Of the counts, summed within groups."""
        several = np.flatnonzero(self.count > 1)
        return np.bincount(self.group[several], gammaln(self.count[several] + 1), self.n_groups).astype(float)

    def sums(self, values: Array) -> Array:
        """Per-observation values (last axis) summed within groups."""
        return np.add.reduceat(values, self.starts[:-1], axis=-1)


class CellTerms(NamedTuple):
    """Derivatives of a log-likelihood in each cell's log mean and in the family's own, `extra`, parameters."""

    score: Array
    weight: Array
    cross: Array
    extra_score: Array
    extra_weight: Array

    def chained(self, jacobian: Array) -> tuple[Array, Array]:
        """The gradient and information in the curve's parameters, followed by the family's."""
        by_parameter, size = jacobian.mT, jacobian.shape[2]
        gradient = np.concatenate([(self.score[:, None] @ jacobian)[:, 0], self.extra_score], axis=1)
        information = np.empty((*gradient.shape, gradient.shape[1]))
        information[:, :size, :size] = (by_parameter * self.weight[:, None]) @ jacobian
        information[:, :size, size:] = by_parameter @ self.cross
        information[:, size:, :size] = information[:, :size, size:].mT
        information[:, size:, size:] = self.extra_weight
        return gradient, information


class Likelihood(Protocol):
    """A family bound to its observations. Every argument and result has the problem as its first axis."""

    names: tuple[str, ...]
    """The family's own parameters."""
    width: int
    """Roughly how many numbers it works on per problem and parameter, which sizes the solver's pieces."""

    def start(self, mean: Array) -> Array:
        """Starting values of the family's parameters, from the curve's values."""

    def derivatives(self, log_mean: Array, jacobian: Array, extra: Array, weights: Array) -> tuple[Derivatives, Array]:
        """The log-likelihood under group `weights` and its derivatives, as if the curve were linear; and the
        score per cell, which weights the curve's own curvature."""

    def abundance(self, log_mean: Array, extra: Array) -> Array:
        """Each group's estimate of N."""

    def deviance(self, extra: Array, loglik: float) -> float:
        """Twice the gap from one problem's `loglik` to that of a model with a mean for every count."""
