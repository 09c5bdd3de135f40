"""The regression of what the years share on their weather, in which each year is one observation.

For log numbers g it is g[t] − ρ g[t − 1] = a + b t + β·w[t] + u[t] + m[t] − ρ m[t − 1], where u is the year's own luck
and m is the sampling error of g. Having m in the errors keeps it from flattening ρ. The result is averaged over ρ by
its restricted likelihood, adjusted for the bias of a short series as in Lancaster (2002). For dates, ρ is 0.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import softmax, stdtrit

from voltine.inference.arrays import Array

_CARRY_OVERS = np.linspace(-0.7, 1.1, 19)
"""The values of ρ, which reach past 0 and 1 so that the average is not drawn in from either."""

_LEAST_LUCK = 0.25
"""At least this share of the years' scatter is taken to be real, since the sampling variances are rough."""


@dataclass(frozen=True)
class Limited:
    """Estimates, and half the width of their 95% limits."""

    estimate: Array
    margin: Array


@dataclass(frozen=True, kw_only=True)
class _Fits:
    """The regression under each value of ρ, which is the first axis."""

    chances: Array
    coefficients: Array
    covariances: Array


@dataclass(frozen=True, kw_only=True)
class BetweenYears:
    """One regression. `values` and `variances` are for all the consecutive years, and `rows` are those that it uses."""

    values: Array
    variances: Array
    rows: Array
    design: Array
    """This is on (row, column), and has full rank."""
    is_dynamic: bool

    @property
    def freedom(self) -> int:
        """The years that are left over to show their scatter."""
        return len(self.rows) - self.design.shape[1] - self.is_dynamic

    @property
    def carry_over(self) -> float:
        """The estimate of ρ."""
        return float(self._fits.chances @ self._carry_overs)

    def combinations(self, contrasts: Array) -> Limited:
        """Estimate some sums of the coefficients, whose factors are on (sum, column)."""
        fits = self._fits
        estimates = fits.coefficients @ contrasts.T
        estimate = fits.chances @ estimates
        variances = np.vecdot(contrasts @ fits.covariances, contrasts) + (estimates - estimate) ** 2
        freedom = len(self.rows) - self.design.shape[1]
        return Limited(estimate, stdtrit(freedom, 0.975) * np.sqrt(fits.chances @ variances))

    def own_squares(self, column: int) -> float:
        """Return the sum of squares of what the other columns leave of one."""
        return float(1 / np.linalg.inv(self.design.T @ self.design)[column, column])

    @property
    def _carry_overs(self) -> Array:
        return _CARRY_OVERS if self.is_dynamic else np.zeros(1)

    @cached_property
    def _last_values(self) -> Array:
        return self.values[self.rows - 1] if self.is_dynamic else np.zeros(len(self.rows))

    @cached_property
    def _fits(self) -> _Fits:
        carry_overs = self._carry_overs
        roots = np.linalg.cholesky(self._luck() * np.eye(len(self.rows)) + self._sampling(carry_overs))
        design = np.linalg.solve(roots, self.design)
        response = self.values[self.rows] - carry_overs[:, None] * self._last_values
        response = np.linalg.solve(roots, response[:, :, None])
        unscaled = np.linalg.inv(design.mT @ design)
        coefficients = unscaled @ design.mT @ response
        squares = np.sum((response - design @ coefficients) ** 2, axis=(1, 2)) + 1e-300
        freedom = len(self.rows) - self.design.shape[1]
        log_determinants = np.linalg.slogdet(roots).logabsdet - np.linalg.slogdet(unscaled).logabsdet / 2
        log_likelihood = -log_determinants - freedom / 2 * np.log(squares)
        return _Fits(
            chances=softmax(log_likelihood + self._short_series_adjustment()),
            coefficients=coefficients[:, :, 0],
            covariances=unscaled * (squares / freedom)[:, None, None],
        )

    def _sampling(self, carry_overs: Array) -> Array:
        """Return the covariance of m[t] − ρ m[t − 1], on (ρ, row, row)."""
        each_year = np.eye(len(self.values))
        differences = each_year[self.rows] - carry_overs[:, None, None] * each_year[self.rows - 1]
        return (differences * np.where(np.isfinite(self.values), self.variances, 0)) @ differences.mT

    def _luck(self) -> float:
        """Estimate the variance of u from ordinary least squares. It only sets the years' weights."""
        design = np.column_stack([self.design, self._last_values])
        coefficients = np.linalg.lstsq(design, self.values[self.rows])[0]
        scatter = np.sum((self.values[self.rows] - design @ coefficients) ** 2) / self.freedom
        sampling = np.diagonal(self._sampling(coefficients[-1:].clip(0, 1))[0])
        return float(max(scatter - np.median(sampling), _LEAST_LUCK * scatter, 1e-12))

    def _short_series_adjustment(self) -> Array:
        """Return Σ ρᵏ/k × the hat matrix's entries that are k years apart. Its slope cancels the bias in ρ's score."""
        hat = self.design @ np.linalg.pinv(self.design)
        apart = self.rows[:, None] - self.rows
        is_later = apart > 0
        by_distance = np.bincount(apart[is_later], hat[is_later] / apart[is_later])
        return np.polynomial.polynomial.polyval(self._carry_overs, by_distance)
