"""The one solver: trust-region Newton ascent on a block of problems at once.

A block is the starts of one fit, or the replicates of a bootstrap. Problems leave it as they converge.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from voltine.inference.arrays import Array, blocks
from voltine.inference.trust_region import judge, next_trials

Derivatives = tuple[Array, Array, Array]
"""Per problem: the log-likelihood, its gradient, and the information (minus its Hessian)."""

Objective = Callable[[Array, Array], Derivatives]
"""Takes parameters (problem, parameter) and the rows of the block that they belong to."""

REPLICATE_TOLERANCE = 1e-4
"""Enough for a bootstrap replicate: the last step is about 1% of a standard error, and it is still taken."""


@dataclass(frozen=True)
class Maxima:
    """Where each problem of a block ended."""

    theta: Array
    value: Array
    information: Array
    converged: Array

    def best(self) -> int:
        """The highest row, preferring one that converged to one that is higher by rounding alone."""
        if len(self.value) == 1:
            return 0
        return int(np.argmax(np.where(np.isfinite(self.value), self.value + 1e-3 * self.converged, -np.inf)))

    def where_converged(self) -> Array:
        """The parameters, with NaN for problems that did not converge."""
        return np.where(self.converged[:, None], self.theta, np.nan)


def maximise(
    objective: Objective,
    start: Array,
    *,
    tolerance: float = 1e-9,
    iterations: int = 200,
    radius: float = 2.0,
    race: bool = False,
    merge: bool = False,
) -> Maxima:
    """Climb from each row of `start`.

    The convergence test is on the gradient g, scaled by the information H so that it has no units:
    g'H⁻¹g / 2, the log-likelihood still to gain, must fall below `tolerance`. No parameter moves by more
    than `radius` in the first step, so parameters should be on comparable scales. With `race`, the rows
    are starts of one problem, and one that creeps along far below a finished one is given up. With `merge`, so is
    one whose next step would land where a higher one's does, and its value becomes −∞.

    >>> bowl = lambda x, rows: (-(x[:, 0] - 3) ** 2, -2 * (x - 3), np.full((len(x), 1, 1), 2.0))
    >>> maximise(bowl, np.array([[0.0], [10.0]])).theta.round(6).tolist()
    [[3.0], [3.0]]
    """
    theta = np.array(start, dtype=float, ndmin=2, order="C")
    rows = np.arange(len(theta))
    converged = np.zeros(len(theta), dtype=bool)
    radii = np.full(len(theta), float(radius))
    with np.errstate(all="ignore"):  # a trial point may overflow; it is then rejected
        value, gradient, information = (np.array(part, float, order="C") for part in objective(theta, rows))
        rows = rows[np.isfinite(value)]
        for iteration in range(iterations):
            is_racing = race and iteration >= 12
            rows, steps, gains, trials = next_trials(
                theta, value, gradient, information, radii, converged, rows, tolerance, is_racing, merge
            )
            if not len(rows):
                break
            judge(theta, value, gradient, information, radii, rows, steps, gains, *objective(trials, rows))
    return Maxima(theta, value, information, converged)


def penalised(objective: Objective, penalty: Array) -> Objective:
    """Subtract θ'Sθ / 2, where the matrix S is shared or is given per problem."""

    def evaluate(theta: Array, rows: Array) -> Derivatives:
        value, gradient, information = objective(theta, rows)
        matrix = penalty if penalty.ndim == 2 else penalty[rows]
        pull = (matrix @ theta[:, :, None])[:, :, 0]
        return value - 0.5 * (pull * theta).sum(axis=1), gradient - pull, information + matrix

    return evaluate


def in_pieces(objective: Objective, size: int) -> Objective:
    """Evaluate at most `size` problems at a time, so that the working arrays stay in the processor's cache."""

    def evaluate(theta: Array, rows: Array) -> Derivatives:
        if len(theta) <= size:
            return objective(theta, rows)
        return _joined([objective(theta[piece], rows[piece]) for piece in blocks(len(theta), size)])

    return evaluate


def one_by_one(single: Callable[[Array, int], tuple[float, Array, Array]]) -> Objective:
    """An objective from a function of one problem, for likelihoods that are large enough not to need batching."""

    def evaluate(theta: Array, rows: Array) -> Derivatives:
        values, gradients, matrices = zip(*[single(theta[at], rows[at]) for at in range(len(rows))], strict=True)
        return np.array(values), np.array(gradients), np.array(matrices)

    return evaluate


def _joined(parts: list[Derivatives]) -> Derivatives:
    value, gradient, information = (np.concatenate(column) for column in zip(*parts, strict=True))
    return value, gradient, information
